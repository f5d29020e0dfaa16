package dev.tarry.bridge.kafka;

import dev.tarry.bridge.common.ByteBudget;
import dev.tarry.schedule.Delivery;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * One route's deliveries that are read ahead and wait for a connection. A reader's thread fills it and the event loop
 * empties it. It is only a cache of Kafka: whatever is shed is read again.
 */
public final class PrefetchBuffer {
    private static final long STALL_NANOS = TimeUnit.SECONDS.toNanos(1);

    private final int capacity;
    private final ByteBudget budget;
    private final ArrayDeque<UnackedDelivery> queue = new ArrayDeque<>();
    /** Also of the parcels that have left the queue and are not ended. */
    private final AtomicLong bytes = new AtomicLong();

    private final LongConsumer release = this::release;
    private @Nullable Runnable taker;
    private boolean takerWaits;
    private long movedAtNanos = System.nanoTime();

    PrefetchBuffer(int capacity, ByteBudget budget) {
        this.capacity = capacity;
        this.budget = budget;
    }

    /** Starts taking deliveries. {@code onArrival} runs on a reader's thread, after {@link #poll} found nothing. */
    synchronized void open(Runnable onArrival) {
        taker = onArrival;
        takerWaits = true;
    }

    /** Takes no more. What is queued stays until it is shed or drained. */
    public synchronized void close() {
        taker = null;
    }

    synchronized boolean isOpen() {
        return taker != null;
    }

    /** False if it has no room, and then the offset is not opened. */
    synchronized boolean offer(Delivery delivery, AssignedPartition assigned, long offset) {
        Runnable onArrival = taker;
        if (onArrival == null || queue.size() >= capacity || bytes.get() >= budget.free() / 4) {
            return false;
        }
        UnackedDelivery unacked = UnackedDelivery.open(delivery, assigned, offset, release);
        bytes.addAndGet(unacked.bytes());
        budget.take(unacked.bytes());
        queue.add(unacked);
        if (takerWaits) {
            takerWaits = false;
            movedAtNanos = System.nanoTime();
            onArrival.run();
        }
        return true;
    }

    /** Whether reading on is worth a fetch: true only well below the level at which {@link #offer} refuses. */
    synchronized boolean wantsMore() {
        return taker != null
                && queue.size() <= capacity / 2
                && bytes.get() < budget.free() / 5
                && !isStalledUnderPressure();
    }

    public synchronized @Nullable UnackedDelivery poll() {
        UnackedDelivery unacked = queue.poll();
        takerWaits = unacked == null;
        movedAtNanos = System.nanoTime();
        return unacked;
    }

    /** Whether memory is short while nobody takes from this feed. */
    synchronized boolean isStalledUnderPressure() {
        return budget.isTight() && !takerWaits && System.nanoTime() - movedAtNanos > STALL_NANOS;
    }

    /** Gives everything queued back to Kafka. Only for the thread that reads its lanes. */
    synchronized void evict() {
        for (UnackedDelivery unacked : drain()) {
            unacked.assigned().offsetTracker().rewindTo(unacked.offset());
            unacked.drop();
        }
    }

    synchronized void dropRevoked() {
        for (UnackedDelivery unacked : drain()) {
            if (unacked.assigned().isRevoked()) {
                unacked.drop();
            } else {
                queue.add(unacked);
            }
        }
    }

    synchronized List<UnackedDelivery> drain() {
        if (queue.isEmpty()) {
            return List.of();
        }
        List<UnackedDelivery> parcels = new ArrayList<>(queue);
        queue.clear();
        return parcels;
    }

    synchronized int size() {
        return queue.size();
    }

    private void release(long count) {
        bytes.addAndGet(-count);
        budget.release(count);
    }
}
