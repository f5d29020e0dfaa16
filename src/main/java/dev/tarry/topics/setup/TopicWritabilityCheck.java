package dev.tarry.topics.setup;

import dev.tarry.error.ErrorCode;
import dev.tarry.topics.TopicState;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.common.TopicPartitionInfo;
import org.apache.kafka.common.acl.AclOperation;
import org.jspecify.annotations.Nullable;

/** Judges from a topic's description whether a write to it would succeed. Compaction is fine: deliveries have keys. */
public final class TopicWritabilityCheck {
    /** A write that the broker refused although the topic looked writable. It counts until the topic changes. */
    public record Rejection(String reason, int tooLargeBytes, long atNanos) {}

    private TopicWritabilityCheck() {}

    public static TopicState judge(
            TopicDescription topic, DescribedTopicConfig settings, @Nullable Rejection rejection) {
        if (PermissionCheck.lacks(topic.authorizedOperations(), AclOperation.WRITE)) {
            return unavailable(topic.name(), "may not be written by Tarry's Kafka user; grant it Write");
        }
        for (TopicPartitionInfo partition : topic.partitions()) {
            if (partition.leader() == null || partition.leader().isEmpty()) {
                return unavailable(
                        topic.name(), "has no leader for partition " + partition.partition() + "; start its brokers");
            }
            int needed = settings.neededInSync(partition.replicas().size());
            if (partition.isr().size() < needed) {
                return unavailable(
                        topic.name(),
                        "has " + partition.isr().size() + " in-sync replicas for partition " + partition.partition()
                                + " and needs " + needed + "; start its brokers, or lower its min.insync.replicas");
            }
        }
        int maxBytes = settings.maxBytes();
        if (rejection != null && rejection.tooLargeBytes() == 0) {
            return unavailable(topic.name(), "refused a delivery: " + rejection.reason());
        }
        if (rejection != null && settings.values().isEmpty()) {
            maxBytes = Math.min(maxBytes, rejection.tooLargeBytes() - 1);
        }
        return new TopicState.Ready(topic.name(), topic.partitions().size(), maxBytes);
    }

    public static TopicState unavailable(String topic, String why) {
        return new TopicState.Unavailable(ErrorCode.ROUTE_UNAVAILABLE, "the topic " + topic + " " + why);
    }
}
