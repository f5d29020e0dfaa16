package dev.tarry.engine.catchup;

import java.util.HashMap;
import java.util.Map;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;

/**
 * Counts what was unread when a topic was deleted. It keeps the highest offsets seen: Kafka deletes a group's offsets with
 * their topic, and a new topic's ends may be seen before its id.
 */
final class UnreadOffsets {
    private final Map<TopicPartition, Long> ends = new HashMap<>();

    /** Null until the group's offsets have been read. */
    private @Nullable Map<TopicPartition, Long> committed;

    private String topicId = "";

    void sawEnds(Map<TopicPartition, Long> offsets) {
        keepHighest(ends, offsets);
    }

    void sawCommitted(Map<TopicPartition, Long> offsets) {
        committed = committed == null ? new HashMap<>() : committed;
        keepHighest(committed, offsets);
    }

    /** Returns how many offsets of the topic before it were unread, or 0 if it is the same topic. */
    long sawTopicId(String id) {
        if (id.equals(topicId)) {
            return 0;
        }
        Map<TopicPartition, Long> read = committed == null ? ends : committed;
        long unread = ends.entrySet().stream()
                .mapToLong(end -> Math.max(0, end.getValue() - read.getOrDefault(end.getKey(), 0L)))
                .sum();
        topicId = id;
        ends.clear();
        committed = null;
        return unread;
    }

    private static void keepHighest(Map<TopicPartition, Long> highest, Map<TopicPartition, Long> offsets) {
        offsets.forEach((partition, offset) -> highest.merge(partition, offset, Math::max));
    }
}
