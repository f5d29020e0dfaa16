package dev.tarry.loop;

import java.time.Duration;

/** Lets a log line through once in a while, so that a flood or an outage cannot fill the log. For any thread. */
public final class LogRateLimiter {
    private final long gapNanos;
    private long nextNanos = System.nanoTime();

    /** Once in ten seconds. */
    public LogRateLimiter() {
        this(Duration.ofSeconds(10));
    }

    public LogRateLimiter(Duration gap) {
        gapNanos = gap.toNanos();
    }

    /** True the first time, and then once a gap has passed since it was last true. */
    public synchronized boolean allows() {
        long now = System.nanoTime();
        if (now - nextNanos < 0) {
            return false;
        }
        nextNanos = now + gapNanos;
        return true;
    }
}
