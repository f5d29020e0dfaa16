package dev.tarry.engine.streams;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.header.Header;
import org.apache.kafka.common.header.Headers;
import org.apache.kafka.common.header.internals.RecordHeaders;
import org.apache.kafka.common.record.TimestampType;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.processor.api.RecordMetadata;
import org.jspecify.annotations.Nullable;

/**
 * Consecutive records of one partition, which pass through Kafka Streams as the header of a single one. Streams'
 * queues, sensors and loop cost as much for each record as reading and storing it does.
 *
 * <p>The carrier has the first record's offset. This assumes that Streams commits the offset of the first record that it
 * has not processed, or else the consumer's next offset, and never a processed record's offset plus one.
 */
public record RecordBatchHeader(List<ConsumerRecord<byte[], byte[]>> records) implements Header {
    private static final int MAX_BYTES = 256 * 1024;
    private static final String NAME = "bundle";

    /** @param transaction limits the size of a batch, since Streams can commit only between batches */
    static ConsumerRecords<byte[], byte[]> pack(
            ConsumerRecords<byte[], byte[]> polled, QuotaAwareTransaction transaction) {
        if (polled.isEmpty()) {
            return polled;
        }
        Map<TopicPartition, List<ConsumerRecord<byte[], byte[]>>> carriers = new HashMap<>();
        long maxBytes = Math.min(MAX_BYTES, transaction.taskShareBytes());
        for (TopicPartition partition : polled.partitions()) {
            int maxRecords = transaction.batches().maxRecords(partition);
            carriers.put(partition, pack(polled.records(partition), maxRecords, maxBytes));
        }
        return new ConsumerRecords<>(carriers, polled.nextOffsets());
    }

    /** Null for a record that carries none. Nothing that is read from a topic can pass for one. */
    public static @Nullable RecordBatchHeader in(Headers headers) {
        return headers.lastHeader(NAME) instanceof RecordBatchHeader batch ? batch : null;
    }

    /** For a record that came by itself, as from Streams' test driver. */
    public static RecordBatchHeader of(Record<byte[], byte[]> record, RecordMetadata source) {
        return new RecordBatchHeader(List.of(new ConsumerRecord<>(
                source.topic(),
                source.partition(),
                source.offset(),
                record.timestamp(),
                TimestampType.LOG_APPEND_TIME,
                0,
                0,
                record.key(),
                record.value(),
                record.headers(),
                Optional.empty())));
    }

    public TopicPartition partition() {
        return new TopicPartition(records.get(0).topic(), records.get(0).partition());
    }

    @Override
    public String key() {
        return NAME;
    }

    @Override
    public byte @Nullable [] value() {
        return null;
    }

    private static List<ConsumerRecord<byte[], byte[]>> pack(
            List<ConsumerRecord<byte[], byte[]>> records, int maxRecords, long maxBytes) {
        List<ConsumerRecord<byte[], byte[]>> carriers = new ArrayList<>();
        int start = 0;
        long bytes = 0;
        for (int end = 1; end <= records.size(); end++) {
            bytes += records.get(end - 1).serializedValueSize();
            if (end == records.size() || end - start == maxRecords || bytes >= maxBytes) {
                carriers.add(carrier(new ArrayList<>(records.subList(start, end))));
                start = end;
                bytes = 0;
            }
        }
        return carriers;
    }

    private static ConsumerRecord<byte[], byte[]> carrier(List<ConsumerRecord<byte[], byte[]>> records) {
        ConsumerRecord<byte[], byte[]> first = records.get(0);
        return new ConsumerRecord<>(
                first.topic(),
                first.partition(),
                first.offset(),
                // Streams would stop at a sender's negative timestamp.
                Math.max(0, first.timestamp()),
                first.timestampType(),
                0,
                0,
                null,
                null,
                new RecordHeaders().add(new RecordBatchHeader(records)),
                first.leaderEpoch());
    }
}
