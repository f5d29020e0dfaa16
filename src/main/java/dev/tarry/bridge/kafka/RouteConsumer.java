package dev.tarry.bridge.kafka;

import dev.tarry.error.Refusal;
import dev.tarry.format.DeliveryRecords;
import dev.tarry.loop.LogRateLimiter;
import dev.tarry.loop.MonotonicClock;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.TopicState;
import dev.tarry.topics.routes.RouteTopics;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;
import org.apache.kafka.clients.consumer.CloseOptions;
import org.apache.kafka.clients.consumer.ConsumerRebalanceListener;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.TopicPartition;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Reads the topics of the routes that have clients here into their prefetch buffers, as one member of the bridges' group.
 *
 * <p>It is always subscribed to the connections' topic, for {@link OrphanedDeliverySweeper}. That also keeps it in the
 * group, so a first client never waits out the delay that a broker puts before an empty group's first rebalance.
 */
public final class RouteConsumer implements BridgeJob, ConsumerRebalanceListener {
    private static final Logger LOG = LoggerFactory.getLogger(RouteConsumer.class);
    private static final long REVIEW_EVERY_MS = 10;
    private static final long LEAVE_WAIT_MS = 3000;

    private final TopicNames names;
    private final RouteTopics routes;
    private final Supplier<PrefetchBuffer> buffers;
    private final PartitionReader.Sink orphans;

    private final PartitionReader reader;
    private final Map<Route, Source> sources = new ConcurrentHashMap<>();
    private final AtomicReference<Map<TopicPartition, OffsetAndMetadata>> idleOffsets = new AtomicReference<>(Map.of());
    private final Set<TopicPartition> unopened = new HashSet<>();
    private final LogRateLimiter warnings = new LogRateLimiter();
    private Map<String, PartitionReader.Sink> subscribed = Map.of();
    private long reviewAtMs;
    private volatile boolean joined;

    private static final class Source implements PartitionReader.Sink {
        final Route route;
        final PrefetchBuffer buffer;
        final String topic;
        final String retryTopic;
        long leaveByMs;

        Source(Route route, PrefetchBuffer buffer, TopicNames names) {
            this.route = route;
            this.buffer = buffer;
            topic = names.topicOf(route);
            retryTopic = names.retryTopicOf(route);
        }

        @Override
        public boolean offer(AssignedPartition assigned, ConsumerRecord<byte[], byte[]> record) {
            return buffer.offer(DeliveryRecords.read(route, record), assigned, record);
        }

        @Override
        public boolean wantsMore() {
            return buffer.wantsMore();
        }

        @Override
        public boolean wantsOldestOf(AssignedPartition assigned) {
            return buffer.wantsOldestOf(assigned);
        }

        @Override
        public void dropRevoked() {
            buffer.dropRevoked();
        }
    }

    public RouteConsumer(
            PartitionReader reader,
            TopicNames names,
            RouteTopics routes,
            Supplier<PrefetchBuffer> buffers,
            OrphanedDeliverySweeper orphans) {
        this.reader = reader;
        this.names = names;
        this.routes = routes;
        this.buffers = buffers;
        this.orphans = orphans;
    }

    /** Starts reading a route, until its buffer is closed. For any thread. */
    public PrefetchBuffer open(Route route, Runnable onArrival) {
        return sources.compute(route, (key, known) -> {
                    Source source = known != null ? known : new Source(route, buffers.get(), names);
                    source.buffer.open(onArrival);
                    return source;
                })
                .buffer;
    }

    /** Commits offsets of partitions that nobody reads. Only a member of the group may. For any thread. */
    void commitIdle(Map<TopicPartition, OffsetAndMetadata> offsets) {
        idleOffsets.set(offsets);
    }

    public boolean hasJoined() {
        return joined;
    }

    public int queued() {
        return sources.values().stream()
                .mapToInt(source -> source.buffer.size())
                .sum();
    }

    public boolean reads(Route route) {
        return sources.containsKey(route);
    }

    public int routes() {
        return sources.size();
    }

    @Override
    public long step() {
        if (reader.hasOutdatedConsumer()) {
            onPartitionsLost(List.copyOf(reader.partitions()));
            reader.replaceConsumer();
            unopened.clear();
            subscribed = Map.of();
            reviewAtMs = 0;
        }
        long now = MonotonicClock.nowMs();
        if (now >= reviewAtMs) {
            reviewAtMs = now + REVIEW_EVERY_MS;
            review(now);
        }
        reader.read();
        reader.commit();
        commitIdleOffsets();
        openAssigned();
        return 0;
    }

