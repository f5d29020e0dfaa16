package dev.tarry.loop;

import java.time.Duration;

/** Lets a log line through once in a while, so that a flood or an outage cannot fill the log. For any thread. */
public final class LogRateLimiter {
    private final long gapNanos;
    private final int lines;
    private long nextNanos = System.nanoTime();
    private int left;

    /** Once in ten seconds. */
    public LogRateLimiter() {
        this(Duration.ofSeconds(10));
    }

    public LogRateLimiter(Duration gap) {
        this(gap, 1);
    }

    public LogRateLimiter(Duration gap, int lines) {
        gapNanos = gap.toNanos();
        this.lines = lines;
    }

    /** True for the first {@code lines} calls, and for as many again once a gap has passed since the first of those. */
    public synchronized boolean allows() {
        long now = System.nanoTime();
        if (now - nextNanos >= 0) {
            nextNanos = now + gapNanos;
            left = lines;
        }
        if (left == 0) {
            return false;
        }
        left--;
        return true;
    }
}
