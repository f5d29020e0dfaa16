package dev.tarry.engine.streams;

import java.time.Clock;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.LongSupplier;

/** Finds each stream thread's pacer. Streams creates tasks and clients separately, and their thread is all they share. */
public final class PacerRegistry {
    private final Map<Thread, StreamThreadPacer> pacers = new ConcurrentHashMap<>();
    private final Clock clock;
    private final LongSupplier nanoClock;
    private final long tickMs;

    public PacerRegistry(Clock clock, LongSupplier nanoClock, long tickMs) {
        this.clock = clock;
        this.nanoClock = nanoClock;
        this.tickMs = tickMs;
    }

    public StreamThreadPacer current() {
        return pacers.computeIfAbsent(
                Thread.currentThread(), thread -> new StreamThreadPacer(clock, nanoClock, tickMs));
    }

    /** Empty on any thread but a stream thread that has polled. */
    Optional<StreamThreadPacer> currentIfAny() {
        return Optional.ofNullable(pacers.get(Thread.currentThread()));
    }

    /** The longest that any living thread has gone without polling. */
    public Duration longestTimeSincePoll() {
        pacers.keySet().removeIf(thread -> !thread.isAlive());
        return Duration.ofNanos(pacers.values().stream()
                .mapToLong(StreamThreadPacer::nanosSinceLastPoll)
                .max()
                .orElse(0));
    }
}
