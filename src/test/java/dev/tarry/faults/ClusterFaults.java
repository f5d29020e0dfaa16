package dev.tarry.faults;

import static dev.tarry.faults.Deployment.TOPICS;

import dev.tarry.fixtures.ProxyLog;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.schedule.Route;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.Set;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.NewPartitionReassignment;
import org.apache.kafka.common.ElectionType;
import org.apache.kafka.common.Node;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.TopicPartitionInfo;
import org.apache.kafka.common.protocol.ApiKeys;
import org.apache.kafka.common.quota.ClientQuotaAlteration;
import org.apache.kafka.common.quota.ClientQuotaEntity;
import org.jspecify.annotations.Nullable;

/** What an operator does to a running cluster: quotas, and moving partition leaders. */
record ClusterFaults(Deployment on, Random random) {
    /** A fraction of what a schedule costs one engine at one broker, so that the quota is exceeded at any load. */
    private static final int QUOTA_BYTES_PER_SCHEDULE = 25;

    private static final Duration QUOTA_LASTS = Duration.ofSeconds(4);
    private static final Duration MAX_MOVE = Duration.ofSeconds(10);

    Outcome quota() {
        Set<String> clientIds = engineClientIds();
        long bytesPerSecond = Math.max(
                1_024,
                (long) QUOTA_BYTES_PER_SCHEDULE
                        * on.plan().schedules()
                        / on.plan().length().toSeconds());
        long before = throttledCount();
        setQuota(clientIds, (double) bytesPerSecond);
        Waits.sleep(QUOTA_LASTS);
        setQuota(clientIds, null);
        long throttled = throttledCount() - before;
        return new Outcome(throttled > 0, bytesPerSecond + " bytes a second, " + throttled + " requests throttled");
    }

    Outcome moveInputLeaders() {
        return moveLeaders(List.of(TOPICS.schedules(), TOPICS.internal()));
    }

    Outcome moveChangelogLeaders() {
        return moveLeaders(List.of(TOPICS.changelog()));
    }

    Outcome moveRouteLeaders() {
        return moveLeaders(Deployment.ROUTES.stream()
                .map(route -> TOPICS.topicOf(new Route(route)))
                .toList());
    }

    Outcome moveCoordinators() {
        return moveLeaders(List.of("__consumer_offsets", "__transaction_state"));
    }

    /** Every broker has a replica, so a reassignment only changes their order, and with it the preferred leader. */
    private Outcome moveLeaders(List<String> topics) {
        Map<TopicPartition, Optional<NewPartitionReassignment>> reassignments = new HashMap<>();
        Map<TopicPartition, Integer> oldLeaders = new HashMap<>();
        Waits.require("the leaders of " + topics, () -> {
            partitionsOf(topics).forEach((partition, info) -> {
                oldLeaders.put(partition, leaderOf(info));
                reassignments.put(partition, Optional.of(new NewPartitionReassignment(withAnotherFirst(info))));
            });
            return true;
        });
        Admin admin = on.kafka().admin();
        Waits.isTrueWithin(MAX_MOVE, () -> {
            TestKafka.get(admin.alterPartitionReassignments(reassignments).all());
            TestKafka.get(admin.electLeaders(ElectionType.PREFERRED, reassignments.keySet())
                    .partitions());
            return true;
        });
        Set<TopicPartition> moved = new HashSet<>();
        Waits.isTrueWithin(Deployment.AIM, () -> {
            partitionsOf(topics).forEach((partition, info) -> {
                if (leaderOf(info) != oldLeaders.get(partition)) {
                    moved.add(partition);
                }
            });
            return moved.size() == oldLeaders.size();
        });
        return new Outcome(!moved.isEmpty(), moved.size() + " of " + oldLeaders.size() + " leaders moved");
    }

    private List<Integer> withAnotherFirst(TopicPartitionInfo partition) {
        List<Integer> replicas =
                new ArrayList<>(partition.replicas().stream().map(Node::id).toList());
        List<Integer> candidates = partition.isr().stream()
                .map(Node::id)
                .filter(id -> id != leaderOf(partition))
                .toList();
        if (!candidates.isEmpty()) {
            Collections.swap(replicas, 0, replicas.indexOf(candidates.get(random.nextInt(candidates.size()))));
        }
        return replicas;
    }

    private Map<TopicPartition, TopicPartitionInfo> partitionsOf(List<String> topics) {
        Map<TopicPartition, TopicPartitionInfo> partitions = new HashMap<>();
        TestKafka.get(on.kafka().admin().describeTopics(topics).allTopicNames())
                .forEach((topic, description) -> description
                        .partitions()
                        .forEach(info -> partitions.put(new TopicPartition(topic, info.partition()), info)));
        return partitions;
    }

    private static int leaderOf(TopicPartitionInfo partition) {
        return partition.leader() == null ? -1 : partition.leader().id();
    }

    /** Kafka Streams makes up its client ids, so they are read from the engines' requests. */
    private Set<String> engineClientIds() {
        List<ProxyLog> logs =
                on.engines().stream().map(engine -> engine.proxy().log()).toList();
        Waits.sleep(Duration.ofMillis(500));
        logs.forEach(ProxyLog::close);
        return Set.copyOf(logs.stream()
                .flatMap(log -> log.events().stream())
                .filter(event -> event.type() == ApiKeys.PRODUCE || event.type() == ApiKeys.FETCH)
                .map(ProxyLog.Event::clientId)
                .toList());
    }

    /** @param bytesPerSecond null removes the quota */
    private void setQuota(Set<String> clientIds, @Nullable Double bytesPerSecond) {
        List<ClientQuotaAlteration> changes = clientIds.stream()
                .map(id -> new ClientQuotaAlteration(
                        new ClientQuotaEntity(Map.of(ClientQuotaEntity.CLIENT_ID, id)),
                        List.of(
                                new ClientQuotaAlteration.Op("producer_byte_rate", bytesPerSecond),
                                new ClientQuotaAlteration.Op("consumer_byte_rate", bytesPerSecond))))
                .toList();
        Waits.require("Kafka to change the quotas", () -> {
            TestKafka.get(on.kafka().admin().alterClientQuotas(changes).all());
            return true;
        });
    }

    private long throttledCount() {
        return on.engines().stream()
                .mapToLong(engine -> engine.proxy().throttledCount())
                .sum();
    }
}
