package dev.tarry.loop;

import java.time.Duration;
import java.util.Comparator;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Makes the loops of one engine, bridge or server, and says when one has died, is stuck or keeps failing. */
public final class Supervisor {
    /** Longer than any wait for Kafka. A thread that is silent for this long will not come back by itself. */
    public static final Duration STUCK_AFTER = Duration.ofMinutes(5);

    private static final Logger LOG = LoggerFactory.getLogger(Supervisor.class);
    private static final long FAILING_AFTER_NANOS = TimeUnit.SECONDS.toNanos(10);

    private final LoopClock clock;
    private final Set<SupervisedLoop> running = ConcurrentHashMap.newKeySet();
    private final CompletableFuture<Throwable> failure = new CompletableFuture<>();

    public Supervisor() {
        this(LoopClock.SYSTEM);
    }

    public Supervisor(LoopClock clock) {
        this.clock = clock;
    }

    /** A loop that has not been started. Its thread has this name. */
    public SupervisedLoop loop(String name, Job job) {
        return new SupervisedLoop(this, clock, name, job);
    }

    public LoopClock clock() {
        return clock;
    }

    /** Completes when a loop dies, or with what is passed to {@link #fail}. The owner should then be closed. */
    public CompletableFuture<Throwable> failure() {
        return failure;
    }

    /** For a part that has stopped for good in another way than by the death of a loop. */
    public void fail(Throwable cause) {
        failure.complete(cause);
    }

    /** Why only a restart can help, or null. */
    public @Nullable String whyNotLive() {
        Throwable failed = failure.getNow(null);
        if (failed != null) {
            return String.valueOf(failed.getMessage());
        }
        for (SupervisedLoop loop : running) {
            Duration stuck = Duration.ofNanos(loop.nanosStuck());
            if (stuck.compareTo(STUCK_AFTER) > 0) {
                return "a background thread has been stuck for " + stuck.toSeconds() + " s: " + loop.name();
            }
        }
        return null;
    }

    /** What does not work because a loop has been failing for some seconds, or null. */
    public @Nullable String describeFailing() {
        return failing().min(Comparator.naturalOrder()).orElse(null);
    }

    public long countFailing() {
        return failing().count();
    }

    void add(SupervisedLoop loop) {
        running.add(loop);
    }

    void remove(SupervisedLoop loop) {
        running.remove(loop);
    }

    void died(SupervisedLoop loop, Throwable cause) {

        try {
            failure.complete(new IllegalStateException(
                    "the thread " + loop.name() + " has died (" + cause + "); restart the process", cause));
            LOG.error("The thread {} has died.", loop.name(), cause);
        } finally {
            // After an OutOfMemoryError, building the message may have failed too.
            failure.complete(cause);
        }
    }

    private Stream<String> failing() {
        long now = clock.nanoTime();
        return running.stream()
                .flatMap(loop -> Optional.ofNullable(loop.failure())
                        .filter(failed -> now - failed.sinceNanos() >= FAILING_AFTER_NANOS)
                        .map(loop::describe)
                        .stream());
    }
}
