package dev.tarry.engine.streams;

import dev.tarry.format.InternalCommand;
import dev.tarry.format.InternalCommandCodec;
import dev.tarry.topics.TopicNames;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BooleanSupplier;
import org.apache.kafka.clients.consumer.ConsumerGroupMetadata;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.producer.Callback;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerConfig;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.PartitionInfo;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.ProducerFencedException;
import org.apache.kafka.common.header.Header;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.jspecify.annotations.Nullable;

/**
 * A stream thread's producer. It keeps Streams' order of requests: every write is acknowledged, then the offsets are
 * sent, then the transaction is committed. The offsets are what fences a former owner, and its successor reads the end
 * of the changelog only once. A write that is acknowledged after the offsets could commit behind the successor's back.
 *
 * <p>It skips a transaction that would change nothing, because Streams commits after every punctuation. This assumes
 * that Streams begins a transaction only to send records or offsets.
 *
 * <p>It reports every failure as being fenced. This assumes that Streams then aborts, drops what was not committed,
 * replaces the producer and joins the group again. After a timeout Streams would wipe the state directory, and after a
 * refused write it would end the thread.
 */
public final class LazyTransactionProducer extends KafkaProducer<byte[], byte[]> {
    private static final Duration CLOSE_TIMEOUT = Duration.ofSeconds(1);
    private static final int RECORD_OVERHEAD_BYTES = 12;
    private static final int WINDOW_BATCHES = 3;
    private static final long MIN_WINDOW_BYTES = 256L << 10;

    /**
     * Streams asks for a topic's partitions at every record, and only passes their number to a partitioner that ignores
     * it. The real call would time out on a deleted topic, which makes Streams wipe the state directory.
     */
    private static final List<PartitionInfo> IGNORED_PARTITIONS = List.of(new PartitionInfo("", 0, null, null, null));

    private final PacerRegistry pacers;
    private final Outcomes outcomes;
    private final String changelogTopic;
    private final String internalTopic;
    private final long windowBytes;
    private final Map<TopicPartition, OffsetAndMetadata> committedOffsets = new HashMap<>();
    private final Map<TopicPartition, SendWindow> windows = new HashMap<>();
    private final Set<String> unflushedTopics = ConcurrentHashMap.newKeySet();
    private final AtomicBoolean failed = new AtomicBoolean();
    private final BooleanSupplier hasFailed = failed::get;
    private Map<TopicPartition, OffsetAndMetadata> offsetsInTransaction = Map.of();
    private @Nullable StreamThreadPacer pacer;
    private boolean initialized;
    private boolean begun;
    private long usedAtNanos;

    /** Hears of every commit, and of a producer's first failure. */
    public interface Outcomes {
        void committed();

        /** @param record the write that was refused, if it was one */
        void failed(Exception cause, @Nullable ProducerRecord<byte[], byte[]> record);
    }

    LazyTransactionProducer(Map<String, Object> config, TopicNames names, PacerRegistry pacers, Outcomes outcomes) {
        super(config, new ByteArraySerializer(), new ByteArraySerializer());
        this.pacers = pacers;
        this.outcomes = outcomes;
        changelogTopic = names.changelog();
        internalTopic = names.internal();
        long batchBytes = Long.parseLong(
                String.valueOf(config.get(ProducerConfig.BATCH_SIZE_CONFIG)).strip());
        windowBytes = Math.max(MIN_WINDOW_BYTES, WINDOW_BATCHES * batchBytes);
    }

    @Override
    public void initTransactions() {
        super.initTransactions();
        initialized = true;
        usedAtNanos = System.nanoTime();
    }

    @Override
    public void beginTransaction() {
        // Put off until there is something to commit.
    }

    @Override
    public List<PartitionInfo> partitionsFor(String topic) {
        return IGNORED_PARTITIONS;
    }

    @Override
    public Future<RecordMetadata> send(ProducerRecord<byte[], byte[]> record, Callback callback) {
        try {
            requireUsable();
            begin();
            int partition = Objects.requireNonNull(record.partition(), "the engine chooses every partition");
            boolean logged = record.topic().equals(changelogTopic);
            if (logged) {
                pacer().transaction().changing(partition);
            }
            int bytes = approximateBytes(record);
            SendWindow window = awaitRoom(new TopicPartition(record.topic(), partition), bytes);
            return super.send(record, (metadata, error) -> {
                window.answered(bytes);
                // Streams needs a success only for the changelog's offset. For other topics it only updates a sensor.
                if (error != null || logged) {
                    callback.onCompletion(metadata, error == null ? null : fail(error, record));
                }
            });
        } catch (KafkaException | IllegalStateException e) {
            throw new KafkaException(fail(e, null));
        }
    }

    /** It never throws, because Streams would not take that for fencing. The next step reports a failure. */
    @Override
    public void flush() {
        if (!windows.isEmpty() && !failed.get()) {
            long startNanos = System.nanoTime();
            super.flush();
            pacer().transaction().waitedForWrites(System.nanoTime() - startNanos);
            windows.clear();
            unflushedTopics.clear();
        }
    }

