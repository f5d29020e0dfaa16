package dev.tarry.delay;

import dev.tarry.copier.TransactionalWriter;
import dev.tarry.format.DeliveryRecords;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.text.Times;
import dev.tarry.topics.TopicNames;
import java.nio.charset.StandardCharsets;
import java.util.Map;
import org.apache.kafka.clients.consumer.ConsumerGroupMetadata;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.producer.ProducerConfig;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.header.Header;
import org.apache.kafka.common.header.internals.RecordHeader;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Turns due records into the target's, and counts those of the open transaction. For one thread. */
final class TargetWriter {
    private static final Logger LOG = LoggerFactory.getLogger(TargetWriter.class);
    private static final String DUE_AT = "tarry-due-at";
    private static final int MAX_BATCH_BYTES = 256 << 10;

    private final TransactionalWriter writer;
    private final String target;
    private final PairTopics topics;
    private final PairMetrics metrics;

    private int records;
    private long bytes;
    private int oldTimestamps;
    private long oldestDueAtMs;
    private long lastDueAtMs = -1;
    private Header lastDueAt = new RecordHeader(DUE_AT, new byte[0]);

    TargetWriter(TransactionalWriter writer, String target, PairTopics topics, PairMetrics metrics) {
        this.writer = writer;
        this.target = target;
        this.topics = topics;
        this.metrics = metrics;
    }

    static Map<String, Object> producerConfig(PairConfig config, PairTopics topics) {
        Map<String, Object> client = KafkaClients.producerConfig(config.settings(), "delay");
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
        return client;
    }

    void send(ReadAheadQueue.Waiting due, long nowMs) {
        if (records++ == 0) {
            oldestDueAtMs = Long.MAX_VALUE;
        }
        ConsumerRecord<byte[], byte[]> record = due.record();
        if (due.dueAtMs() != lastDueAtMs) {
            lastDueAtMs = due.dueAtMs();
            lastDueAt = new RecordHeader(DUE_AT, Long.toString(lastDueAtMs).getBytes(StandardCharsets.US_ASCII));
        }
        ProducerRecord<byte[], byte[]> copy = new ProducerRecord<>(
                target, targetPartition(record.partition(), record.key()), nowMs, record.key(), record.value());
        for (Header header : record.headers()) {
            if (!header.key().equals(DUE_AT)) {
                copy.headers().add(header);
            }
        }
        copy.headers().add(lastDueAt);
        writer.send(copy);
        if (due.hasOldTimestamp() && oldTimestamps++ == 0 && metrics.oldTimestampLog.allows()) {
            warnOfOldTimestamp(record);
        }
        bytes += due.heapBytes();
        oldestDueAtMs = Math.min(oldestDueAtMs, due.releaseAtMs());
    }

    boolean hasRecords() {
        return records > 0;
    }

    boolean isFull() {
        return bytes >= writer.maxBytes();
    }

    /** Of the open transaction. */
    long ageMs() {
        return writer.ageMs();
    }

    /** Of the records in the open transaction. */
    long oldestDueAtMs() {
        return oldestDueAtMs;
    }

    void commit(Map<TopicPartition, OffsetAndMetadata> offsets, ConsumerGroupMetadata member) {
        writer.commit(offsets, member, isFull());
        if (records > 0) {
            metrics.oldTimestamps.increment(oldTimestamps);
            metrics.delivered(records, System.currentTimeMillis() - oldestDueAtMs);
        }
        oldTimestamps = 0;
        records = 0;
        bytes = 0;
    }

    private void warnOfOldTimestamp(ConsumerRecord<byte[], byte[]> record) {
        LOG.warn(
                "The record {} goes to {} with no delay of its own: its timestamp {} is {}, {}. Have its producer"
                        + " send the current time in milliseconds, or set message.timestamp.type=LogAppendTime on {}."
                        + " tarry_delay_old_timestamps_total counts them all.",
                DeliveryRecords.position(record),
                target,
                record.timestamp(),
                Times.format(record.timestamp()),
                Times.looksLikeSeconds(record.timestamp())
                        ? "and looks like seconds"
                        : "so it was due before it was written",
                record.topic());
    }

    /** The same partition if the counts match. Otherwise by key, and records without a key stay together. */
    private int targetPartition(int sourcePartition, byte @Nullable [] key) {
        return topics.sourcePartitions() == topics.targetPartitions() || key == null
                ? sourcePartition % topics.targetPartitions()
                : TopicNames.home(ByteString.wrap(key), topics.targetPartitions());
    }
}
