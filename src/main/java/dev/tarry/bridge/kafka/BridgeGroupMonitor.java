package dev.tarry.bridge.kafka;

import static dev.tarry.topics.KafkaErrors.await;

import dev.tarry.bridge.common.BridgeContext;
import dev.tarry.bridge.common.BridgeMetrics;
import dev.tarry.bridge.common.MonotonicClock;
import dev.tarry.topics.KafkaClients;
import dev.tarry.topics.TopicNames;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.ConsumerGroupDescription;
import org.apache.kafka.clients.admin.DescribeConsumerGroupsOptions;
import org.apache.kafka.clients.admin.ListConsumerGroupOffsetsOptions;
import org.apache.kafka.clients.admin.ListOffsetsOptions;
import org.apache.kafka.clients.admin.ListOffsetsResult;
import org.apache.kafka.clients.admin.MemberDescription;
import org.apache.kafka.clients.admin.MemberToRemove;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.admin.RemoveMembersFromConsumerGroupOptions;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.GroupState;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.GroupIdNotFoundException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Watches the bridges' group. It tells whether Kafka answers, removes this bridge's dead predecessor, sweeps for
 * {@link OrphanedDeliverySweeper}, and looks after the offsets of routes whose clients are away.
 */
public final class BridgeGroupMonitor implements RetryingLoop.Job {
    private static final Logger LOG = LoggerFactory.getLogger(BridgeGroupMonitor.class);
    private static final int WAIT_MS = 3000;
    private static final long LOOK_EVERY_MS = 1000;

    private final Admin admin;
    private final TopicNames names;
    private final String group;
    private final BridgeId id;
    private final RouteConsumer routeConsumer;
    private final OrphanedDeliverySweeper orphans;
    private final BridgeMetrics metrics;
    private final long auditEveryMs;
    private long lookAtMs;
    private long auditAtMs;
    private volatile boolean reachable = true;

    public BridgeGroupMonitor(
            BridgeContext bridge,
            BridgeId id,
            RouteConsumer routeConsumer,
            OrphanedDeliverySweeper orphans,
            long auditEveryMs) {
        this.admin = KafkaClients.admin(bridge.settings(), "bridge");
        this.names = bridge.installation().names();
        this.group = BridgeId.group(names);
        this.id = id;
        this.routeConsumer = routeConsumer;
        this.orphans = orphans;
        this.metrics = bridge.metrics();
        this.auditEveryMs = auditEveryMs;
    }

    public boolean isKafkaReachable() {
        return reachable;
    }

    @Override
    public void step() {
        boolean sweep = orphans.collect();
        long now = MonotonicClock.nowMs();
        if (!sweep && now < lookAtMs) {
            return;
        }
        ConsumerGroupDescription description;
        try {
            description = await(Objects.requireNonNull(
                    admin.describeConsumerGroups(List.of(group), new DescribeConsumerGroupsOptions().timeoutMs(WAIT_MS))
                            .describedGroups()
                            .get(group)));
        } catch (GroupIdNotFoundException notYetJoined) {
            return;
        } catch (KafkaException e) {
            reachable = false;
            orphans.forgetAbsences();
            throw e;
        }
        reachable = true;
        lookAtMs = now + LOOK_EVERY_MS;
        List<String> instances = description.members().stream()
                .flatMap(member -> member.groupInstanceId().stream())
                .toList();
        removePredecessors(instances);
        if (sweep) {
            Set<String> alive = new HashSet<>(Set.of(id.incarnation()));
            instances.forEach(instance -> alive.add(BridgeId.runOf(instance)));
            orphans.sweep(alive, run -> committed(BridgeId.ownGroup(names, run)));
        }
        if (now >= auditAtMs && isAuditor(description)) {
            auditAtMs = now + auditEveryMs;
            audit(description);
        }
    }

    @Override
    public void finish() {
        admin.close(Duration.ZERO);
    }

    /** Saves a restarted bridge from waiting until the group notices that its earlier run has died. */
    private void removePredecessors(List<String> instances) {
        List<MemberToRemove> dead =
                instances.stream().filter(id::succeeds).map(MemberToRemove::new).toList();
        if (!dead.isEmpty()) {
            LOG.info("The last bridge on this port did not stop cleanly; taking over from it");
            await(admin.removeMembersFromConsumerGroup(
                            group, new RemoveMembersFromConsumerGroupOptions(dead).timeoutMs(WAIT_MS))
                    .all());
        }
    }

    /** One bridge does it for all: the one that has the first partition of the connections' topic. */
    private boolean isAuditor(ConsumerGroupDescription description) {
        TopicPartition first = new TopicPartition(names.connections(), 0);
        return description.groupState() == GroupState.STABLE
                && description.members().stream()
                        .anyMatch(member -> member.groupInstanceId().orElse("").equals(id.instanceId())
                                && member.assignment().topicPartitions().contains(first));
    }

    /**
     * Commits the offsets that nobody reads again, since Kafka forgets them after a week, and reports what retention
     * has removed from behind them.
     */
    private void audit(ConsumerGroupDescription description) {
        Map<TopicPartition, OffsetAndMetadata> idle = committed(group);
        for (MemberDescription member : description.members()) {
            idle.keySet().removeAll(member.assignment().topicPartitions());
        }
        ListOffsetsResult starts = admin.listOffsets(
                idle.keySet().stream().collect(Collectors.toMap(partition -> partition, p -> OffsetSpec.earliest())),
                new ListOffsetsOptions().timeoutMs(WAIT_MS));
        idle.replaceAll((partition, offset) -> {
            OffsetTracker offsetTracker = new OffsetTracker(OffsetCheckpoint.of(offset));
            try {
                long start = await(starts.partitionResult(partition)).offset();
                if (start > offset.offset()) {
                    metrics.removedUnread(partition, offset.offset(), start);
                    offsetTracker.advanceTo(start);
                }
            } catch (KafkaException e) {
                LOG.debug("Cannot tell where {} starts: {}", partition, e.toString());
            }
            return offsetTracker.checkpoint().toCommit();
        });
        routeConsumer.keep(idle);
    }

    private Map<TopicPartition, OffsetAndMetadata> committed(String ofGroup) {
        Map<TopicPartition, OffsetAndMetadata> offsets = new HashMap<>(
                await(admin.listConsumerGroupOffsets(ofGroup, new ListConsumerGroupOffsetsOptions().timeoutMs(WAIT_MS))
                        .partitionsToOffsetAndMetadata()));
        offsets.values().removeIf(Objects::isNull);
        return offsets;
    }
}
