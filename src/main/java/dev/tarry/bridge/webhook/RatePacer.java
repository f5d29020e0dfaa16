package dev.tarry.bridge.webhook;

import dev.tarry.schedule.Rate;
import org.jspecify.annotations.Nullable;

/** Keeps a route's rate for a backlog that is on its topic already, where the engine no longer limits it. A second's worth may go at once. */
final class RatePacer {
    private static final long BURST_MS = 1_000;

    private double nextAtMs = Double.NEGATIVE_INFINITY;

    boolean allows(@Nullable Rate rate, long nowMs) {
        // A rate that was raised must not wait out the old one's interval.
        nextAtMs = rate == null ? Double.NEGATIVE_INFINITY : Math.min(nextAtMs, nowMs + intervalMs(rate));
        return nextAtMs <= nowMs;
    }

    void sent(@Nullable Rate rate, long nowMs) {
        if (rate != null) {
            nextAtMs = Math.max(nextAtMs, (double) (nowMs - BURST_MS)) + intervalMs(rate);
        }
    }

    private static double intervalMs(Rate rate) {
        return (double) rate.periodMs() / rate.count();
    }
}
