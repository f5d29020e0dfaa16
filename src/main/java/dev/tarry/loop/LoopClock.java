package dev.tarry.loop;

import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;

/** The time by which loops pause and are judged. Setting the system clock does not move it, and a test can. */
public interface LoopClock {
    LoopClock SYSTEM = System::nanoTime;

    long nanoTime();

    /** As {@link LockSupport#parkNanos}, so it may return early. */
    default void parkNanos(long nanos) {
        LockSupport.parkNanos(nanos);
    }

    default long nowMs() {
        return TimeUnit.NANOSECONDS.toMillis(nanoTime());
    }

    default void parkMs(long ms) {
        parkNanos(TimeUnit.MILLISECONDS.toNanos(ms));
    }
}
