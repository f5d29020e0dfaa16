package dev.tarry.bridge.kafka;

import static dev.tarry.kafka.KafkaErrors.await;

import dev.tarry.kafka.GroupOffsets;
import dev.tarry.loop.MonotonicClock;
import dev.tarry.topics.TopicNames;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.ConsumerGroupDescription;
import org.apache.kafka.clients.admin.DescribeConsumerGroupsOptions;
import org.apache.kafka.clients.admin.MemberToRemove;
import org.apache.kafka.clients.admin.RemoveMembersFromConsumerGroupOptions;
import org.apache.kafka.common.GroupState;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.GroupIdNotFoundException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Describes the bridges' consumer group once a second. From the answer it tells whether Kafka is reachable and who reads
 * which topic, removes this bridge's dead predecessor, and runs {@link OrphanedDeliverySweeper} and {@link
 * IdleOffsetKeeper}.
 */
public final class BridgeGroupMonitor implements BridgeJob {
    static final int ADMIN_TIMEOUT_MS = 3000;

    private static final Logger LOG = LoggerFactory.getLogger(BridgeGroupMonitor.class);
    private static final long DESCRIBE_EVERY_MS = 1000;
    private static final long PAUSE_NANOS = TimeUnit.MILLISECONDS.toNanos(200);

    private final Admin admin;
    private final TopicNames names;
    private final String group;
    private final BridgeId id;
    private final OrphanedDeliverySweeper sweeper;
    private final IdleOffsetKeeper idleOffsets;
    private long describeAtMs;

    /** The members to remove from the group. Null until it has been described for the first time. */
    private @Nullable List<String> predecessors;

    private volatile boolean reachable;
    private volatile GroupView view = GroupView.UNKNOWN;

    public BridgeGroupMonitor(
            Admin admin, TopicNames names, BridgeId id, OrphanedDeliverySweeper sweeper, IdleOffsetKeeper idleOffsets) {
        this.admin = admin;
        this.names = names;
        this.group = BridgeId.group(names);
        this.id = id;
        this.sweeper = sweeper;
        this.idleOffsets = idleOffsets;
    }

    public boolean isKafkaReachable() {
        return reachable;
    }

    /** The latest. For any thread. */
    public GroupView view() {
        return view;
    }

    @Override
    public long step() {
        look();
        return PAUSE_NANOS;
    }

    private void look() {
        boolean sweep = sweeper.collect();
        long now = MonotonicClock.nowMs();
        if (!sweep && now < describeAtMs) {
            return;
        }
        ConsumerGroupDescription description = describe();
        List<String> instances = description == null
                ? List.of()
                : description.members().stream()
                        .flatMap(member -> member.groupInstanceId().stream())
                        .toList();
        reachable = true;
        removePredecessors(instances);
        if (description == null) {
            return;
        }
        describeAtMs = now + DESCRIBE_EVERY_MS;
        boolean stable = description.groupState() == GroupState.STABLE;
        if (stable) {
            view = GroupView.of(description, id.instanceId(), now);
        }
        if (sweep) {
            Set<String> alive = new HashSet<>(Set.of(id.incarnation()));
            instances.forEach(instance -> alive.add(BridgeId.incarnationOf(instance)));
            sweeper.sweep(
                    alive,
                    incarnation ->
                            GroupOffsets.committed(admin, BridgeId.ownGroup(names, incarnation), ADMIN_TIMEOUT_MS));
        }
        if (stable && keepsIdleOffsets(description)) {
            idleOffsets.runIfDue(description);
        }
    }

    @Override
    public void finish() {
        reachable = false;
    }

    /** Null if no bridge has joined the group yet. */
    private @Nullable ConsumerGroupDescription describe() {
        try {
            return await(Objects.requireNonNull(admin.describeConsumerGroups(
                            List.of(group), new DescribeConsumerGroupsOptions().timeoutMs(ADMIN_TIMEOUT_MS))
                    .describedGroups()
                    .get(group)));
        } catch (GroupIdNotFoundException notYetJoined) {
            return null;
        } catch (KafkaException e) {
            reachable = false;
            sweeper.forgetAbsences();
            throw e;
        }
    }

    /**
     * Saves a restarted bridge from waiting for its earlier incarnation's session to time out. Only members that were
     * there at the start are removed, and only once. So two live bridges with one host id cannot keep evicting each other.
     */
    private void removePredecessors(List<String> instances) {
        List<String> dead = (predecessors != null ? predecessors : instances)
                .stream().filter(id::succeeds).filter(instances::contains).toList();
        predecessors = dead;
        if (!dead.isEmpty()) {
            LOG.info("The last bridge on this port did not stop cleanly; taking over from it");
            List<MemberToRemove> members =
                    dead.stream().map(MemberToRemove::new).toList();
            await(admin.removeMembersFromConsumerGroup(
                            group, new RemoveMembersFromConsumerGroupOptions(members).timeoutMs(ADMIN_TIMEOUT_MS))
                    .all());
            predecessors = List.of();
        }
    }

    /** One bridge does it for all: the one that has the first partition of the connections' topic. */
    private boolean keepsIdleOffsets(ConsumerGroupDescription description) {
        TopicPartition first = new TopicPartition(names.connections(), 0);
        return description.members().stream()
                .anyMatch(member -> member.groupInstanceId().orElse("").equals(id.instanceId())
                        && member.assignment().topicPartitions().contains(first));
    }
}
