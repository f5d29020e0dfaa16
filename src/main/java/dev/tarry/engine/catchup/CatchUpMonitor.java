package dev.tarry.engine.catchup;

import dev.tarry.config.Keys;
import dev.tarry.config.Settings;
import dev.tarry.engine.metrics.EngineMetrics;
import dev.tarry.schedule.Stamp;
import dev.tarry.topics.Installation;
import dev.tarry.topics.KafkaClients;
import java.time.Duration;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.function.ToLongFunction;
import java.util.stream.IntStream;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Follows the whole group's progress from a thread of its own, since a processor can see neither its lag nor another
 * partition's. It uses no wall clock, so no clock's step or skew can fool it.
 */
public final class CatchUpMonitor implements CatchUpGate, AutoCloseable {
    /** A cancel that was readable this long before the due time always counts. */
    static final long WINDOW_MS = 1_000;

    private static final Logger LOG = LoggerFactory.getLogger(CatchUpMonitor.class);
    private static final long BUSY_NANOS = TimeUnit.MILLISECONDS.toNanos(100);
    private static final long IDLE_NANOS = TimeUnit.MILLISECONDS.toNanos(300);
    private static final long CONTACT_NANOS = TimeUnit.SECONDS.toNanos(10);
    private static final long ABORT_AGAIN_NANOS = TimeUnit.SECONDS.toNanos(1);

    private final Admin admin;
    private final String inputTopic;
    private final int partitions;
    private final long catchUpMaxMs;
    private final EngineMetrics metrics;
    private final InputOffsetsFetcher offsets;
    private final InputWatermark readable;
    private final InputWatermark written;
    private final OffsetGapProbe probe;
    private final RetentionLossDetector retention;
    private final ExpiredTransactionAborter abandoned;
    private final Thread thread = new Thread(this::run, "tarry-input-watch");
    private final AtomicBoolean gaveUp = new AtomicBoolean();
    private @Nullable Map<TopicPartition, Long> quietCommitted;
    private BooleanSupplier rebalancing = () -> false;
    private long abortedAtNanos = System.nanoTime();
    private volatile long readThroughNanos = System.nanoTime();
    private volatile long contactNanos = readThroughNanos;
    private volatile long contactSinceNanos = readThroughNanos;
    private volatile long[] settledEnds;
    private volatile boolean closed;

    public CatchUpMonitor(
            Settings settings, Installation installation, long transactionTimeoutMs, EngineMetrics metrics) {
        this.admin = KafkaClients.admin(settings, "progress");
        this.inputTopic = installation.names().schedules();
        this.partitions = installation.partitions();
        this.catchUpMaxMs = settings.get(Keys.CATCHUP_MAX).toMillis();
        this.metrics = metrics;
        offsets = new InputOffsetsFetcher(admin, settings, installation);
        readable = new InputWatermark(offsets.stages());
        written = new InputWatermark(offsets.stages());
        probe = new OffsetGapProbe(settings);
        retention = new RetentionLossDetector(metrics.inputLost);
        abandoned = new ExpiredTransactionAborter(admin, installation.names().name(), transactionTimeoutMs);
        settledEnds = new long[partitions];
        metrics.gauge(
                "tarry.input.lag.seconds",
                "Age of the newest moment whose input all instances have applied",
                () -> lagMs() / 1e3);
    }

    /** To be called before anything reads the input, which would hide what retention has removed. */
    public void start(BooleanSupplier isRebalancing) {
        rebalancing = isRebalancing;
        try {
            retention.compare(offsets.committed(), offsets.beginnings());
        } catch (KafkaException e) {
            LOG.debug("Kafka did not say where the input begins", e);
        }
        thread.setDaemon(true);
        thread.start();
    }

    @Override
    public long holdBackMs(long taskStartNanos) {
        long holdBackMs = readThroughNanos - taskStartNanos > 0 ? Math.max(0, lagMs() - WINDOW_MS) : Long.MAX_VALUE;
        if (holdBackMs <= catchUpMaxMs) {
            return holdBackMs;
        }
        // Time without Kafka is not time spent waiting for input: nobody could have read it.
        long now = System.nanoTime();
        long waitedNanos = Math.min(now - taskStartNanos, now - contactSinceNanos);
        if (!isInContact() || TimeUnit.NANOSECONDS.toMillis(waitedNanos) < catchUpMaxMs) {
            return holdBackMs;
        }
        if (gaveUp.compareAndSet(false, true)) {
            metrics.catchUpTimeouts.increment();
            LOG.warn(
                    "Firing goes on after waiting {} ms (catchup.max) for unread input. A cancel in it may come too late.",
                    catchUpMaxMs);
        }
        return 0;
    }

    @Override
    public boolean isSettled(Stamp stamp) {
        long[] ends = settledEnds;
        return stamp.partition() >= ends.length || stamp.offset() < ends[stamp.partition()];
    }

    @Override
    public void resumingAfter(int partition, long offset) {
        retention.resumingAfter(new TopicPartition(inputTopic, partition), offset);
    }

    public boolean isInContact() {
        return System.nanoTime() - contactNanos < CONTACT_NANOS;
    }

    public boolean isRunning() {
        return thread.isAlive();
    }

    public long lagMs() {
        return TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - readThroughNanos);
    }

    @Override
    public void close() {
        closed = true;
        admin.close(Duration.ZERO);
        LockSupport.unpark(thread);
    }

    private void run() {
        try (probe) {
            while (!closed) {
                try {
                    round();
                } catch (KafkaException e) {
                    quietCommitted = null;
                    LOG.debug("Kafka did not say how far the input has been read", e);
                }
                LockSupport.parkNanos(this, quietCommitted == null ? BUSY_NANOS : IDLE_NANOS);
            }
        }
    }

    private void round() {
        // While nothing is unread, no offset can move without an end moving first.
        Map<TopicPartition, Long> committed = quietCommitted != null ? quietCommitted : offsets.committed();
        if (quietCommitted == null) {
            noteContact();
        }
        long takenAtNanos = System.nanoTime();
        Map<TopicPartition, Long> writtenEnds = offsets.writtenEnds();
        noteContact();
        ToLongFunction<TopicPartition> applied =
                partition -> probe.applied(partition, committed.getOrDefault(partition, 0L));
        InputWatermark.Passed read =
                readable.advance(takenAtNanos, offsets.readableEnds(writtenEnds, committed), applied);
        if (read != null) {
            readThroughNanos = read.takenAtNanos();
            if (lagMs() < WINDOW_MS) {
                gaveUp.set(false);
            }
        }
        InputWatermark.Passed settled = written.advance(takenAtNanos, writtenEnds, applied);
        if (settled != null) {
            settledEnds = IntStream.range(0, partitions)
                    .mapToLong(partition ->
                            settled.endsBefore().getOrDefault(new TopicPartition(inputTopic, partition), 0L))
                    .toArray();
        }
        quietCommitted = readable.isWaiting() || written.isWaiting() ? null : committed;
        if (lagMs() > WINDOW_MS) {
            retention.compare(committed, offsets.beginnings());
        }
        Set<TopicPartition> awaited = new HashSet<>(readable.awaited(applied));
        awaited.addAll(written.awaited(applied));
        probe.look(awaited, committed);
        if ((lagMs() > WINDOW_MS || rebalancing.getAsBoolean()) && takenAtNanos - abortedAtNanos > ABORT_AGAIN_NANOS) {
            abortedAtNanos = takenAtNanos;
            abandoned.abort();
        }
    }

    private void noteContact() {
        long now = System.nanoTime();
        if (!isInContact()) {
            contactSinceNanos = now;
        }
        contactNanos = now;
    }
}
