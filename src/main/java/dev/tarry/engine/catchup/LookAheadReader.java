package dev.tarry.engine.catchup;

import dev.tarry.config.Settings;
import dev.tarry.kafka.BoundedConsumer;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.loop.Job;
import dev.tarry.loop.SupervisedLoop;
import dev.tarry.loop.Supervisor;
import java.time.Clock;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.BiConsumer;
import org.apache.kafka.clients.consumer.CloseOptions;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.TimeoutException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Reads ahead of the stream threads, on a thread of its own, and fills the {@link UnappliedCommandIndex}. It reads
 * only while it is given snapshots to scan.
 *
 * <p>The input is read as committed. The internal topic is read as uncommitted, because a dead engine's open
 * transaction would hide the committed records behind it.
 */
final class LookAheadReader implements Job, AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(LookAheadReader.class);
    private static final int MAX_TARGETS = 256;
    private static final int RECORD_OVERHEAD_BYTES = 400;
    private static final Duration POLL_WAIT = Duration.ofMillis(5);
    private static final long IDLE_NANOS = TimeUnit.SECONDS.toNanos(1);

    private static final long BEHIND_NANOS = TimeUnit.MILLISECONDS.toNanos(300);
    private static final long BUSY_NANOS = TimeUnit.MILLISECONDS.toNanos(100);
    private static final int BUSY_POLL_RECORDS = 1_000;
    private static final long MAX_POLL_BYTES = 16L << 20;
    private static final int USUAL_RECORD_BYTES = 6 << 10;

    private final Settings settings;
    private final Clock clock;
    private final List<TopicPartition> sources;
    private final int partitions;
    private final CommandScanner scanner;
    private final UnappliedCommandIndex index;
    private final SupervisedLoop loop;
    private final Deque<InputSnapshot> targets = new ArrayDeque<>();
    private final IndexingQueue indexing = new IndexingQueue();
    private final long[] positions;
    private @Nullable InputSnapshot lastTaken;
    private @Nullable Readers readers;
    private volatile @Nullable InputSnapshot latest;
    private volatile boolean full;
    private volatile long busyAtNanos = System.nanoTime() - BUSY_NANOS;

    private record Readers(BoundedConsumer input, BoundedConsumer internal) {}

    /** @param sources the input's partitions, and then the internal topic's */
    LookAheadReader(
            Settings settings,
            Clock clock,
            List<TopicPartition> sources,
            CommandScanner scanner,
            UnappliedCommandIndex index,
            Supervisor supervisor) {
        loop = supervisor.loop("tarry-look-ahead", this);
        this.settings = settings;
        this.clock = clock;
        this.sources = sources;
        this.scanner = scanner;
        this.index = index;
        partitions = sources.size() / 2;
        positions = new long[sources.size()];
    }

    void start() {
        loop.start();
    }

    /** @param snapshot null to stop reading and free the index */
    void scan(@Nullable InputSnapshot snapshot) {
        if (snapshot != null || latest != null) {
            latest = snapshot;
            loop.wake();
        }
    }

    /** Whether it is behind although Kafka gives it records as fast as it takes them, so that more CPU would help. */
    boolean isShortOfCpu() {
        return System.nanoTime() - busyAtNanos < BUSY_NANOS;
    }

    boolean isFull() {
        return full;
    }

    @Override
    public void close() {
        loop.close();
    }

    @Override
    public long step() {
        InputSnapshot wanted = latest;
        try {
            if (wanted == null) {
                reset();
            }
            return wanted != null && advance(wanted) ? 0 : IDLE_NANOS;
        } catch (RuntimeException e) {
            // Without the index firing only waits longer. A record that cannot be read stops its own task.
            reset();
            throw e;
        }
    }

    @Override
    public void finish() {
        reset();
        indexing.close();
    }

    @Override
    public String consequence() {
        return "Unapplied input is not being scanned, so deliveries wait for it";
    }

    /** Returns false if there is nothing to do before the next snapshot. */
    private boolean advance(InputSnapshot wanted) {
        if (!wanted.equals(lastTaken)) {
            take(wanted);
        }
        Readers current = readers != null ? readers : open(wanted);
        while (!targets.isEmpty() && hasReached(targets.getFirst(), 0, sources.size())) {
            InputSnapshot reached = targets.removeFirst();
            indexing.add(0, () -> index.cover(reached));
        }
        if (targets.isEmpty()) {
            return false;
        }
        full = index.isFull();
        if (full) {
            // The older snapshots cannot be finished. The newest can, once enough of the backlog has been applied.
            targets.clear();
            targets.add(wanted);
            indexing.add(0, () -> index.uncover(wanted.committed()));
            skipApplied(current, wanted);
            return false;
        }
        skipApplied(current, targets.getFirst());
        boolean found = read(current.input(), 0, wanted, POLL_WAIT, scanner::scanInput);
        read(current.internal(), partitions, wanted, found ? Duration.ZERO : POLL_WAIT, scanner::scanInternal);
        return true;
    }

    private void take(InputSnapshot snapshot) {
        InputSnapshot previous = lastTaken;
        for (int source = 0; previous != null && source < sources.size(); source++) {
            if (snapshot.committed()[source] < previous.committed()[source]) {
                // What was skipped as applied may not be.
                reset();
                break;
            }
        }
        if (targets.size() == MAX_TARGETS) {
            targets.removeLast();
        }
        targets.add(snapshot);
        lastTaken = snapshot;
    }

    private void skipApplied(Readers current, InputSnapshot snapshot) {
        for (int source = 0; source < sources.size(); source++) {
            if (positions[source] < snapshot.committed()[source]) {
                seek(current, source, snapshot.committed()[source]);
            }
        }
    }

    private boolean read(
            BoundedConsumer consumer,
            int firstSource,
            InputSnapshot wanted,
            Duration wait,
            BiConsumer<ConsumerRecord<byte[], byte[]>, List<ScannedCommand>> parse) {
        // The newest snapshot may count as applied what the oldest still needs to have read.
        if (hasReached(wanted, firstSource, firstSource + partitions)
                && hasReached(targets.getFirst(), firstSource, firstSource + partitions)) {
            return false;
        }
        ConsumerRecords<byte[], byte[]> records = consumer.poll(wait);
        if (!records.isEmpty()) {
            indexing.add(consumer.lastPollBytes() + (long) RECORD_OVERHEAD_BYTES * records.count(), () -> {
                List<ScannedCommand> commands = new ArrayList<>(records.count());
                records.forEach(record -> parse.accept(record, commands));
                index.addAll(commands, clock.millis());
            });
        }
        if (records.count() >= BUSY_POLL_RECORDS
                && System.nanoTime() - targets.getFirst().takenAtNanos() > BEHIND_NANOS) {
            busyAtNanos = System.nanoTime();
        }
        for (int source = firstSource; source < firstSource + partitions; source++) {
            try {
                positions[source] = consumer.position(sources.get(source), Duration.ZERO);
            } catch (TimeoutException e) {
                LOG.trace("The position in {} is being looked up", sources.get(source), e);
            }
        }
        return !records.isEmpty();
    }

    private boolean hasReached(InputSnapshot snapshot, int fromSource, int toSource) {
        for (int source = fromSource; source < toSource; source++) {
            if (Math.max(positions[source], snapshot.committed()[source]) < snapshot.ends()[source]) {
                return false;
            }
        }
        return true;
    }

    private Readers open(InputSnapshot first) {
        BoundedConsumer input = consumer("read_committed");
        Readers opened;
        try {
            opened = new Readers(input, consumer("read_uncommitted"));
        } catch (RuntimeException e) {
            input.close(CloseOptions.timeout(Duration.ZERO));
            throw e;
        }
        readers = opened;
        opened.input().assign(sources.subList(0, partitions));
        opened.internal().assign(sources.subList(partitions, sources.size()));
        for (int source = 0; source < sources.size(); source++) {
            seek(opened, source, first.committed()[source]);
        }
        return opened;
    }

    private void seek(Readers current, int source, long offset) {
        (source < partitions ? current.input() : current.internal()).seek(sources.get(source), offset);
        positions[source] = offset;
    }

    private BoundedConsumer consumer(String isolationLevel) {
        Map<String, Object> config = KafkaClients.consumerConfig(settings, "look-ahead");
        config.put(ConsumerConfig.ISOLATION_LEVEL_CONFIG, isolationLevel);
        config.put(ConsumerConfig.MAX_POLL_RECORDS_CONFIG, 2_000);
        config.put(ConsumerConfig.FETCH_MAX_BYTES_CONFIG, 8 << 20);
        config.put(ConsumerConfig.FETCH_MIN_BYTES_CONFIG, 1);
        config.put(ConsumerConfig.FETCH_MAX_WAIT_MS_CONFIG, 20);
        config.putIfAbsent(ConsumerConfig.RECEIVE_BUFFER_CONFIG, -1);
        return new BoundedConsumer(config, MAX_POLL_BYTES, USUAL_RECORD_BYTES);
    }

    private void reset() {
        indexing.reset();
        index.clear();
        targets.clear();
        lastTaken = null;
        full = false;
        Readers closing = readers;
        readers = null;
        if (closing != null) {
            closing.input().close(CloseOptions.timeout(Duration.ZERO));
            closing.internal().close(CloseOptions.timeout(Duration.ZERO));
        }
    }
}
