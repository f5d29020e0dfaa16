package dev.tarry.bridge.kafka;

import dev.tarry.bridge.common.ByteBudget;
import dev.tarry.loop.MonotonicClock;
import dev.tarry.schedule.Delivery;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.TopicPartition;

/**
 * Makes dead letters of the deliveries for a dead bridge's connections.
 *
 * <p>The bridges' group gives each partition of the connections' topic to one bridge, which checks every record in it.
 * A record is settled once the bridge that owns its connection has committed it. If that bridge has left the group
 * instead, the record becomes a dead letter.
 */
public final class OrphanedDeliverySweeper implements PartitionReader.Sink {
    private static final int CAPACITY = 8192;
    private static final int MAX_REMEMBERED_INCARNATIONS = 1000;

    private final RetryPublisher retryPublisher;
    private final long graceMs;
    private final PrefetchBuffer buffer;
    private final List<ConsumedDelivery> waiting = new ArrayList<>();
    private final Map<String, Long> missingSinceMs = new HashMap<>();

    /** @param graceMs how long a bridge may be missing from the group, as it is while it joins again */
    public OrphanedDeliverySweeper(ByteBudget budget, RetryPublisher retryPublisher, long graceMs) {
        this.retryPublisher = retryPublisher;
        this.graceMs = graceMs;
        buffer = new PrefetchBuffer(CAPACITY, budget);
        buffer.open(() -> {});
    }

    @Override
    public boolean offer(AssignedPartition assigned, ConsumerRecord<byte[], byte[]> record) {
        Delivery delivery = ConnectionRouteConsumer.read(record);
        return delivery == null || buffer.offer(delivery, assigned, record);
    }

    @Override
    public boolean wantsMore() {
        return buffer.wantsMore();
    }

    @Override
    public void dropRevoked() {
        buffer.dropRevoked();
    }

    /** Takes what has been read, and tells whether there is anything to sweep. For the sweeping thread. */
    boolean collect() {
        ConsumedDelivery unacked;
        while (waiting.size() < CAPACITY && (unacked = buffer.poll()) != null) {
            waiting.add(unacked);
        }
        return !waiting.isEmpty();
    }

    /**
     * @param alive the incarnations in the group, as asked before this call, so that a dead one's checkpoints are its last
     * @param committedBy what an incarnation has committed; it may block, and throw
     */
    void sweep(Set<String> alive, Function<String, Map<TopicPartition, OffsetAndMetadata>> committedBy) {
        long now = MonotonicClock.nowMs();
        Set<String> incarnations =
                waiting.stream().map(OrphanedDeliverySweeper::incarnationOf).collect(Collectors.toSet());
        if (missingSinceMs.size() > MAX_REMEMBERED_INCARNATIONS) {
            missingSinceMs.keySet().retainAll(incarnations);
        }
        Map<String, Map<TopicPartition, OffsetCheckpoint>> checkpoints = new HashMap<>();
        for (String incarnation : incarnations) {
            missingSinceMs.putIfAbsent(incarnation, now);
            Map<TopicPartition, OffsetCheckpoint> byPartition = new HashMap<>();
            committedBy
                    .apply(incarnation)
                    .forEach((partition, offset) -> byPartition.put(partition, OffsetCheckpoint.of(offset)));
            checkpoints.put(incarnation, byPartition);
        }
        missingSinceMs.keySet().removeAll(alive);
        List<ConsumedDelivery> batch = List.copyOf(waiting);
        waiting.clear();
        for (ConsumedDelivery unacked : batch) {
            String incarnation = incarnationOf(unacked);
            Long sinceMs = missingSinceMs.get(incarnation);
            OffsetCheckpoint checkpoint = checkpoints
                    .getOrDefault(incarnation, Map.of())
                    .getOrDefault(unacked.assigned().partition(), OffsetCheckpoint.START);
            if (unacked.assigned().isRevoked()) {
                unacked.drop();
            } else if (checkpoint.covers(unacked.offset())
                    && unacked.assigned().offsetTracker().matchesTopicId(checkpoint.topicId())) {
                unacked.settle();
            } else if (sinceMs != null && now - sinceMs >= graceMs && !retryPublisher.isCrowded()) {
                retryPublisher.orphan(unacked);
            } else {
                waiting.add(unacked);
            }
        }
    }

    /** After Kafka was out of reach, every bridge needs time to join again. */
    void forgetAbsences() {
        missingSinceMs.clear();
    }

    private static String incarnationOf(ConsumedDelivery unacked) {
        return BridgeId.incarnationOf(unacked.delivery().route());
    }
}
