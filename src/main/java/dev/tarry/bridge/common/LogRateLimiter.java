package dev.tarry.bridge.common;

import java.util.concurrent.TimeUnit;

/** Lets a log line through once in ten seconds, so that a flood or an outage cannot fill the log. */
public final class LogRateLimiter {
    private static final long GAP_NANOS = TimeUnit.SECONDS.toNanos(10);

    private long nextNanos = System.nanoTime();

    public synchronized boolean allows() {
        long now = System.nanoTime();
        if (now - nextNanos < 0) {
            return false;
        }
        nextNanos = now + GAP_NANOS;
        return true;
    }
}
