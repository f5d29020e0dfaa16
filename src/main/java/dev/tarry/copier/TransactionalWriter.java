package dev.tarry.copier;

import java.time.Duration;
import java.util.Map;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.clients.consumer.ConsumerGroupMetadata;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerConfig;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.apache.kafka.common.TopicPartition;

/**
 * Commits records together with the offsets that they were read from. It knows nothing of the consumer or its cluster.
 * After an exception the outcome is unknown: close it, and start again from the committed offsets. For one thread.
 */
public final class TransactionalWriter implements AutoCloseable {
    /** Closing waits only after a failure, and the next owner aborts whatever is left. */
    private static final Duration CLOSING = Duration.ofSeconds(1);

    private final Producer<byte[], byte[]> producer;
    private final CopyTransactionSize size;
    private final long timeoutMs;
    private boolean inTransaction;
    private long begunAtNanos;

    TransactionalWriter(Map<String, Object> config, String transactionalId, CopyTransactionSize size) {
        this.size = size;
        config.put(ProducerConfig.TRANSACTIONAL_ID_CONFIG, transactionalId);
        // An open transaction hides the target's later records from its consumers, so a dead process's must end soon.
        config.putIfAbsent(ProducerConfig.TRANSACTION_TIMEOUT_CONFIG, 10_000);
        timeoutMs = Long.parseLong(String.valueOf(config.get(ProducerConfig.TRANSACTION_TIMEOUT_CONFIG))
                .trim());
        // A longer wait is useless. The producer would spend it on offsets for a topic that has been created again.
        config.putIfAbsent(ProducerConfig.MAX_BLOCK_MS_CONFIG, timeoutMs);
        producer = new KafkaProducer<>(config);
    }

    /**
     * Returns once the transaction of whoever had this transactional id has been committed or aborted, and none of its
     * requests that arrive later can count. Call before reading the committed offsets.
     */
    public void fencePredecessor() {
        producer.initTransactions();
    }

    /** How many bytes the caller should send before it commits. */
    public long maxBytes() {
        return size.bytes();
    }

    /** Of the open transaction. */
    public long ageMs() {
        return TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - begunAtNanos);
    }

    @SuppressWarnings("FutureReturnValueIgnored") // A failed send fails the commit.
    public void send(ProducerRecord<byte[], byte[]> record) {
        sendForOffset(record);
    }

    /** The result is there once the transaction is committed. */
    public Future<RecordMetadata> sendForOffset(ProducerRecord<byte[], byte[]> record) {
        beginIfNeeded();
        return producer.send(record);
    }

    /** @param full whether {@link #maxBytes} was what ended the transaction */
    public void commit(Map<TopicPartition, OffsetAndMetadata> offsets, ConsumerGroupMetadata member, boolean full) {
        beginIfNeeded();
        // Only the offsets' request checks group membership, so every write must be acknowledged before it is sent.
        producer.flush();
        producer.sendOffsetsToTransaction(offsets, member);
        producer.commitTransaction();
        inTransaction = false;
        size.committed((double) ageMs() / timeoutMs, full);
    }

    @Override
    public void close() {
        producer.close(CLOSING);
    }

    private void beginIfNeeded() {
        if (!inTransaction) {
            producer.beginTransaction();
            inTransaction = true;
            begunAtNanos = System.nanoTime();
        }
    }
}