    @Override
    public void sendOffsetsToTransaction(Map<TopicPartition, OffsetAndMetadata> offsets, ConsumerGroupMetadata group) {
        QuotaAwareTransaction transaction = pacer().transaction();
        if (begun || transaction.hasChanges() || !committedOffsets.entrySet().containsAll(offsets.entrySet())) {
            flush();
            asFencedOnFailure(() -> {
                transaction.requireOffsetsForChanges(offsets.keySet());
                begin();
                super.sendOffsetsToTransaction(offsets, group);
            });
            offsetsInTransaction = offsets;
        }
    }

    @Override
    public void commitTransaction() {
        // Streams takes any return for a commit, also where there was nothing to send.
        asFencedOnFailure(this::commitIfBegun);
    }

    private void commitIfBegun() {
        if (begun) {
            super.commitTransaction();
            begun = false;
            usedAtNanos = System.nanoTime();
            committedOffsets.putAll(offsetsInTransaction);
            pacer().transactionCommitted(!offsetsInTransaction.isEmpty());
            offsetsInTransaction = Map.of();
            outcomes.committed();
        }
    }

    /**
     * Streams aborts when it closes one task dirty, and may keep the thread's other tasks, whose writes were in the same
     * transaction. So this producer commits nothing more: see {@link QuotaAwareTransaction}.
     *
     * <p>After a failure the broker may be gone, and the next producer with this id aborts the transaction anyway.
     */
    @Override
    public void abortTransaction() {
        pacer().transaction().abort();
        if (begun && !failed.get()) {
            noteFailure(new KafkaException("Kafka Streams aborted it to close a task"), null);
            try {
                super.abortTransaction();
            } catch (KafkaException | IllegalStateException e) {
                throw fail(e, null);
            }
        }
    }

    @Override
    public void close() {
        pacers.currentIfAny().ifPresent(current -> current.transaction().producerClosed());
        close(failed.get() ? Duration.ZERO : CLOSE_TIMEOUT);
    }

    /**
     * Commits a ping if no transaction has been made for this long, since the broker forgets an idle transactional id.
     * For the stream thread.
     */
    @SuppressWarnings("FutureReturnValueIgnored") // The commit fails if the write does.
    void keepAlive(long idleMs) {
        if (!initialized
                || begun
                || failed.get()
                || System.nanoTime() - usedAtNanos < TimeUnit.MILLISECONDS.toNanos(idleMs)) {
            return;
        }
        try {
            super.beginTransaction();
            byte[] ping = InternalCommandCodec.encode(new InternalCommand.Ping());
            super.send(new ProducerRecord<>(internalTopic, pacer().anyPartition(), new byte[0], ping), null);
            super.commitTransaction();
            usedAtNanos = System.nanoTime();
        } catch (KafkaException | IllegalStateException e) {
            // Streams hears of it at its next commit, and replaces this producer.
            failed.set(true);
        }
    }

    /** From any thread. Closing fails every unanswered write, which frees a stream thread that waits for one. */
    void failIfWriting(String topic) {
        if (unflushedTopics.remove(topic)) {
            noteFailure(
                    new KafkaException("the topic " + topic + " became unavailable while it was being written"), null);
            close(Duration.ZERO);
        }
    }

    /** From any thread. This producer commits nothing more. */
    void abandon() {
        failed.set(true);
        close(Duration.ZERO);
    }

    private SendWindow awaitRoom(TopicPartition partition, int bytes) {
        SendWindow window = windows.get(partition);
        if (window == null) {
            window = new SendWindow(windowBytes);
            windows.put(partition, window);
            unflushedTopics.add(partition.topic());
        }
        StreamThreadPacer current = pacer();
        long waitedNanos = window.awaitRoom(bytes, hasFailed);
        if (waitedNanos > 0) {
            current.transaction().waitedForWindow(waitedNanos);
        }
        if (current.transaction().wrote(bytes)) {
            current.commits().transactionFull();
        }
        return window;
    }

    private static int approximateBytes(ProducerRecord<byte[], byte[]> record) {
        int bytes = RECORD_OVERHEAD_BYTES + length(record.key()) + length(record.value());
        for (Header header : record.headers()) {
            bytes += header.key().length() + length(header.value());
        }
        return bytes;
    }

    private static int length(byte @Nullable [] bytes) {
        return bytes == null ? 0 : bytes.length;
    }

    private void begin() {
        if (!begun) {
            pacer().transaction().began();
            super.beginTransaction();
            begun = true;
        }
    }

    /** Streams may create a producer on another thread than the one that uses it. */
    private StreamThreadPacer pacer() {
        if (pacer == null) {
            pacer = pacers.current();
        }
        return pacer;
    }

    private void asFencedOnFailure(Runnable step) {
        try {
            requireUsable();
            step.run();
        } catch (KafkaException | IllegalStateException e) {
            pacer().transaction().abort();
            throw fail(e, null);
        }
    }

    private void requireUsable() {
        if (failed.get()) {
            throw new KafkaException("an earlier step of this producer failed");
        } else if (pacer().transaction().isAborted()) {
            throw new KafkaException("one of its tasks failed, or was closed before the commit");
        }
    }

    private ProducerFencedException fail(Exception cause, @Nullable ProducerRecord<byte[], byte[]> record) {
        noteFailure(cause, record);
        return new ProducerFencedException("the transaction failed: " + cause);
    }

    private void noteFailure(Exception cause, @Nullable ProducerRecord<byte[], byte[]> record) {
        if (failed.compareAndSet(false, true)) {
            outcomes.failed(cause, record);
        }
    }
}
