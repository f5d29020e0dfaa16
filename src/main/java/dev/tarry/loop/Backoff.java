package dev.tarry.loop;

import java.util.concurrent.ThreadLocalRandom;

/** Exponential backoff with jitter. For one thread at a time. */
public final class Backoff {
    private final long firstMs;
    private final long maxMs;
    private long ceilingMs;

    public Backoff(long firstMs, long maxMs) {
        this.firstMs = firstMs;
        this.maxMs = maxMs;
    }

    /** The pause after one more failure: between half of the ceiling and all of it. The ceiling doubles each time. */
    public long nextMs() {
        ceilingMs = Math.min(maxMs, Math.max(firstMs, 2 * ceilingMs));
        return ThreadLocalRandom.current().nextLong(ceilingMs / 2, ceilingMs + 1);
    }

    /** Call after a success. */
    public void reset() {
        ceilingMs = 0;
    }
}
