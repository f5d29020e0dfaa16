package dev.tarry.engine.processor;

import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Route;
import dev.tarry.store.CommittedState;
import dev.tarry.store.ScheduleStore;
import dev.tarry.store.entry.Entry;
import dev.tarry.store.entry.QueuePosition;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Ends the retries and replays of ids that were cancelled with {@code retries}.
 *
 * <p>They are stored under random keys, and one that a client holds is not stored at all. So the cancel itself is stored,
 * and each is checked against it when it arrives and when it falls due. A scan of the route, a little at a time, removes
 * those that are waiting.
 *
 * <p>What was asked for before the cancel is known by its append time. A retry that is asked for later does not say when
 * its first attempt was made, only when that was due, so it is judged by that.
 */
final class RetryCanceller {
    /** How long after the cancel a delivery may fail, and still not be retried. */
    static final long KEPT_MS = TimeUnit.DAYS.toMillis(1);

    private static final long STEP_NANOS = TimeUnit.MILLISECONDS.toNanos(5);

    /** Few, because each may be as large as a record can be. */
    private static final int ROWS_AT_ONCE = 16;

    private final ScheduleStore store;
    private final CommittedState committed;
    private final CommandOrder commandOrder;
    private final ScheduleEventListener events;

    // A route goes through these three in turn, with the time of its oldest cancel. A scan sees only committed rows.
    private final Map<Route, Long> toCommit = new HashMap<>();
    private final Map<Route, Long> toScan = new LinkedHashMap<>();
    private @Nullable Route scanning;
    private long scanningForMs;

    private QueuePosition scannedTo = QueuePosition.START;
    private QueuePosition expiredTo = QueuePosition.START;

    RetryCanceller(ScheduleStore store, CommandOrder commandOrder, ScheduleEventListener events) {
        this.store = store;
        this.commandOrder = commandOrder;
        this.events = events;
        committed = store.committed();
        if (store.hasRetryCancels()) {
            // The partition's last owner may not have finished.
            committed.retryingCounts().keySet().forEach(route -> toScan.put(route, 0L));
        }
    }

    /**
     * To be called before the cancel is applied to the schedule.
     *
     * @param nowMs not before the cancel was written. What has fired while it was on its way was due by then
     */
    void cancel(Route route, ByteString id, CommandPosition position, long nowMs) {
        Entry.RetryCancel known = store.retryCancel(route, id);
        if (known != null && known.appendedAtMs() > position.appendedAtMs()) {
            return;
        }
        long appendedAtMs = position.appendedAtMs();
        if (!hasLaterScheduleFired(store.idEntry(route, id), position)) {
            store.put(new Entry.RetryCancel(route, id, nowMs, appendedAtMs, nowMs));
        } else if (known == null) {
            // That schedule may have been overdue, and then no due time tells its retries from the cancelled ones.
            store.put(new Entry.RetryCancel(route, id, nowMs, appendedAtMs, 0));
        } else {
            store.put(new Entry.RetryCancel(
                    route, id, nowMs, appendedAtMs, known.dueByMs(), known.exemptFromMs(), known.exemptToMs()));
        }
        toCommit.merge(route, nowMs, Math::min);
        // After the clock has gone back, it may lie before those that have expired.
        expiredTo = nowMs <= expiredTo.timeMs() ? QueuePosition.START : expiredTo;
    }

    /** Whether a cancel with retries was written after a request with this append time. */
    boolean isCancelledSince(Route route, ByteString id, long appendedAtMs) {
        Entry.RetryCancel cancel = store.retryCancel(route, id);
        return cancel != null && appendedAtMs <= cancel.appendedAtMs();
    }

    /** If a cancel covers it, that is recorded, and the caller must drop it. */
    boolean endIfCancelled(Entry.Redelivery waiting) {
        Delivery delivery = waiting.delivery();
        Entry.RetryCancel cancel = store.retryCancel(delivery.route(), delivery.id());
        boolean ends = cancel != null
                && (waiting.appendedAtMs() <= cancel.appendedAtMs()
                        || (waiting.retry() && cancel.coversDueTime(delivery.dueAtMs())));
        if (ends) {
            events.cancelled(delivery);
        }
        return ends;
    }

    /**
     * To be told of a delivery that is not a retry. One that follows a cancel may have been due before it, as a replay
     * was, and its retries would look cancelled.
     */
    void afterFirstAttempt(Delivery delivery) {
        Entry.RetryCancel cancel = store.retryCancel(delivery.route(), delivery.id());
        if (cancel != null && cancel.coversDueTime(delivery.dueAtMs())) {
            store.put(cancel.exempting(delivery.dueAtMs()));
        }
    }

    void afterCommit() {
        toCommit.forEach((route, oldestMs) -> toScan.merge(route, oldestMs, Math::min));
        toCommit.clear();
    }

    /** Scans for a few milliseconds, and forgets old cancels. True if there is more to do at once. */
    boolean cleanUp(long nowMs) {
        long endNanos = System.nanoTime() + STEP_NANOS;
        long expiredMs = Math.min(nowMs - KEPT_MS, oldestUnscannedMs() - 1);
        boolean more;
        do {
            more = expireSome(expiredMs) || scanSome();
        } while (more && System.nanoTime() - endNanos < 0);
        return more;
    }

    private boolean hasLaterScheduleFired(Entry.@Nullable IdEntry idEntry, CommandPosition cancel) {
        if (idEntry == null || commandOrder.isLater(cancel, idEntry, true)) {
            return false;
        }
        return idEntry instanceof Entry.Pending pending
                ? pending.schedule().occurrence() > 1
                : ((Entry.Marker) idEntry).is(Entry.MarkerFlag.FIRED);
    }

    private long oldestUnscannedMs() {
        return Stream.concat(toCommit.values().stream(), toScan.values().stream())
                .reduce(scanning == null ? Long.MAX_VALUE : scanningForMs, Math::min);
    }

    private boolean scanSome() {
        if (scanning == null) {
            if (toScan.isEmpty()) {
                return false;
            }
            scanning = toScan.keySet().iterator().next();
            scanningForMs = Objects.requireNonNull(toScan.remove(scanning));
            scannedTo = QueuePosition.START;
        }
        List<CommittedState.Found> rows = committed.retryingPage(scanning, scannedTo, Long.MAX_VALUE, ROWS_AT_ONCE);
        for (CommittedState.Found row : rows) {
            Entry.Redelivery waiting = (Entry.Redelivery) row.entry();
            if (store.contains(waiting) && endIfCancelled(waiting)) {
                store.remove(waiting);
            }
            scannedTo = row.position().next();
        }
        scanning = rows.size() < ROWS_AT_ONCE ? null : scanning;
        return true;
    }

    private boolean expireSome(long untilMs) {
        if (untilMs <= 0 || !store.hasRetryCancels()) {
            return false;
        }
        List<CommittedState.Found> rows = committed.retryCancelPage(expiredTo, untilMs, ROWS_AT_ONCE);
        for (CommittedState.Found row : rows) {
            Entry.RetryCancel old = (Entry.RetryCancel) row.entry();
            Entry.RetryCancel current = store.retryCancel(old.route(), old.id());
            if (current != null && current.appliedAtMs() <= untilMs) {
                store.remove(old);
            }
            expiredTo = row.position().next();
        }
        return rows.size() == ROWS_AT_ONCE;
    }
}
