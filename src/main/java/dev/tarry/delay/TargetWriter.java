package dev.tarry.delay;

import dev.tarry.copier.TransactionSize;
import dev.tarry.kafka.KafkaClients;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.clients.consumer.ConsumerGroupMetadata;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerConfig;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.header.Header;
import org.apache.kafka.common.header.internals.RecordHeader;

/** Writes due records to a pair's target, in one transaction with the source's offsets. For one thread. */
final class TargetWriter implements AutoCloseable {
    private static final String DUE_AT = "tarry-due-at";

    /** Closing waits only after a failure, and the next owner aborts whatever is left. */
    private static final Duration CLOSING = Duration.ofSeconds(1);

    private static final int MAX_BATCH_BYTES = 256 << 10;

    private final Producer<byte[], byte[]> producer;
    private final String target;
    private final PairTopics topics;
    private final TransactionSize size;
    private final PairMetrics metrics;
    private final long timeoutMs;

    private int records;
    private long bytes;
    private int oldTimestamps;
    private long openedAtNanos;
    private long oldestDueAtMs;
    private long lastDueAtMs = -1;
    private Header lastDueAt = new RecordHeader(DUE_AT, new byte[0]);

    TargetWriter(
            PairConfig config, String transactionalId, PairTopics topics, TransactionSize size, PairMetrics metrics) {
        this.topics = topics;
        this.size = size;
        this.metrics = metrics;
        target = config.pair().target();
        Map<String, Object> client = KafkaClients.producerConfig(config.settings(), "delay");
        client.put(ProducerConfig.TRANSACTIONAL_ID_CONFIG, transactionalId);
        // An open transaction hides the target's later records from its consumers, so a dead engine's must end soon.
        client.putIfAbsent(ProducerConfig.TRANSACTION_TIMEOUT_CONFIG, 10_000);
        timeoutMs = Long.parseLong(String.valueOf(client.get(ProducerConfig.TRANSACTION_TIMEOUT_CONFIG))
                .trim());
        client.putIfAbsent(ProducerConfig.MAX_BLOCK_MS_CONFIG, timeoutMs);
        client.putIfAbsent(ProducerConfig.RETRY_BACKOFF_MS_CONFIG, 5);
        // Every commit flushes, so this adds no lateness. It only makes batches fuller.
        client.putIfAbsent(ProducerConfig.LINGER_MS_CONFIG, 20);
        // The producer takes a whole batch's memory for each partition that it writes to.
        long batchBytes = Math.max(1024, config.bufferBytes() / 2 / topics.targetPartitions());
        client.putIfAbsent(ProducerConfig.BATCH_SIZE_CONFIG, (int)
                Math.min(batchBytes, Math.min(MAX_BATCH_BYTES, topics.targetMaxBytes())));
        int requestBytes = Math.max(KafkaClients.largestRecordBytes(config.settings()), topics.targetMaxBytes());
        client.put(ProducerConfig.MAX_REQUEST_SIZE_CONFIG, requestBytes);
        client.put(ProducerConfig.BUFFER_MEMORY_CONFIG, Math.max(config.bufferBytes(), requestBytes));
        producer = new KafkaProducer<>(client);
    }

    /** Ends the open transaction of whoever had this transactional id. Call before reading the committed offsets. */
    void fencePredecessor() {
        producer.initTransactions();
    }

    @SuppressWarnings("FutureReturnValueIgnored") // A failed send fails the commit.
    void send(PartitionQueue.Waiting due, long nowMs) {
        if (records++ == 0) {
            begin();
        }
        ConsumerRecord<byte[], byte[]> record = due.record();
        if (due.dueAtMs() != lastDueAtMs) {
            lastDueAtMs = due.dueAtMs();
            lastDueAt = new RecordHeader(DUE_AT, Long.toString(lastDueAtMs).getBytes(StandardCharsets.US_ASCII));
        }
        ProducerRecord<byte[], byte[]> copy = new ProducerRecord<>(
                target, topics.targetPartition(record.partition(), record.key()), nowMs, record.key(), record.value());
        for (Header header : record.headers()) {
            if (!header.key().equals(DUE_AT)) {
                copy.headers().add(header);
            }
        }
        copy.headers().add(lastDueAt);
        producer.send(copy);
        if (due.hasOldTimestamp() && oldTimestamps++ == 0) {
            metrics.oldTimestampLog.warn(record);
        }
        bytes += due.heapBytes();
        oldestDueAtMs = Math.min(oldestDueAtMs, due.releaseAtMs());
    }

    boolean hasRecords() {
        return records > 0;
    }

    boolean isFull() {
        return bytes >= size.bytes();
    }

    /** Of the open transaction. */
    long ageMs() {
        return TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - openedAtNanos);
    }

    /** Of the records in the open transaction. */
    long oldestDueAtMs() {
        return oldestDueAtMs;
    }

    /** After an exception the outcome is unknown: close this writer, and start again from the committed offsets. */
    void commit(Map<TopicPartition, OffsetAndMetadata> offsets, ConsumerGroupMetadata member) {
        if (records == 0) {
            begin();
        }
        // Only the offsets' request checks group membership, so every write must be acknowledged before it is sent.
        producer.flush();
        producer.sendOffsetsToTransaction(offsets, member);
        producer.commitTransaction();
        size.committed((double) ageMs() / timeoutMs, isFull());
        if (records > 0) {
            metrics.oldTimestamps.increment(oldTimestamps);
            metrics.delivered(records, System.currentTimeMillis() - oldestDueAtMs);
        }
        oldTimestamps = 0;
        records = 0;
        bytes = 0;
    }

    @Override
    public void close() {
        producer.close(CLOSING);
    }

    private void begin() {
        producer.beginTransaction();
        openedAtNanos = System.nanoTime();
        oldestDueAtMs = Long.MAX_VALUE;
    }
}
