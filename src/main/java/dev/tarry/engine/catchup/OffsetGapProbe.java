package dev.tarry.engine.catchup;

import dev.tarry.config.Settings;
import dev.tarry.kafka.BoundedConsumer;
import dev.tarry.kafka.KafkaClients;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.clients.consumer.CloseOptions;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;

/**
 * Looks past a committed offset that has stopped short of its partition's end. What lies between may be no record at
 * all, but an aborted transaction, a marker or space that retention has cleared, and nobody commits past those.
 */
final class OffsetGapProbe implements AutoCloseable {
    private static final long STALLED_NANOS = TimeUnit.MILLISECONDS.toNanos(300);
    private static final long MAX_POLL_BYTES = 8L << 20;
    private static final Duration POLL = Duration.ofMillis(50);

    private final Settings settings;
    private final Map<TopicPartition, Gap> gaps = new HashMap<>();
    private @Nullable BoundedConsumer consumer;

    /** There is no committed record from {@code committed} up to {@code clearTo}. */
    private record Gap(long committed, long seenAtNanos, long clearTo, boolean endsAtRecord) {}

    OffsetGapProbe(Settings settings) {
        this.settings = settings;
    }

    /** The offset before which every record has been read. */
    long applied(TopicPartition partition, long committed) {
        Gap gap = gaps.get(partition);
        return gap != null && gap.committed() == committed ? gap.clearTo() : committed;
    }

    void look(Set<TopicPartition> awaited, Map<TopicPartition, Long> committed) {
        long now = System.nanoTime();
        Map<TopicPartition, Gap> stalled = new HashMap<>();
        for (TopicPartition partition : awaited) {
            long offset = committed.getOrDefault(partition, 0L);
            Gap gap = gaps.get(partition);
            if (gap == null || gap.committed() != offset) {
                gaps.put(partition, new Gap(offset, now, offset, false));
            } else if (!gap.endsAtRecord() && now - gap.seenAtNanos() > STALLED_NANOS) {
                stalled.put(partition, gap);
            }
        }
        if (!stalled.isEmpty()) {
            probe(stalled);
        }
    }

    private void probe(Map<TopicPartition, Gap> stalled) {
        KafkaConsumer<byte[], byte[]> reader = consumer();
        reader.assign(stalled.keySet());
        stalled.forEach((partition, gap) -> reader.seek(partition, gap.clearTo()));
        reader.resume(stalled.keySet());
        Map<TopicPartition, Long> firstOffsets = firstOffsets(reader, stalled.size());
        stalled.forEach((partition, gap) -> {
            Long first = firstOffsets.get(partition);
            long clearTo = first != null ? first : reader.position(partition, POLL);
            gaps.put(partition, new Gap(gap.committed(), gap.seenAtNanos(), clearTo, first != null));
        });
    }

    /** Reads at most one record of each partition. During a backlog, thousands more have been fetched with it. */
    private static Map<TopicPartition, Long> firstOffsets(KafkaConsumer<byte[], byte[]> reader, int partitions) {
        Map<TopicPartition, Long> firstOffsets = new HashMap<>();
        while (firstOffsets.size() < partitions) {
            ConsumerRecords<byte[], byte[]> records = reader.poll(firstOffsets.isEmpty() ? POLL : Duration.ZERO);
            if (records.isEmpty()) {
                break;
            }
            records.forEach(record ->
                    firstOffsets.putIfAbsent(new TopicPartition(record.topic(), record.partition()), record.offset()));
            reader.pause(records.partitions());
        }
        return firstOffsets;
    }

    private KafkaConsumer<byte[], byte[]> consumer() {
        if (consumer != null && consumer.isOutdated()) {
            close();
            consumer = null;
        }
        if (consumer == null) {
            Map<String, Object> config = KafkaClients.consumerConfig(settings, "probe");
            config.put(ConsumerConfig.MAX_PARTITION_FETCH_BYTES_CONFIG, 64 * 1024);
            config.put(ConsumerConfig.MAX_POLL_RECORDS_CONFIG, 1);
            config.put(ConsumerConfig.FETCH_MAX_WAIT_MS_CONFIG, 10);
            consumer = new BoundedConsumer(
                    config, MAX_POLL_BYTES, settings.limits().recordBytes());
        }
        return consumer;
    }

    @Override
    public void close() {
        if (consumer != null) {
            consumer.close(CloseOptions.timeout(Duration.ZERO));
        }
    }
}
