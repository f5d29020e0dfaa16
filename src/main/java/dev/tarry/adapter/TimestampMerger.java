package dev.tarry.adapter;

import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.PriorityQueue;
import org.apache.kafka.clients.consumer.Consumer;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.common.TopicPartition;

/**
 * Merges partitions by timestamp, so that a cancel follows its schedule even when another partitioner placed it and
 * both lay unread. A record is let out once no partition can still have an earlier one: each has a record waiting here,
 * or has been read to its end. A partition's own order never changes.
 */
final class TimestampMerger {
    /** A partition whose leader is gone holds up the others for this long, once. */
    private static final long PATIENCE_NANOS = Duration.ofSeconds(10).toNanos();

    private static final Comparator<PartitionQueue> EARLIEST = Comparator.<PartitionQueue>comparingLong(
                    partitionQueue -> partitionQueue.waiting.getFirst().timestamp())
            .thenComparing(partitionQueue -> partitionQueue.waiting.getFirst().value() == null);

    private static final class PartitionQueue {
        final TopicPartition partition;
        final ArrayDeque<ConsumerRecord<byte[], byte[]>> waiting = new ArrayDeque<>();
        long awaitedSinceNanos = System.nanoTime();

        PartitionQueue(TopicPartition partition) {
            this.partition = partition;
        }
    }

    private final Consumer<byte[], byte[]> consumer;
    private final Map<TopicPartition, PartitionQueue> lanes = new HashMap<>();

    TimestampMerger(Consumer<byte[], byte[]> consumer, Collection<TopicPartition> partitions) {
        this.consumer = consumer;
        partitions.forEach(partition -> lanes.put(partition, new PartitionQueue(partition)));
    }

    /** Takes a poll's records and returns those whose turn has come. Each partition holds back at most one poll. */
    List<ConsumerRecord<byte[], byte[]>> pass(ConsumerRecords<byte[], byte[]> polled) {
        PriorityQueue<PartitionQueue> heads = new PriorityQueue<>(EARLIEST);
        boolean blocked = false;
        for (PartitionQueue partitionQueue : lanes.values()) {
            partitionQueue.waiting.addAll(polled.records(partitionQueue.partition));
            if (partitionQueue.waiting.isEmpty()) {
                blocked |= isAwaited(partitionQueue);
            } else {
                partitionQueue.awaitedSinceNanos = System.nanoTime();
                heads.add(partitionQueue);
            }
        }
        List<ConsumerRecord<byte[], byte[]>> ready = new ArrayList<>();
        while (!blocked && !heads.isEmpty()) {
            PartitionQueue partitionQueue = heads.remove();
            ready.add(partitionQueue.waiting.removeFirst());
            if (partitionQueue.waiting.isEmpty()) {
                blocked = isAwaited(partitionQueue);
            } else {
                heads.add(partitionQueue);
            }
        }
        for (PartitionQueue partitionQueue : lanes.values()) {
            if (partitionQueue.waiting.isEmpty()) {
                consumer.resume(List.of(partitionQueue.partition));
            } else {
                consumer.pause(List.of(partitionQueue.partition));
            }
        }
        return ready;
    }

    /** The offset to go on from. It is past transaction markers, so it reaches the partition's end. */
    long nextOffset(TopicPartition partition) {
        var head = Objects.requireNonNull(lanes.get(partition)).waiting.peekFirst();
        return head != null ? head.offset() : consumer.position(partition);
    }

    private boolean isAwaited(PartitionQueue partitionQueue) {
        if (consumer.currentLag(partitionQueue.partition).orElse(1) <= 0) {
            partitionQueue.awaitedSinceNanos = System.nanoTime();
            return false;
        }
        return System.nanoTime() - partitionQueue.awaitedSinceNanos < PATIENCE_NANOS;
    }
}
