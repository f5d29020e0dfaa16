package dev.tarry.bridge.kafka;

import static dev.tarry.kafka.KafkaErrors.await;

import dev.tarry.bridge.common.BridgeMetrics;
import dev.tarry.kafka.GroupOffsets;
import dev.tarry.loop.MonotonicClock;
import java.util.Map;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.ConsumerGroupDescription;
import org.apache.kafka.clients.admin.ListOffsetsOptions;
import org.apache.kafka.clients.admin.ListOffsetsResult;
import org.apache.kafka.clients.admin.MemberDescription;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Commits the offsets of routes without clients again, because Kafka forgets an unused offset after a week. It also
 * reports the deliveries that retention has removed from those routes unread. For the group monitor's thread.
 */
public final class IdleOffsetKeeper {
    private static final Logger LOG = LoggerFactory.getLogger(IdleOffsetKeeper.class);

    private final Admin admin;
    private final RouteConsumer routeConsumer;
    private final BridgeMetrics metrics;
    private final long everyMs;
    private long dueAtMs;

    public IdleOffsetKeeper(Admin admin, RouteConsumer routeConsumer, BridgeMetrics metrics, long everyMs) {
        this.admin = admin;
        this.routeConsumer = routeConsumer;
        this.metrics = metrics;
        this.everyMs = everyMs;
    }

    /** Blocks on admin calls. The group must be stable. */
    void runIfDue(ConsumerGroupDescription group) {
        if (MonotonicClock.nowMs() < dueAtMs) {
            return;
        }
        dueAtMs = MonotonicClock.nowMs() + everyMs;
        Map<TopicPartition, OffsetAndMetadata> idle =
                GroupOffsets.committed(admin, group.groupId(), BridgeGroupMonitor.ADMIN_TIMEOUT_MS);
        for (MemberDescription member : group.members()) {
            idle.keySet().removeAll(member.assignment().topicPartitions());
        }
        ListOffsetsResult starts = admin.listOffsets(
                idle.keySet().stream().collect(Collectors.toMap(partition -> partition, p -> OffsetSpec.earliest())),
                new ListOffsetsOptions().timeoutMs(BridgeGroupMonitor.ADMIN_TIMEOUT_MS));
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
        routeConsumer.commitIdle(idle);
    }
}
