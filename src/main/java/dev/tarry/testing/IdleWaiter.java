package dev.tarry.testing;

import dev.tarry.engine.EngineLifecycle;
import dev.tarry.engine.Health;
import dev.tarry.engine.catchup.TeamInputStatus;
import dev.tarry.engine.query.Queries;
import dev.tarry.error.Refusal;
import dev.tarry.store.entry.QueuePosition;
import java.time.Clock;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.stream.IntStream;

/** Waits until an engine that has all the partitions, and whose clock stands, has nothing left to do. */
final class IdleWaiter {
    private static final long POLL_NANOS = TimeUnit.MILLISECONDS.toNanos(5);

    private final EngineLifecycle engine;
    private final Clock clock;

    IdleWaiter(EngineLifecycle engine, Clock clock) {
        this.engine = engine;
        this.clock = clock;
    }

    /** All that was written before this call is applied once the lag is shorter than the time since. */
    void awaitInput() {
        long startNanos = System.nanoTime();
        await(() -> longestLagMs() * 1e6 < System.nanoTime() - startNanos - POLL_NANOS, "read its input");
    }

    void awaitFiring() {
        await(this::isNothingDue, "fire all that is due; if that goes to a topic: route, create the topic first");
    }

    private long longestLagMs() {
        return engine.teamInputs().stream().mapToLong(TeamInputStatus::lagMs).reduce(engine.inputLagMs(), Math::max);
    }

    private boolean isNothingDue() {
        Queries queries = engine.queries();
        try {
            return IntStream.range(0, queries.partitions())
                    .allMatch(partition -> queries.page(partition, null, QueuePosition.START, clock.millis(), 1)
                            .isEmpty());
        } catch (Refusal beingRestored) {
            return false;
        }
    }

    private void await(BooleanSupplier done, String what) {
        long deadlineNanos = System.nanoTime() + TestTarry.TIMEOUT.toNanos();
        do {
            Health health = engine.health();
            if (!health.live()
                    || System.nanoTime() - deadlineNanos > 0
                    || Thread.currentThread().isInterrupted()) {
                throw new IllegalStateException("The engine (" + health.detail() + ") did not " + what);
            }
            LockSupport.parkNanos(POLL_NANOS);
        } while (!done.getAsBoolean());
    }
}
