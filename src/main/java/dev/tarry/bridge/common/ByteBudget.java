package dev.tarry.bridge.common;

import java.util.concurrent.atomic.AtomicLong;

/**
 * The memory that clients can make the process hold: unfinished lines, unanswered requests, unsent output and
 * deliveries. Each holder may grow only to a fraction of what is still free, so the more there are, the less each gets,
 * and some always remains for a newcomer.
 */
public final class ByteBudget {
    private final long limit;
    private final AtomicLong used = new AtomicLong();

    public ByteBudget(long limit) {
        this.limit = limit;
    }

    /** Counts bytes that are held already. */
    public void take(long bytes) {
        used.addAndGet(bytes);
    }

    public void release(long bytes) {
        used.addAndGet(-bytes);
    }

    public long limit() {
        return limit;
    }

    public long used() {
        return used.get();
    }

    public long free() {
        return Math.max(0, limit - used.get());
    }

    /** Whether this much more fits without using the last quarter, which is reserved for small holders. */
    public boolean hasRoomAboveReserve(long bytes) {
        return free() - bytes >= limit / 4;
    }

    /** Whether over half is used. Memory is then taken back from holders that make no progress. */
    public boolean isTight() {
        return used.get() > limit / 2;
    }
}
