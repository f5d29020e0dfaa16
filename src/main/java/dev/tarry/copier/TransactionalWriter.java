package dev.tarry.copier;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.kafka.CloseStack;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.loop.Causes;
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
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.InvalidProducerEpochException;
import org.apache.kafka.common.errors.ProducerFencedException;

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

    /** For a caller that keeps its place without a consumer group, and sizes its own transactions. It has fenced its predecessor. Its timeout is a minute if the brokers refuse this one. */
    public static TransactionalWriter open(Settings settings, String role, Duration timeout) {
        try {
            return openWith(settings, role, timeout);
        } catch (KafkaException e) {
            // Kafka's client has no type for this refusal.
            if (!Causes.rootMessage(e).contains("transaction.max.timeout.ms")) {
                throw e;
            }
            return openWith(settings, role, Duration.ofMinutes(1));
        }
    }

    private static TransactionalWriter openWith(Settings settings, String role, Duration timeout) {
        Map<String, Object> config = KafkaClients.producerConfig(settings, role);
        // An engine's own timeout would be too short here.
        config.put(ProducerConfig.TRANSACTION_TIMEOUT_CONFIG, (int) timeout.toMillis());
        config.putIfAbsent(ProducerConfig.MAX_BLOCK_MS_CONFIG, 60_000);
        config.putIfAbsent(ProducerConfig.BATCH_SIZE_CONFIG, 128 << 10);
        config.putIfAbsent(ProducerConfig.RETRY_BACKOFF_MS_CONFIG, 10);
        config.putIfAbsent(ProducerConfig.SEND_BUFFER_CONFIG, -1);
        TransactionalWriter writer = new TransactionalWriter(
                config, settings.get(SettingKeys.NAME) + "-" + role, new CopyTransactionSize(Long.MAX_VALUE));
        return CloseStack.start(onFailure -> {
            onFailure.add(writer).fencePredecessor();
            return writer;
        });
    }

    /**
     * Returns once the transaction of whoever had this transactional id has been committed or aborted, and none of its
     * requests that arrive later can count. Call before reading the committed offsets.
     */
    public void fencePredecessor() {
        producer.initTransactions();
    }

    /** Whether this failure means that another producer has taken the transactional id. */
    public static boolean isFenced(Throwable failure) {
        return Causes.include(failure, ProducerFencedException.class)
                || Causes.include(failure, InvalidProducerEpochException.class);
    }

    /** How many bytes the caller should send before it commits. */
    public long maxBytes() {
        return size.bytes();
    }

    public boolean isInTransaction() {
        return inTransaction;
    }

    /** Of the open transaction; 0 if there is none. */
    public long ageMs() {
        return !inTransaction ? 0 : TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - begunAtNanos);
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
        size.committed((double) ageMs() / timeoutMs, full);
        inTransaction = false;
    }

    /** With no offsets, so only the transactional id fences it. */
    public void commit() {
        if (inTransaction) {
            producer.commitTransaction();
            inTransaction = false;
        }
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
