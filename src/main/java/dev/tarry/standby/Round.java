package dev.tarry.standby;

import java.util.Map;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.common.TopicPartition;

/**
 * Where the source's partitions ended at one moment. The changelog may be copied up to {@code changelogEnds} once the others have
 * been copied up to {@code otherEnds}, which were asked for later.
 *
 * @param otherTopics all that are copied besides the changelog, by name
 * @param highWatermarks of every partition. Once these are copied, so is all that Kafka had acknowledged at {@code beganAtMs}
 * @param readerOffsets of the team inputs' reader. With {@code positions}, they were asked for before {@code otherEnds}
 */
record Round(
        long beganAtMs,
        long beganAtNanos,
        TopicDescription changelog,
        long tombstoneRetentionMs,
        Map<TopicPartition, Long> changelogEnds,
        Map<String, TopicDescription> otherTopics,
        Map<TopicPartition, Long> otherEnds,
        Map<TopicPartition, Long> highWatermarks,
        Map<TopicPartition, StandbyState.SourceOffset> readerOffsets,
        Map<StandbyState.GroupPartition, Long> positions) {

    /** Whether none of its topics has been deleted by the time of a later round. */
    boolean hasTopicsIn(Round later) {
        return otherTopics.values().stream().allMatch(topic -> {
            TopicDescription now = later.otherTopics.get(topic.name());
            return now != null && now.topicId().equals(topic.topicId());
        });
    }
}
