package dev.tarry.engine.processor;

import dev.tarry.controls.PermitSource;
import dev.tarry.controls.RouteControlLookup;
import dev.tarry.schedule.Rate;
import dev.tarry.store.DueQueue;
import java.util.Collection;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.Set;
import java.util.WeakHashMap;
import java.util.function.LongPredicate;

/** Applies the routes' pauses and rates to one task's queues. */
final class PauseAndRateGate {
    @SuppressWarnings("UnnecessaryLambda") // The constant has the clearer name.
    private static final LongPredicate UNLIMITED = dueAtMs -> true;

    private static final long MIN_RETRY_MS = 10;
    private static final long MAX_RETRY_MS = 50;

    private final RouteControlLookup controls;
    private final PermitSource limiter;

    /** The queues of paused routes, which have no deadline. One that empties is dropped by the store, and then here. */
    private final Set<DueQueue> parked = Collections.newSetFromMap(new WeakHashMap<>());

    private final IdentityHashMap<PermitSource.Permits, Long> uncommitted = new IdentityHashMap<>();
    private long parkedAtVersion;
    private long retryMs;

    PauseAndRateGate(RouteControlLookup controls, PermitSource limiter) {
        this.controls = controls;
        this.limiter = limiter;
    }

    /** The latest due time for which this engine would know of a pause. */
    long knownUntilMs(long nowMs) {
        return nowMs - controls.holdBackMs();
    }

    /** Returns whether its route is paused. {@link #unparkTo} gives it back when that may have changed. */
    boolean parkIfPaused(DueQueue queue) {
        if (!controls.of(queue.route()).paused()) {
            return false;
        }
        parked.add(queue);
        withdraw(queue);
        return true;
    }

    boolean hasQueuesToUnpark() {
        return !parked.isEmpty() && controls.version() != parkedAtVersion;
    }

    /** To be called before each round. */
    void unparkTo(Collection<DueQueue> due) {
        long version = controls.version();
        if (version != parkedAtVersion) {
            parkedAtVersion = version;
            due.addAll(parked);
            parked.clear();
        }
    }

    /** What to ask before each delivery of this turn, with its due time. */
    LongPredicate beginTurn(DueQueue queue) {
        retryMs = 0;
        Rate rate = controls.of(queue.route()).rate();
        if (rate == null) {
            return UNLIMITED;
        }
        PermitSource.Permits permits = limiter.permits(queue.route(), rate);
        return dueAtMs -> {
            if (permits.tryTake(queue, dueAtMs)) {
                uncommitted.merge(permits, 1L, Long::sum);
                return true;
            }
            retryMs = Math.max(MIN_RETRY_MS, Math.min(MAX_RETRY_MS, rate.msFor(1) / 20));
            return false;
        };
    }

    /** When to try again if the rate ended the last turn, and else 0. */
    long retryMs() {
        return retryMs;
    }

    /** The queue is not waiting for a permit. */
    void withdraw(DueQueue queue) {
        Rate rate = controls.of(queue.route()).rate();
        if (rate != null) {
            limiter.permits(queue.route(), rate).withdraw(queue);
        }
    }

    /** For when the task's transaction has been committed, or the task is closed. */
    void settle(boolean committed) {
        if (!uncommitted.isEmpty()) {
            uncommitted.forEach((permits, deliveries) -> permits.settled(deliveries, committed));
            uncommitted.clear();
        }
    }
}
