package dev.tarry.client;

import static dev.tarry.client.RetryRecords.require;

import java.time.Duration;

/** The wait before each retry of {@link RetryRecords} and {@code @TarryRetry}, and its jitter. */
record RetryBackoff(Duration first, double factor, Duration max) {
    private static final Duration MAX_DELAY = Duration.ofDays(365);

    /** Jitter adds up to this part of a delay, so that records which failed together do not return together. */
    private static final int JITTER_DIVISOR = 10;

    static final RetryBackoff DEFAULT = new RetryBackoff(Duration.ofSeconds(10), 2, Duration.ofHours(1));

    RetryBackoff {
        require(!first.isNegative(), "the delay is negative");
        require(factor >= 1 && Double.isFinite(factor), "the multiplier is " + factor + "; it must be at least 1");
        require(max.compareTo(first) >= 0, "the longest delay is shorter than the first; raise it");
        require(max.compareTo(MAX_DELAY) <= 0, "the longest delay is over 365 days");
    }

    long delayMs(int failedAttempt) {
        return (long) Math.min(first.toMillis() * Math.pow(factor, failedAttempt - 1), (double) max.toMillis());
    }

    static long jitterMs(long delayMs) {
        return delayMs / JITTER_DIVISOR;
    }
}
