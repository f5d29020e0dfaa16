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

    public long used() {
        return used.get();
    }

    public long free() {
        return Math.max(0, limit - used.get());
    }

    /** Whether a line may grow by this much. The last quarter is kept for work that is sure to end. */
    public boolean hasRoomForLine(long bytes) {
        return free() - bytes >= limit / 4;
    }

    /** While this holds, whoever sits on memory without making progress loses it. */
    public boolean isTight() {
        return used.get() > limit / 2;
    }
}
