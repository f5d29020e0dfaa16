package dev.tarry.bridge.kafka;

import dev.tarry.bridge.common.ByteBudget;
import dev.tarry.schedule.Delivery;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongConsumer;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.jspecify.annotations.Nullable;

/**
 * One route's deliveries that are read ahead and wait for a connection. A consumer's thread fills it and the event loop
 * empties it. It is only a cache of Kafka: whatever is evicted is read again.
 *
 * <p>A route may hold a quarter of the free memory, counting its deliveries in flight. Beyond a small allowance, it may
 * not use the budget's last quarter, nor its second half while all its clients let deliveries time out. So routes with
 * hung clients leave room for the others.
 */
public final class PrefetchBuffer {
    private static final long STALL_NANOS = TimeUnit.SECONDS.toNanos(1);
    private static final long ALLOWANCE_BYTES = 32 << 10;

    private final int capacity;
    private final ByteBudget budget;
    private final ArrayDeque<ConsumedDelivery> queue = new ArrayDeque<>();
    /** Includes the deliveries that have left the queue and are not yet settled or dropped. */
    private final AtomicLong bytes = new AtomicLong();

    private final LongConsumer release = this::release;
    private @Nullable Runnable taker;
    private boolean takerWaits;
    private long movedAtNanos = System.nanoTime();
    /** The size of the next delivery, if it was refused. Fetching it again is useless until it fits. */
    private int refusedBytes;

    private @Nullable Duration maxAge;

    private volatile boolean clientsSilent;

    public PrefetchBuffer(int capacity, ByteBudget budget) {
        this.capacity = capacity;
        this.budget = budget;
    }

    /** Starts taking deliveries. {@code onArrival} runs on a consumer's thread, after {@link #poll} found nothing. */
    synchronized void open(Runnable onArrival) {
        taker = onArrival;
        takerWaits = true;
    }

    /** Takes no more. What is queued stays until it is evicted or drained. */
    public synchronized void close() {
        taker = null;
    }

    synchronized boolean isOpen() {
        return taker != null;
    }

    /** Tells it whether every client of the route has let a delivery time out, and has settled none since. */
    public void setClientsSilent(boolean silent) {
        clientsSilent = silent;
    }

    /** Older deliveries go first, also into a full buffer, so that they can become dead letters before Kafka deletes them. */
    public synchronized void setMaxAge(Duration age) {
        maxAge = age;
    }

    /** Whether any delivery is queued here, in flight, or being written as a retry. */
    public boolean hasOutstanding() {
        return bytes.get() > 0;
    }

    /** False if it has no room, and then the offset is not opened. */
    synchronized boolean offer(Delivery delivery, AssignedPartition assigned, ConsumerRecord<?, ?> record) {
        Runnable onArrival = taker;
        int size = ConsumedDelivery.sizeOf(delivery);
        boolean isTooOld = record.timestamp() < oldestAllowedMs();
        boolean hasRoom = (queue.size() < capacity && bytes.get() < budget.free() / 4)
                || wantsOldestOf(assigned)
                || (isTooOld && queue.size() < 2L * capacity && bytes.get() < budget.free() / 3);
        if (onArrival == null || !hasRoom || !fits(size)) {
            refusedBytes = size;
            return false;
        }
        refusedBytes = 0;
        bytes.addAndGet(size);
        budget.take(size);
        ConsumedDelivery unacked = ConsumedDelivery.open(delivery, assigned, record, size, release);
        if (isTooOld) {
            queue.addFirst(unacked);
        } else {
            queue.add(unacked);
        }
        if (takerWaits || isTooOld) {
            takerWaits = false;
            movedAtNanos = System.nanoTime();
            onArrival.run();
        }
        return true;
    }

    /** With a maximum age, each partition's oldest delivery has to be seen, however many of the others' are queued. */
    synchronized boolean wantsOldestOf(AssignedPartition assigned) {
        return maxAge != null
                && taker != null
                && !budget.isTight()
                && !assigned.offsetTracker().hasOpen();
    }

    /**
     * Whether reading on is worth a fetch: true only well below the level at which {@link #offer} refuses. Never while
     * nobody takes from it, or it would take back the memory that its eviction freed for other routes.
     */
    synchronized boolean wantsMore() {
        return taker != null
                && queue.size() <= capacity / 2
                && bytes.get() < budget.free() / 5
                && fits(refusedBytes)
                && !isStalled();
    }

    public synchronized @Nullable ConsumedDelivery poll() {
        ConsumedDelivery unacked = queue.poll();
        takerWaits = unacked == null;
        movedAtNanos = System.nanoTime();
        return unacked;
    }

    /** The first, if it is past the maximum age. One that is left counts as not being taken. */
    public synchronized @Nullable ConsumedDelivery pollTooOld() {
        ConsumedDelivery first = queue.peek();
        return first == null || first.timestampMs() < oldestAllowedMs() ? poll() : null;
    }

    /** Moves those to the front that have passed the maximum age while they were queued. */
    public synchronized void moveTooOldToFront() {
        long oldestMs = oldestAllowedMs();
        if (maxAge != null && queue.stream().anyMatch(unacked -> unacked.timestampMs() < oldestMs)) {
            for (ConsumedDelivery unacked : drain()) {
                if (unacked.timestampMs() < oldestMs) {
                    queue.addFirst(unacked);
                } else {
                    queue.add(unacked);
                }
            }
        }
    }

    /** Whether memory is short while nobody takes from this buffer. */
    synchronized boolean isStalledUnderPressure() {
        return budget.isTight() && isStalled();
    }

    /** Drops everything queued, to be read again. Only for the thread that reads its partitions. */
    synchronized void evict() {
        for (ConsumedDelivery unacked : drain()) {
            unacked.assigned().offsetTracker().rewindTo(unacked.offset());
            unacked.drop();
        }
    }

    synchronized void dropRevoked() {
        for (ConsumedDelivery unacked : drain()) {
            if (unacked.assigned().isRevoked()) {
                unacked.drop();
            } else {
                queue.add(unacked);
            }
        }
    }

    synchronized List<ConsumedDelivery> drain() {
        if (queue.isEmpty()) {
            return List.of();
        }
        List<ConsumedDelivery> drained = new ArrayList<>(queue);
        queue.clear();
        return drained;
    }

    /** Whether the last {@link #poll} found nothing, so that the next arrival is announced. */
    public synchronized boolean isTakerWaiting() {
        return takerWaits;
    }

    synchronized int size() {
        return queue.size();
    }

    private boolean isStalled() {
        return !takerWaits && System.nanoTime() - movedAtNanos > STALL_NANOS;
    }

    private long oldestAllowedMs() {
        return maxAge == null ? Long.MIN_VALUE : System.currentTimeMillis() - maxAge.toMillis();
    }

    /** With a maximum age it may read one delivery, however large, to probe with or to expire. */
    private boolean fits(int size) {
        boolean needsOne = maxAge != null && !hasOutstanding();
        return !budget.isTight()
                || bytes.get() + size <= ALLOWANCE_BYTES
                || ((!clientsSilent || needsOne) && budget.hasRoomAboveReserve(size));
    }

    private void release(long count) {
        bytes.addAndGet(-count);
        budget.release(count);
    }
}
