package dev.tarry.engine.streams;

import java.time.Clock;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** Each stream thread's {@link StreamThreadPacer}. Streams makes tasks and clients apart, and their thread is all they share. */
public final class PacerRegistry {
    private final Map<Thread, StreamThreadPacer> paces = new ConcurrentHashMap<>();
    private final Clock clock;
    private final long tickMs;

    public PacerRegistry(Clock clock, long tickMs) {
        this.clock = clock;
        this.tickMs = tickMs;
    }

    public StreamThreadPacer current() {
        return paces.computeIfAbsent(Thread.currentThread(), thread -> new StreamThreadPacer(clock, tickMs));
    }

    /** The longest that any living thread has gone without polling. */
    public Duration longestSilence() {
        paces.keySet().removeIf(thread -> !thread.isAlive());
        return Duration.ofNanos(paces.values().stream()
                .mapToLong(StreamThreadPacer::silentNanos)
                .max()
                .orElse(0));
    }
}
