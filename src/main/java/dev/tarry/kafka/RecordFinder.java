package dev.tarry.kafka;

import dev.tarry.config.Settings;
import java.time.Duration;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.OffsetAndTimestamp;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.TimeoutException;
import org.apache.kafka.common.errors.TopicAuthorizationException;
import org.jspecify.annotations.Nullable;

/**
 * Reads stretches of a partition's committed records, or finds single ones near their start or end. Its methods
 * block, and throw Kafka's own exceptions. For one thread.
 */
public final class RecordFinder implements AutoCloseable {
    private static final int FIRST_WINDOW = 64;
    private static final int WINDOW_GROWTH = 4;
    private static final Duration POLL = Duration.ofMillis(100);
    private static final Duration NO_PROGRESS_LIMIT = Duration.ofMinutes(1);

    private final BoundedConsumer consumer;

    public RecordFinder(Settings settings, String role) {
        Map<String, Object> config = KafkaClients.consumerConfig(settings, role);
        // The next search, and closing, would wait for a fetch at the end of the last partition.
        config.put(ConsumerConfig.FETCH_MAX_WAIT_MS_CONFIG, 0);
        consumer = new BoundedConsumer(
                config, KafkaClients.pollBytes(), settings.limits().recordBytes());
    }

    /** The offsets of a partition that can be read: from {@code start}, and below {@code end}. */
    public record Range(TopicPartition partition, long start, long end) {
        /** The part that begins at this offset. */
        public Range from(long offset) {
            return new Range(partition, Math.max(start, offset), end);
        }
    }

    /** In the order given. Empty partitions are left out. */
    public List<Range> ranges(Collection<TopicPartition> partitions) {
        consumer.assign(partitions);
        Map<TopicPartition, Long> starts = consumer.beginningOffsets(partitions);
        Map<TopicPartition, Long> ends = consumer.endOffsets(partitions);
        return partitions.stream()
                .map(partition ->
                        new Range(partition, starts.getOrDefault(partition, 0L), ends.getOrDefault(partition, 0L)))
                .filter(range -> range.start() < range.end())
                .toList();
    }

    /** 0 if it is missing, or Tarry may not describe it. */
    public int partitionsOf(String topic) {
        try {
            return consumer.partitionsFor(topic).size();
        } catch (TopicAuthorizationException hidden) {
            return 0;
        }
    }

    /** It waits for any transaction that is open within the range. */
    public void forEach(Range range, java.util.function.Consumer<ConsumerRecord<byte[], byte[]>> visitor) {
        first(range, record -> {
            visitor.accept(record);
            return false;
        });
    }

    public boolean hasLeader(TopicPartition partition) {
        return consumer.partitionsFor(partition.topic()).stream()
                .anyMatch(info -> info.partition() == partition.partition() && info.leader() != null);
    }

    /** The offset and the timestamp of the first record that is stamped at this time or later. */
    public @Nullable OffsetAndTimestamp firstSince(TopicPartition partition, long timeMs) {
        return consumer.offsetsForTimes(Map.of(partition, timeMs)).get(partition);
    }

    public @Nullable ConsumerRecord<byte[], byte[]> first(
            Range range, Predicate<ConsumerRecord<byte[], byte[]>> wanted) {
        return scan(range, wanted, true);
    }

    /** Reads backwards in growing steps, so it reads a few times what follows that record, and no more. */
    public @Nullable ConsumerRecord<byte[], byte[]> last(
            Range range, Predicate<ConsumerRecord<byte[], byte[]>> wanted) {
        ConsumerRecord<byte[], byte[]> found = null;
        long end = range.end();
        for (long window = FIRST_WINDOW; found == null && end > range.start(); window *= WINDOW_GROWTH) {
            long start = Math.max(range.start(), end - window);
            found = scan(new Range(range.partition(), start, end), wanted, false);
            end = start;
        }
        return found;
    }

    @Override
    public void close() {
        KafkaClients.closeNow(consumer);
    }

    private @Nullable ConsumerRecord<byte[], byte[]> scan(
            Range range, Predicate<ConsumerRecord<byte[], byte[]>> wanted, boolean stopAtFirst) {
        if (range.start() >= range.end()) {
            return null;
        }
        TopicPartition partition = range.partition();
        consumer.assign(List.of(partition));
        consumer.seek(partition, range.start());
        ConsumerRecord<byte[], byte[]> found = null;
        long position = range.start();
        long movedAtNanos = System.nanoTime();
        while (position < range.end()) {
            for (ConsumerRecord<byte[], byte[]> record : consumer.poll(POLL)) {
                if (record.offset() < range.end() && wanted.test(record)) {
                    if (stopAtFirst) {
                        return record;
                    }
                    found = record;
                }
            }
            long reached = consumer.position(partition);
            if (reached > position) {
                position = reached;
                movedAtNanos = System.nanoTime();
            } else if (System.nanoTime() - movedAtNanos > NO_PROGRESS_LIMIT.toNanos()) {
                throw new TimeoutException("no record of " + partition + " has come for a minute");
            }
        }
        return found;
    }
}
