package dev.tarry.bridge;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.apache.kafka.clients.consumer.ConsumerPartitionAssignor;
import org.apache.kafka.common.Cluster;
import org.apache.kafka.common.TopicPartition;

/**
 * Spreads each topic's partitions evenly over the bridges that have clients for it, whatever else they read. Kafka's
 * sticky assignor balances across topics, so a route that comes or goes would move others and repeat their deliveries.
 *
 * <p>Public only because the consumer creates it by name.
 */
public final class RouteAssignor implements ConsumerPartitionAssignor {

    @Override
    public String name() {
        return "tarry-routes";
    }

    @Override
    public List<RebalanceProtocol> supportedProtocols() {
        return List.of(RebalanceProtocol.COOPERATIVE);
    }

    @Override
    public GroupAssignment assign(Cluster cluster, GroupSubscription group) {
        Map<String, Subscription> members = new TreeMap<>(group.groupSubscription());
        Map<String, List<String>> subscribers = new TreeMap<>();
        Map<String, List<TopicPartition>> assigned = new HashMap<>();
        members.forEach((member, subscription) -> {
            assigned.put(member, new ArrayList<>());
            for (String topic : subscription.topics()) {
                subscribers.computeIfAbsent(topic, t -> new ArrayList<>()).add(member);
            }
        });
        Map<TopicPartition, String> owners = owners(members);
        subscribers.forEach((topic, candidates) -> {
            Integer partitions = cluster.partitionCountForTopic(topic);
            if (partitions != null) {
                share(topic, partitions, candidates, owners, assigned);
            }
        });
        Map<String, Assignment> result = new HashMap<>();
        assigned.forEach((member, partitions) -> result.put(member, new Assignment(partitions)));
        return new GroupAssignment(result);
    }

    /** Of two claims to a partition, that of the later generation holds. */
    private static Map<TopicPartition, String> owners(Map<String, Subscription> members) {
        Map<TopicPartition, String> owners = new HashMap<>();
        members.entrySet().stream()
                .sorted(Comparator.comparingInt(
                        member -> member.getValue().generationId().orElse(-1)))
                .forEach(member ->
                        member.getValue().ownedPartitions().forEach(owned -> owners.put(owned, member.getKey())));
        return owners;
    }

    private static void share(
            String topic,
            int partitions,
            List<String> candidates,
            Map<TopicPartition, String> owners,
            Map<String, List<TopicPartition>> assigned) {
        Map<String, Integer> quotas = quotas(topic, partitions, candidates, owners);
        Map<String, Integer> counts = new HashMap<>();
        List<TopicPartition> free = new ArrayList<>();
        for (int number = 0; number < partitions; number++) {
            TopicPartition partition = new TopicPartition(topic, number);
            String owner = owners.get(partition);
            if (owner == null) {
                free.add(partition);
            } else if (counts.getOrDefault(owner, 0) < quotas.getOrDefault(owner, 0)) {
                counts.merge(owner, 1, Integer::sum);
                give(assigned, owner, partition);
            }
            // Otherwise nobody gets it now: its owner gives it up, which starts another round.
        }
        for (TopicPartition partition : free) {
            String taker = candidates.stream()
                    .min(Comparator.<String>comparingInt(member -> counts.getOrDefault(member, 0))
                            .thenComparingInt(member ->
                                    assigned.getOrDefault(member, List.of()).size()))
                    .orElseThrow();
            counts.merge(taker, 1, Integer::sum);
            give(assigned, taker, partition);
        }
    }

    /** How many partitions each may keep: an equal number, and one more for those that have the most now. */
    private static Map<String, Integer> quotas(
            String topic, int partitions, List<String> candidates, Map<TopicPartition, String> owners) {
        Map<String, Integer> owned = new HashMap<>();
        for (int number = 0; number < partitions; number++) {
            String owner = owners.get(new TopicPartition(topic, number));
            if (owner != null) {
                owned.merge(owner, 1, Integer::sum);
            }
        }
        List<String> ranked = new ArrayList<>(candidates);
        ranked.sort(Comparator.comparingInt(member -> -owned.getOrDefault(member, 0)));
        Map<String, Integer> quotas = new HashMap<>();
        for (int rank = 0; rank < ranked.size(); rank++) {
            quotas.put(ranked.get(rank), partitions / ranked.size() + (rank < partitions % ranked.size() ? 1 : 0));
        }
        return quotas;
    }

    private static void give(Map<String, List<TopicPartition>> assigned, String member, TopicPartition partition) {
        assigned.computeIfAbsent(member, m -> new ArrayList<>()).add(partition);
    }
}