    @Override
    public void finish() {
        joined = false;
        reader.close(reader.partitions(), true);
        reader.consumer()
                .close(CloseOptions.timeout(PartitionReader.KAFKA_WAIT)
                        .withGroupMembershipOperation(CloseOptions.GroupMembershipOperation.LEAVE_GROUP));
    }

    @Override
    public void onPartitionsAssigned(Collection<TopicPartition> partitions) {
        partitions.forEach(reader::hold);
        unopened.addAll(partitions);
        joined = true;
    }

    @Override
    public void onPartitionsRevoked(Collection<TopicPartition> partitions) {
        partitions.forEach(unopened::remove);
        reader.close(partitions, true);
    }

    @Override
    public void onPartitionsLost(Collection<TopicPartition> partitions) {
        joined = false;
        partitions.forEach(unopened::remove);
        reader.close(partitions, false);
    }

    /** Makes the subscription follow the clients. */
    private void review(long now) {
        Map<String, PartitionReader.Sink> wanted = new HashMap<>();
        wanted.put(names.connections(), orphans);
        Set<String> read = new HashSet<>();
        reader.partitions().forEach(partition -> read.add(partition.topic()));
        for (Source source : sources.values()) {
            boolean open = source.buffer.isOpen();
            if (!open || source.buffer.isStalledUnderPressure()) {
                source.buffer.evict();
            }
            if (open) {
                source.leaveByMs = now + LEAVE_WAIT_MS;
            } else if (leave(source, now)) {
                continue;
            }
            if (read.contains(source.topic) || isReadable(source, source.topic, false)) {
                wanted.put(source.topic, source);
            }
            if (read.contains(source.retryTopic) || isReadable(source, source.retryTopic, true)) {
                wanted.put(source.retryTopic, source);
            }
        }
        if (!wanted.keySet().equals(subscribed.keySet())) {
            reader.consumer().subscribe(wanted.keySet(), this);
        }
        subscribed = wanted;
    }

    /** Stops reading a route once its open deliveries have been written as retries, and that has been committed. */
    private boolean leave(Source source, long now) {
        if (now < source.leaveByMs
                && !(reader.isFullyCommitted(source.topic) && reader.isFullyCommitted(source.retryTopic))) {
            return false;
        }
        if (sources.computeIfPresent(source.route, (route, same) -> same.buffer.isOpen() ? same : null) != null) {
            return false;
        }
        // A client may be back before the group takes the partitions away, and then has a new buffer.
        List<TopicPartition> partitions = reader.partitions().stream()
                .filter(partition -> partition.topic().equals(source.topic)
                        || partition.topic().equals(source.retryTopic))
                .toList();
        reader.close(partitions, true);
        partitions.forEach(reader::hold);
        unopened.addAll(partitions);
        return true;
    }

    /** Asking for the state also creates the topic if it is missing. */
    private boolean isReadable(Source source, String topic, boolean retry) {
        TopicState state = routes.state(source.route, retry);
        if (state instanceof TopicState.Ready || subscribed.containsKey(topic)) {
            return true;
        }
        if (state instanceof TopicState.Unavailable why && warnings.allows()) {
            LOG.warn("Clients of the route {} wait for its topic: {}", Refusal.quote(source.route), why.reason());
        }
        return false;
    }

    private void openAssigned() {
        Set<TopicPartition> partitions = new HashSet<>(unopened);
        partitions.removeIf(partition -> !subscribed.containsKey(partition.topic()));
        if (partitions.isEmpty()) {
            return;
        }
        Map<TopicPartition, OffsetAndMetadata> committed =
                reader.consumer().committed(partitions, PartitionReader.KAFKA_WAIT);
        for (TopicPartition partition : partitions) {
            PartitionReader.Sink sink = subscribed.get(partition.topic());
            if (sink != null && unopened.remove(partition)) {
                reader.open(partition, OffsetCheckpoint.of(committed.get(partition)), sink);
            }
        }
    }

    private void commitIdleOffsets() {
        Map<TopicPartition, OffsetAndMetadata> offsets = new HashMap<>(idleOffsets.getAndSet(Map.of()));
        offsets.keySet().removeIf(partition -> subscribed.containsKey(partition.topic()));
        if (!offsets.isEmpty()) {
            reader.consumer().commitAsync(offsets, (done, error) -> {
                if (error != null) {
                    LOG.debug("Keeping idle offsets failed and will be repeated: {}", error.toString());
                }
            });
        }
    }
}
