package dev.tarry.bridge.kafka;

import java.util.HashMap;
import java.util.Map;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.ConsumerGroupDescription;
import org.apache.kafka.clients.admin.MemberDescription;
import org.apache.kafka.common.TopicPartition;

/**
 * Who reads which topic, at a moment when the bridges' group was not rebalancing.
 *
 * @param askedAtMs when the request was sent, by {@link dev.tarry.loop.MonotonicClock}
 * @param bridges how many members the group has, this bridge included
 */
public record GroupView(long askedAtMs, int bridges, Map<String, Readers> byTopic) {
    static final GroupView UNKNOWN = new GroupView(0, 0, Map.of());

    private static final Readers NOBODY = new Readers(0, 0, false);

    /** How many of a topic's partitions are assigned, to how many bridges, and whether this bridge is one of them. */
    public record Readers(int partitions, int bridges, boolean includeThisBridge) {
        private Readers plus(Readers other) {
            return new Readers(
                    partitions + other.partitions,
                    bridges + other.bridges,
                    includeThisBridge || other.includeThisBridge);
        }
    }

    static GroupView of(ConsumerGroupDescription group, String ownInstanceId, long askedAtMs) {
        Map<String, Readers> byTopic = new HashMap<>();
        for (MemberDescription member : group.members()) {
            boolean own = ownInstanceId.equals(member.groupInstanceId().orElse(""));
            member.assignment().topicPartitions().stream()
                    .collect(Collectors.groupingBy(TopicPartition::topic))
                    .forEach((topic, partitions) ->
                            byTopic.merge(topic, new Readers(partitions.size(), 1, own), Readers::plus));
        }
        return new GroupView(askedAtMs, group.members().size(), byTopic);
    }

    public Readers readersOf(String topic) {
        return byTopic.getOrDefault(topic, NOBODY);
    }
}
