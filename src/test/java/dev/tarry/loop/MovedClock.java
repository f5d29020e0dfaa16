package dev.tarry.loop;

import java.time.Duration;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;

/** A clock for loops that stands still until a test moves it. */
public final class MovedClock implements LoopClock {
    private final AtomicLong nanos = new AtomicLong();
    private final AtomicLong parks = new AtomicLong();
    private volatile long askedNanos;

    public void advance(Duration by) {
        nanos.addAndGet(by.toNanos());
    }

    /** Waits until a loop is certain to be pausing at the present time, and returns what is left of its pause. */
    Duration awaitPause() {
        long before = parks.get();
        SupervisedLoopTest.soon().until(() -> parks.get() > before + 1);
        return Duration.ofNanos(askedNanos);
    }

    @Override
    public long nanoTime() {
        return nanos.get();
    }

    @Override
    public void parkNanos(long wanted) {
        askedNanos = wanted;
        parks.incrementAndGet();
        LockSupport.parkNanos(1_000_000);
    }
}
