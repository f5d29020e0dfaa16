package dev.tarry.adapter;

import dev.tarry.format.DeliveryRecords;
import dev.tarry.kafka.BoundedConsumer;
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
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.common.TopicPartition;

/**
 * Merges partitions by timestamp, so that a cancel follows its schedule even when another partitioner placed it and
 * both lay unread. A record is released once no partition can still have an earlier one: each has a record waiting here,
 * or has been read to its end. A partition's own order never changes.
 */
final class TimestampMerger {
    /** A partition whose leader is gone holds up the others for this long, once. */
    private static final long MAX_WAIT_NANOS = Duration.ofSeconds(10).toNanos();

    /** What a record costs beyond its bytes, in objects here and in the commands that it becomes. */
    private static final int OVERHEAD_BYTES = 256;

    private static final Comparator<ReadAheadQueue> EARLIEST = Comparator.<ReadAheadQueue>comparingLong(
                    queue -> queue.waiting.getFirst().timestamp())
            .thenComparing(queue -> queue.waiting.getFirst().value() == null);

    private static final class ReadAheadQueue {
        final TopicPartition partition;
        final ArrayDeque<ConsumerRecord<byte[], byte[]>> waiting = new ArrayDeque<>();
        long bytes;
        long awaitedSinceNanos = System.nanoTime();

        ReadAheadQueue(TopicPartition partition) {
            this.partition = partition;
        }
    }

    private final BoundedConsumer consumer;
    private final long maxWaitingBytes;
    private final Map<TopicPartition, ReadAheadQueue> queues = new HashMap<>();
    private boolean moreReady;

    /** @param maxWaitingBytes how much may wait here between polls, beyond one record of each partition */
    TimestampMerger(BoundedConsumer consumer, Collection<TopicPartition> partitions, long maxWaitingBytes) {
        this.consumer = consumer;
        this.maxWaitingBytes = maxWaitingBytes;
        partitions.forEach(partition -> queues.put(partition, new ReadAheadQueue(partition)));
    }

    /** Takes a poll's records and returns those whose turn has come, until they reach {@code maxBytes}. */
    List<ConsumerRecord<byte[], byte[]>> pass(ConsumerRecords<byte[], byte[]> polled, long maxBytes) {
        PriorityQueue<ReadAheadQueue> heads = new PriorityQueue<>(EARLIEST);
        boolean blocked = false;
        for (ReadAheadQueue queue : queues.values()) {
            for (ConsumerRecord<byte[], byte[]> record : polled.records(queue.partition)) {
                queue.waiting.add(record);
                queue.bytes += sizeOf(record);
            }
            if (queue.waiting.isEmpty()) {
                blocked |= isAwaited(queue);
            } else {
                queue.awaitedSinceNanos = System.nanoTime();
                heads.add(queue);
            }
        }
        List<ConsumerRecord<byte[], byte[]>> ready = new ArrayList<>();
        long readyBytes = 0;
        while (!blocked && !heads.isEmpty() && readyBytes < maxBytes) {
            ReadAheadQueue queue = heads.remove();
            ConsumerRecord<byte[], byte[]> record = queue.waiting.removeFirst();
            long bytes = sizeOf(record);
            ready.add(record);
            readyBytes += bytes;
            queue.bytes -= bytes;
            if (queue.waiting.isEmpty()) {
                blocked = isAwaited(queue);
            } else {
                heads.add(queue);
            }
        }
        moreReady = !blocked && !heads.isEmpty();
        trim();
        for (ReadAheadQueue queue : queues.values()) {
            if (queue.waiting.isEmpty()) {
                consumer.resume(List.of(queue.partition));
            } else {
                consumer.pause(List.of(queue.partition));
            }
        }
        return ready;
    }

    /** Whether the last pass was ended by its size, so that the next needs no new records. */
    boolean hasMoreReady() {
        return moreReady;
    }

    /** The offset to go on from. It is past transaction markers, so it reaches the partition's end. */
    long nextOffset(TopicPartition partition) {
        var head = Objects.requireNonNull(queues.get(partition)).waiting.peekFirst();
        return head != null ? head.offset() : consumer.position(partition);
    }

    /** If too much waits, each partition keeps an equal part, and the rest is read again later. */
    private void trim() {
        if (queues.values().stream().mapToLong(queue -> queue.bytes).sum() <= maxWaitingBytes) {
            return;
        }
        for (ReadAheadQueue queue : queues.values()) {
            ConsumerRecord<byte[], byte[]> dropped = null;
            while (queue.waiting.size() > 1 && queue.bytes > maxWaitingBytes / queues.size()) {
                dropped = queue.waiting.removeLast();
                queue.bytes -= sizeOf(dropped);
            }
            if (dropped != null) {
                consumer.pauseAt(queue.partition, dropped.offset());
            }
        }
    }

    private static long sizeOf(ConsumerRecord<byte[], byte[]> record) {
        return OVERHEAD_BYTES + DeliveryRecords.recordBytes(record.key(), record.value(), record.headers());
    }

    private boolean isAwaited(ReadAheadQueue queue) {
        if (consumer.currentLag(queue.partition).orElse(1) <= 0) {
            queue.awaitedSinceNanos = System.nanoTime();
            return false;
        }
        return System.nanoTime() - queue.awaitedSinceNanos < MAX_WAIT_NANOS;
    }
}
