package dev.tarry.engine.streams;

import org.apache.kafka.common.utils.Time;

/**
 * Time for Streams' own timers, which never steps. On the system clock, a step back by an hour would stop punctuations
 * and commits for an hour.
 */
public final class MonotonicTime implements Time {
    private final long startMs = System.currentTimeMillis();
    private final long startNanos = System.nanoTime();

    @Override
    public long milliseconds() {
        return startMs + (System.nanoTime() - startNanos) / 1_000_000;
    }

    @Override
    public long nanoseconds() {
        return System.nanoTime();
    }

    @Override
    public void sleep(long ms) {
        Time.SYSTEM.sleep(ms);
    }
}
