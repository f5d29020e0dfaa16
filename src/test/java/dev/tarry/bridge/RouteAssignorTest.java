package dev.tarry.bridge;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.apache.kafka.clients.consumer.ConsumerPartitionAssignor.GroupSubscription;
import org.apache.kafka.clients.consumer.ConsumerPartitionAssignor.Subscription;
import org.apache.kafka.common.Cluster;
import org.apache.kafka.common.Node;
import org.apache.kafka.common.PartitionInfo;
import org.apache.kafka.common.TopicPartition;
import org.junit.jupiter.api.Test;

class RouteAssignorTest {
    private final Map<String, List<TopicPartition>> owned = new HashMap<>();

    @Test
    void aRouteOfOnePartitionStaysWithItsBridgeHoweverUnevenThatIs() {
        round(Map.of("one", List.of("a", "b", "not made yet")));

        round(Map.of("one", List.of("a", "b"), "two", List.of("a", "b")));

        assertThat(owned.get("one")).hasSize(2);
        assertThat(owned.get("two")).isEmpty();
    }

    @Test
    void aRouteOfSeveralPartitionsIsSharedAndNoneIsGivenBeforeItsOwnerHasLetGo() {
        round(Map.of("one", List.of("wide")));
        Map<String, List<String>> both = Map.of("one", List.of("wide"), "two", List.of("wide"));

        round(both);
        assertThat(owned.get("one")).hasSize(2);
        assertThat(owned.get("two")).isEmpty();

        round(both);
        assertThat(owned.get("two")).hasSize(2).doesNotContainAnyElementsOf(owned.get("one"));
    }

    @Test
    void aThirdBridgeGetsAPartitionOfFour() {
        round(Map.of("one", List.of("wide"), "two", List.of("wide")));
        Map<String, List<String>> all =
                Map.of("one", List.of("wide"), "two", List.of("wide"), "three", List.of("wide"));

        round(all);
        round(all);

        assertThat(owned.values()).map(List::size).containsExactlyInAnyOrder(2, 1, 1);
        Map<String, List<TopicPartition>> settled = Map.copyOf(owned);
        round(all);
        assertThat(owned).isEqualTo(settled);
    }

    private void round(Map<String, List<String>> topics) {
        List<PartitionInfo> partitions = new ArrayList<>();
        Map.of("a", 1, "b", 1, "wide", 4).forEach((topic, count) -> {
            for (int number = 0; number < count; number++) {
                partitions.add(new PartitionInfo(topic, number, null, new Node[0], new Node[0]));
            }
        });
        Map<String, Subscription> members = new HashMap<>();
        topics.forEach((member, wanted) ->
                members.put(member, new Subscription(wanted, null, owned.getOrDefault(member, List.of()))));
        new RouteAssignor()
                .assign(new Cluster("c", List.of(), partitions, Set.of(), Set.of()), new GroupSubscription(members))
                .groupAssignment()
                .forEach((member, assignment) -> owned.put(member, assignment.partitions()));
    }
}
