package dev.tarry.loop;

/** A clock for time-outs, which setting the system's time does not move. */
public final class MonotonicClock {
    private static final long ORIGIN_NANOS = System.nanoTime();

    private MonotonicClock() {}

    /** Never negative, so 0 stands for "long ago" in a deadline. */
    public static long nowMs() {
        return (System.nanoTime() - ORIGIN_NANOS) / 1_000_000;
    }
}
