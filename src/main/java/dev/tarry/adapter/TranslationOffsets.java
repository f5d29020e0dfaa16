package dev.tarry.adapter;

import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.function.ToLongFunction;
import java.util.stream.Collectors;
import org.apache.kafka.clients.consumer.Consumer;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** How far each partition has been translated, and which still have history to take over. */
final class TranslationOffsets {
    private static final Logger LOG = LoggerFactory.getLogger(TranslationOffsets.class);

    /** Starts the metadata of a committed offset, outside a takeover. Version 0.1.0 ignores it and writes none. */
    private static final String TOPIC_ID = "topic-id-1 ";

    private final Map<String, String> topicIds;
    private final Map<TopicPartition, Long> offsets = new HashMap<>();
    private final Map<TopicPartition, TakeoverPoint> takeovers = new HashMap<>();
    private long lostRecords;

    /** A topic is taken over when none of its partitions has an offset. A partition added later holds no history. */
    TranslationOffsets(
            Consumer<byte[], byte[]> consumer,
            Set<TopicPartition> partitions,
            Map<String, String> topicIds,
            long nowMs) {
        this.topicIds = topicIds;
        Map<TopicPartition, OffsetAndMetadata> committed = new HashMap<>(consumer.committed(partitions));
        // In this order: the consumer takes the answer to either for the end, when it works out a partition's lag.
        Map<TopicPartition, Long> beginnings = consumer.beginningOffsets(partitions);
        Map<TopicPartition, Long> ends = consumer.endOffsets(partitions);
        Set<String> recreated = partitions.stream()
                .filter(partition -> isStale(partition, committed.get(partition), ends.get(partition)))
                .map(TopicPartition::topic)
                .collect(Collectors.toSet());
        recreated.forEach(topic ->
                LOG.warn("The topic {} was created again or truncated, so it is taken over from its start", topic));
        committed.keySet().removeIf(partition -> recreated.contains(partition.topic()));
        Set<String> known = partitions.stream()
                .filter(partition -> committed.get(partition) != null)
                .map(TopicPartition::topic)
                .collect(Collectors.toSet());
        beginnings.forEach((partition, beginning) -> {
            OffsetAndMetadata last = committed.get(partition);
            TakeoverPoint takeover = last == null ? null : TakeoverPoint.read(last.metadata());
            if (!known.contains(partition.topic())) {
                takeover = new TakeoverPoint(ends.getOrDefault(partition, beginning), nowMs);
            }
            long offset = last == null ? beginning : last.offset();
            if (offset < beginning) {
                LOG.error("Retention removed {} offsets of {} before they were read", beginning - offset, partition);
                lostRecords += beginning - offset;
                offset = beginning;
            }
            offsets.put(partition, offset);
            if (takeover != null && offset < takeover.endOffset()) {
                takeovers.put(partition, takeover);
            }
        });
    }

    Map<TopicPartition, Long> offsets() {
        return Map.copyOf(offsets);
    }

    long lostRecords() {
        return lostRecords;
    }

    Set<String> topicsBeingTakenOver() {
        return takeovers.keySet().stream().map(TopicPartition::topic).collect(Collectors.toSet());
    }

    /** The takeover whose history holds this offset, if any. */
    @Nullable
    TakeoverPoint takeoverAt(TopicPartition partition, long offset) {
        TakeoverPoint takeover = takeovers.get(partition);
        return takeover != null && offset < takeover.endOffset() ? takeover : null;
    }

    /** What to commit for every partition, as things stand. */
    Map<TopicPartition, OffsetAndMetadata> all() {
        Map<TopicPartition, OffsetAndMetadata> all = new HashMap<>();
        offsets.forEach((partition, offset) -> all.put(partition, toCommit(partition, offset)));
        return all;
    }

    /** Moves on, and returns what to commit for the partitions that moved. */
    Map<TopicPartition, OffsetAndMetadata> advance(ToLongFunction<TopicPartition> nextOffset) {
        Map<TopicPartition, OffsetAndMetadata> moved = new HashMap<>();
        for (var entry : offsets.entrySet()) {
            long next = nextOffset.applyAsLong(entry.getKey());
            if (next != entry.setValue(next)) {
                moved.put(entry.getKey(), toCommit(entry.getKey(), next));
            }
            if (takeoverAt(entry.getKey(), next) == null) {
                takeovers.remove(entry.getKey());
            }
        }
        return moved;
    }

    private OffsetAndMetadata toCommit(TopicPartition partition, long offset) {
        TakeoverPoint takeover = takeoverAt(partition, offset);
        return new OffsetAndMetadata(offset, takeover == null ? topicIdOf(partition) : takeover.metadata());
    }

    /** Kafka removes a deleted topic's offsets, but a commit that was under way can put one back. */
    private boolean isStale(TopicPartition partition, @Nullable OffsetAndMetadata committed, @Nullable Long end) {
        return committed != null
                && ((end != null && committed.offset() > end)
                        || (committed.metadata().startsWith(TOPIC_ID)
                                && !committed.metadata().equals(topicIdOf(partition))));
    }

    private String topicIdOf(TopicPartition partition) {
        return TOPIC_ID + topicIds.get(partition.topic());
    }
}
