package dev.tarry.controls;

import dev.tarry.schedule.Rate;
import dev.tarry.schedule.Route;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.Iterator;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * One engine's side of one route's rate. It does no I/O, and all its times are the broker's, as this engine estimates them.
 *
 * <p>Engines append claims on slices of time to one partition, and all read it. A claim wins if it starts after every
 * earlier claim has ended, won or lost, so winning slices never overlap and no engine is a leader. A slice gives as many
 * permits as the rate allows in it. An engine does not claim while another says that it has much older deliveries.
 *
 * <p>When the broker's clock goes back, so do the append times. Every engine sees that at the same record, and moves what
 * has been claimed back by as much.
 */
final class RouteRateClaims {
    private static final long MIN_SLICE_MS = 200;
    private static final long MAX_SLICE_MS = 500;
    private static final long MIN_LEAD_MS = 60;
    private static final long MUCH_OLDER_MS = 1_000;
    private static final long ANNOUNCE_MS = 500;
    private static final long FORGET_ENGINE_MS = 1_500;

    /** A queue that waits asks again every few milliseconds, unless its thread is in a slow commit. */
    private static final long FORGET_QUEUE_MS = 1_000;

    /** Unused permits are kept this long past a short slice, and given up this long before the end of a long one. */
    private static final long GRACE_MS = 300;

    private static final long LATE_MS = 100;

    /** Longer than a claim can be on its way to the broker. */
    private static final long IN_FLIGHT_MS = 15_000;

    /** How much later than its rate allows a delivery may be committed, before the route counts as standing still. */
    private static final long STALL_MS = 30_000;

    final Route route;
    final Rate rate;
    private final String self;
    private final IdentityHashMap<Object, Waiting> queues = new IdentityHashMap<>();
    private final Map<String, Waiting> engines = new HashMap<>();
    private final Deque<Slice> slices = new ArrayDeque<>();

    /** When the last of all claims so far ends. */
    private long claimedUntilMs;

    private long lastAppendedAtMs;

    /** A claim that is appended before this may have been made before the broker's clock went back. */
    private long staleClaimsUntilMs;

    private Waiting published = new Waiting(Long.MAX_VALUE, 0);
    private long uncommitted;
    private boolean mustExtend;

    /** When the latest winning slice of any engine starts. */
    private long wonAtMs;

    /** When this engine's latest winning slice starts. */
    private long ownWonAtMs;

    /** When the first of the slices starts that this engine has won since it last committed a delivery, or null. */
    private @Nullable Long wonInVainSinceMs;

    private record Waiting(long oldestDueMs, long seenAtMs) {}

    private static final class Slice {
        final long lengthMs;
        final long permits;
        long startMs;
        long used;

        Slice(long startMs, long lengthMs, long permits) {
            this.startMs = startMs;
            this.lengthMs = lengthMs;
            this.permits = permits;
        }

        /** For a rate of under two a second. */
        boolean isLong() {
            return permits == 1 && lengthMs > MAX_SLICE_MS;
        }

        boolean isOver(long nowMs) {
            return used == permits || nowMs > startMs + lengthMs + (isLong() ? -GRACE_MS : GRACE_MS);
        }
    }

    RouteRateClaims(Route route, Rate rate, String self) {
        this.route = route;
        this.rate = rate;
        this.self = self;
    }

    /** Takes a permit for one delivery. Either way the queue counts as waiting until {@link #withdraw}. */
    synchronized boolean tryTake(Object queue, long dueAtMs, long nowMs) {
        queues.put(queue, new Waiting(dueAtMs, nowMs));
        dropFinishedSlices(nowMs);
        Slice slice = slices.peekFirst();
        // Streams commits nothing during a rebalance, and what was fired meanwhile would reach consumers all at once.
        if (slice == null || nowMs < slice.startMs || uncommitted >= slice.permits) {
            return false;
        }
        // The oldest queue goes first. What it has left in the second half of a short slice is for any queue.
        boolean anyQueue = !slice.isLong() && nowMs > slice.startMs + slice.lengthMs / 2;
        if (!anyQueue && queues.size() > 1 && dueAtMs - MUCH_OLDER_MS > oldestDueMs(nowMs)) {
            return false;
        }
        slice.used++;
        uncommitted++;
        mustExtend |= slice.isLong() && nowMs > slice.startMs + LATE_MS;
        return true;
    }

    /** The queue has nothing more that is due. */
    synchronized void withdraw(Object queue) {
        queues.remove(queue);
    }

    /** So many deliveries have been committed or aborted. */
    synchronized void settled(long deliveries, boolean committed) {
        uncommitted -= deliveries;
        if (committed && deliveries > 0) {
            wonInVainSinceMs = null;
        }
    }

    /**
     * Whether the queue waits for nothing but its turn: it asks for permits, and the route delivers, here or on another
     * engine. Only another engine's claims can be seen, so each engine judges whether its own lead to deliveries.
     */
    synchronized boolean waitsForTurn(Object queue, long nowMs) {
        Waiting asked = queues.get(queue);
        // A permit that is used late puts the next one off by a second interval.
        long latelyMs = 2 * rate.msFor(1) + STALL_MS;
        boolean winsInVain = wonInVainSinceMs != null
                && ownWonAtMs - wonInVainSinceMs > STALL_MS
                && Math.abs(nowMs - ownWonAtMs) <= latelyMs;
        return asked != null
                && Math.abs(nowMs - asked.seenAtMs()) <= STALL_MS
                && Math.abs(nowMs - wonAtMs) <= latelyMs
                && !winsInVain;
    }

