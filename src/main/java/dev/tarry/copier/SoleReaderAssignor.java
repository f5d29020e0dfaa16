package dev.tarry.copier;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.consumer.ConsumerPartitionAssignor;
import org.apache.kafka.clients.consumer.ConsumerPartitionAssignor.GroupSubscription;
import org.apache.kafka.clients.consumer.ConsumerPartitionAssignor.Subscription;
import org.apache.kafka.common.Cluster;
import org.apache.kafka.common.TopicPartition;

/**
 * Gives every partition to one member while the rest stand by, since records of one key may lie in several partitions.
 * While a new topic is being rolled out, that is a member which has it. Public only so that Kafka can construct it.
 */
public final class SoleReaderAssignor implements ConsumerPartitionAssignor {

    @Override
    public String name() {
        return "tarry-sole-reader";
    }

    @Override
    public GroupAssignment assign(Cluster cluster, GroupSubscription group) {
        Map<String, Assignment> assignments = new HashMap<>();
        group.groupSubscription().keySet().forEach(member -> assignments.put(member, new Assignment(List.of())));
        group.groupSubscription().entrySet().stream()
                .max(Comparator.<Map.Entry<String, Subscription>>comparingInt(
                                member -> member.getValue().topics().size())
                        .thenComparing(Map.Entry::getKey))
                .ifPresent(reader -> assignments.put(reader.getKey(), everything(cluster, reader.getValue())));
        return new GroupAssignment(assignments);
    }

    private static Assignment everything(Cluster cluster, Subscription subscription) {
        List<TopicPartition> partitions = new ArrayList<>();
        for (String topic : subscription.topics()) {
            cluster.partitionsForTopic(topic)
                    .forEach(info -> partitions.add(new TopicPartition(topic, info.partition())));
        }
        return new Assignment(partitions);
    }
}
