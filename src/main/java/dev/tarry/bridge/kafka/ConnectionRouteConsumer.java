package dev.tarry.bridge.kafka;

import dev.tarry.bridge.common.ByteBudget;
import dev.tarry.error.Refusal;
import dev.tarry.format.DeliveryRecords;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.loop.MonotonicClock;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Route;
import dev.tarry.topics.StartupException;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.kafka.clients.consumer.CloseOptions;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;

/**
 * Reads the whole of the topic that connections' routes share, and picks out the deliveries for this bridge's
 * connections. It commits in a group of its own, which tells {@link OrphanedDeliverySweeper} what is left if this bridge
 * dies.
 *
 * <p>Pausing a shared partition for one slow connection would hold up all. So what does not fit in a connection's buffer
 * goes back to the engine, and returns after the retry delay.
 */
public final class ConnectionRouteConsumer implements BridgeJob, PartitionReader.Sink {
    private static final Duration START_WAIT = Duration.ofSeconds(30);
    private static final long REVIEW_EVERY_MS = 1000;

    private final int bufferCapacity;
    private final ByteBudget budget;
    private final BridgeId id;
    private final RetryPublisher retryPublisher;
    private final String topic;

    private final PartitionReader reader;
    private final Map<Route, PrefetchBuffer> buffers = new ConcurrentHashMap<>();
    private final AtomicLong opened = new AtomicLong();
    private long reviewAtMs;

    /** Returns once it knows where the topic ends, which is before any delivery for this incarnation. */
    public ConnectionRouteConsumer(
            PartitionReader reader,
            String topic,
            BridgeId id,
            int bufferCapacity,
            ByteBudget budget,
            RetryPublisher retryPublisher) {
        this.reader = reader;
        this.topic = topic;
        this.id = id;
        this.bufferCapacity = bufferCapacity;
        this.budget = budget;
        this.retryPublisher = retryPublisher;

        try {
            Set<TopicPartition> partitions = partitions(START_WAIT);
            reader.consumer().assign(partitions);
            reader.consumer()
                    .endOffsets(partitions, START_WAIT)
                    .forEach((partition, end) -> reader.open(partition, new OffsetCheckpoint(end, List.of()), this));
        } catch (KafkaException e) {
            KafkaClients.closeNow(reader.consumer());
            throw new StartupException("The bridge cannot read the topic " + topic + ": " + e.getMessage(), e);
        }
    }

    /** For any thread, as are {@link #open} and {@link #end}. */
    public Route newRoute() {
        return id.connectionRoute(opened.incrementAndGet());
    }

    public PrefetchBuffer open(Route route, Runnable onArrival) {
        PrefetchBuffer buffer = new PrefetchBuffer(bufferCapacity, budget);
        buffer.open(onArrival);
        buffers.put(route, buffer);
        return buffer;
    }

    public void end(Route route) {
        PrefetchBuffer buffer = buffers.remove(route);
        if (buffer != null) {
            buffer.close();
            buffer.drain().forEach(retryPublisher::orphan);
        }
    }

    public int queued() {
        return buffers.values().stream().mapToInt(PrefetchBuffer::size).sum();
    }

    @Override
    public long step() {
        if (reader.hasOutdatedConsumer()) {
            reader.replaceConsumer();
        }
        reader.read();
        // A bridge whose clients all name their routes leaves no group behind.
        if (opened.get() > 0) {
            reader.commit();
        }
        if (MonotonicClock.nowMs() >= reviewAtMs) {
            reviewAtMs = MonotonicClock.nowMs() + REVIEW_EVERY_MS;
            buffers.values().stream()
                    .filter(PrefetchBuffer::isStalledUnderPressure)
                    .forEach(buffer -> buffer.drain().forEach(unacked -> retryPublisher.postpone(unacked, 0)));
            openAddedPartitions();
        }
        return 0;
    }

    @Override
    public void finish() {
        reader.close(reader.partitions(), opened.get() > 0);
        reader.consumer().close(CloseOptions.timeout(PartitionReader.KAFKA_WAIT));
    }

    @Override
    public boolean offer(AssignedPartition assigned, ConsumerRecord<byte[], byte[]> record) {
        Delivery delivery = read(record);
        if (delivery == null || !BridgeId.incarnationOf(delivery.route()).equals(id.incarnation())) {
            return true;
        }
        PrefetchBuffer buffer = buffers.get(delivery.route());
        if (buffer != null && buffer.offer(delivery, assigned, record)) {
            return true;
        }
        if (!wantsMore()) {
            return false;
        }
        ConsumedDelivery unacked =
                ConsumedDelivery.open(delivery, assigned, record, ConsumedDelivery.sizeOf(delivery), budget::release);
        budget.take(unacked.bytes());
        if (buffer != null && buffer.isOpen()) {
            retryPublisher.postpone(unacked, 0);
        } else {
            retryPublisher.orphan(unacked);
        }
        return true;
    }

    @Override
    public boolean wantsMore() {
        return !retryPublisher.isCrowded();
    }

    @Override
    public void dropRevoked() {
        buffers.values().forEach(PrefetchBuffer::dropRevoked);
    }

    /** Null for a record that Tarry did not write. */
    static @Nullable Delivery read(ConsumerRecord<byte[], byte[]> record) {
        try {
            Delivery delivery = DeliveryRecords.read(null, record);
            return delivery.route().isConnection() ? delivery : null;
        } catch (Refusal foreign) {
            return null;
        }
    }

    private void openAddedPartitions() {
        Set<TopicPartition> all = partitions(PartitionReader.KAFKA_WAIT);
        all.addAll(reader.partitions());
        if (all.size() > reader.partitions().size()) {
            reader.consumer().assign(all);
            all.removeAll(reader.partitions());
            all.forEach(partition -> reader.open(partition, OffsetCheckpoint.START, this));
        }
    }

    private Set<TopicPartition> partitions(Duration wait) {
        // Partition 0 stands in while a broker has not yet heard of a new topic.
        Set<TopicPartition> partitions = new HashSet<>(Set.of(new TopicPartition(topic, 0)));
        reader.consumer()
                .partitionsFor(topic, wait)
                .forEach(info -> partitions.add(new TopicPartition(topic, info.partition())));
        return partitions;
    }
}