    synchronized boolean isActive() {
        return !queues.isEmpty() || published.oldestDueMs() != Long.MAX_VALUE || mustExtend;
    }

    /** Every claim for this route and rate must be passed here once, in the topic's order. */
    synchronized void read(RateClaimRecord claim, long appendedAtMs) {
        if (appendedAtMs < lastAppendedAtMs) {
            moveBack(lastAppendedAtMs - appendedAtMs);
            staleClaimsUntilMs = appendedAtMs + IN_FLIGHT_MS;
        }
        lastAppendedAtMs = appendedAtMs;
        long notBeforeMs =
                appendedAtMs < staleClaimsUntilMs ? Math.min(claim.notBeforeMs(), claimedUntilMs) : claim.notBeforeMs();
        long startMs = Math.max(notBeforeMs, appendedAtMs);
        if (!claim.engine().equals(self)) {
            engines.put(claim.engine(), new Waiting(claim.oldestDueMs(), appendedAtMs));
            engines.values().removeIf(engine -> appendedAtMs - engine.seenAtMs() > 10 * FORGET_ENGINE_MS);
        }
        if (claim.lengthMs() > 0 && startMs >= claimedUntilMs) {
            wonAtMs = startMs;
            if (claim.engine().equals(self)) {
                slices.add(new Slice(startMs, claim.lengthMs(), rate.deliveriesIn(claim.lengthMs())));
                ownWonAtMs = startMs;
                wonInVainSinceMs = Objects.requireNonNullElse(wonInVainSinceMs, startMs);
            }
        }
        if (claim.lengthMs() > 0) {
            claimedUntilMs = Math.max(claimedUntilMs, startMs + claim.lengthMs());
        }
    }

    /**
     * What to append now, if anything.
     *
     * @param roundTripMs how long it takes to append a claim and read it back
     */
    synchronized @Nullable RateClaimRecord nextClaim(long nowMs, long roundTripMs) {
        dropFinishedSlices(nowMs);
        long oldestMs = oldestDueMs(nowMs);
        long lengthMs = rate.msFor(rate.deliveriesIn(Math.max(MIN_SLICE_MS, Math.min(MAX_SLICE_MS, 2 * roundTripMs))));
        long leftMs = claimedUntilMs - nowMs - 2 * roundTripMs;
        if (mustExtend) {
            // A permit was used late. This claim loses, but it keeps the next delivery a whole interval away.
            mustExtend = false;
            return publish(0, lengthMs, oldestMs, nowMs);
        } else if (oldestMs == Long.MAX_VALUE) {
            return published.oldestDueMs() == Long.MAX_VALUE ? null : publish(0, 0, oldestMs, nowMs);
        }
        boolean isPublished =
                published.oldestDueMs() != Long.MAX_VALUE && Math.abs(nowMs - published.seenAtMs()) < ANNOUNCE_MS;
        // Engines compare only what they have published, so that two never both give way.
        long comparedMs = isPublished ? published.oldestDueMs() : oldestMs;
        boolean givesWay = engines.values().stream()
                .anyMatch(engine -> nowMs - engine.seenAtMs() < FORGET_ENGINE_MS + roundTripMs
                        && engine.oldestDueMs() < comparedMs - MUCH_OLDER_MS);
        if (!givesWay && leftMs <= MIN_LEAD_MS) {
            return publish(claimedUntilMs, lengthMs, oldestMs, nowMs);
        }
        return isPublished || leftMs > FORGET_ENGINE_MS ? null : publish(0, 0, oldestMs, nowMs);
    }

    private void moveBack(long ms) {
        claimedUntilMs -= ms;
        wonAtMs -= ms;
        ownWonAtMs -= ms;
        wonInVainSinceMs = wonInVainSinceMs == null ? null : Long.valueOf(wonInVainSinceMs - ms);
        slices.forEach(slice -> slice.startMs -= ms);
        engines.replaceAll((name, engine) -> new Waiting(engine.oldestDueMs(), engine.seenAtMs() - ms));
    }

    private RateClaimRecord publish(long notBeforeMs, long lengthMs, long oldestMs, long nowMs) {
        published = new Waiting(oldestMs, nowMs);
        return new RateClaimRecord(route, rate, self, notBeforeMs, lengthMs, oldestMs);
    }

    private void dropFinishedSlices(long nowMs) {
        while (!slices.isEmpty() && slices.getFirst().isOver(nowMs)) {
            slices.removeFirst();
        }
    }

    private long oldestDueMs(long nowMs) {
        long oldestMs = Long.MAX_VALUE;
        for (Iterator<Waiting> each = queues.values().iterator(); each.hasNext(); ) {
            Waiting queue = each.next();
            if (Math.abs(nowMs - queue.seenAtMs()) > FORGET_QUEUE_MS) {
                each.remove();
            } else {
                oldestMs = Math.min(oldestMs, queue.oldestDueMs());
            }
        }
        return oldestMs;
    }
}
