package dev.tarry.engine.processor;

import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Route;
import dev.tarry.store.CommittedState;
import dev.tarry.store.Entry;
import dev.tarry.store.Ledger;
import dev.tarry.store.Position;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Ends the retries and replays of ids that were cancelled with {@code retries}.
 *
 * <p>They are stored under random keys, and one that a client holds is not stored at all. So the cancel itself is stored,
 * and each is checked against it when it arrives and when it falls due. A scan of the route, a little at a time, removes
 * those that are waiting.
 */
final class RetryCanceller {
    /** How long after the cancel a delivery may fail, and still not be retried. */
    static final long KEPT_MS = TimeUnit.DAYS.toMillis(1);

    private static final long STEP_NANOS = TimeUnit.MILLISECONDS.toNanos(5);

    /** Few, because each may be as large as a record can be. */
    private static final int ROWS_AT_ONCE = 16;

    private final Ledger ledger;
    private final CommittedState committed;
    private final UncommittedMetrics counts;
    private final HistoryWriter history;

    /** A scan sees only committed rows, so a route waits here for the commit. */
    private final Set<Route> cancelledSinceCommit = new HashSet<>();

    private final Set<Route> toScan = new LinkedHashSet<>();
    private @Nullable Route scanning;
    private Position scannedTo = Position.START;
    private Position expiredTo = Position.START;

    RetryCanceller(Ledger ledger, UncommittedMetrics counts, HistoryWriter history) {
        this.ledger = ledger;
        this.counts = counts;
        this.history = history;
        committed = ledger.committed();
        if (ledger.hasRetryCancels()) {
            // The partition's last owner may not have finished.
            toScan.addAll(committed.retryingCounts().keySet());
        }
    }

    void cancel(Route route, ByteString id, long writtenAtMs) {
        Entry.RetryCancel known = ledger.retryCancel(route, id);
        if (known == null || known.writtenAtMs() < writtenAtMs) {
            ledger.put(new Entry.RetryCancel(route, id, writtenAtMs));
            cancelledSinceCommit.add(route);
            // A cancel that is applied over a day late, as after an outage, may lie before those that have expired.
            expiredTo = writtenAtMs <= expiredTo.timeMs() ? Position.START : expiredTo;
        }
    }

    /** If a cancel covers it, that is recorded, and the caller must drop it. */
    boolean endIfCancelled(Entry.Detached waiting) {
        Delivery delivery = waiting.delivery();
        Entry.RetryCancel cancel = ledger.retryCancel(delivery.route(), delivery.id());
        // A replay waits under the time at which it was asked for, and one that follows the cancel is wanted.
        if (cancel == null || (waiting.retry() ? delivery.dueAtMs() : waiting.fireAtMs()) > cancel.writtenAtMs()) {
            return false;
        }
        counts.cancelled++;
        history.cancelled(delivery);
        return true;
    }

    /**
     * To be called before a delivery that is not a retry. One that follows a cancel may have been due before it, as a
     * replay was, and its retries would look cancelled. So the cancel is forgotten, once its scan is done.
     *
     * @return false if the delivery has to wait for that
     */
    boolean beforeFirstAttempt(Delivery delivery) {
        Route route = delivery.route();
        Entry.RetryCancel cancel = ledger.retryCancel(route, delivery.id());
        if (cancel == null || delivery.dueAtMs() > cancel.writtenAtMs()) {
            return true;
        } else if (isUnscanned(route)) {
            return false;
        }
        ledger.remove(cancel);
        return true;
    }

    void afterCommit() {
        toScan.addAll(cancelledSinceCommit);
        cancelledSinceCommit.clear();
    }

    /** Scans for a few milliseconds, and forgets old cancels. True if there is more to do at once. */
    boolean cleanUp(long nowMs) {
        long endNanos = System.nanoTime() + STEP_NANOS;
        boolean more;
        do {
            more = scanSome() || (cancelledSinceCommit.isEmpty() && expireSome(nowMs));
        } while (more && System.nanoTime() - endNanos < 0);
        return more;
    }

    private boolean isUnscanned(Route route) {
        return route.equals(scanning) || toScan.contains(route) || cancelledSinceCommit.contains(route);
    }

    private boolean scanSome() {
        if (scanning == null) {
            if (toScan.isEmpty()) {
                return false;
            }
            scanning = toScan.iterator().next();
            toScan.remove(scanning);
            scannedTo = Position.START;
        }
        List<CommittedState.Found> rows = committed.retryingPage(scanning, scannedTo, Long.MAX_VALUE, ROWS_AT_ONCE);
        for (CommittedState.Found row : rows) {
            Entry.Detached waiting = (Entry.Detached) row.entry();
            if (ledger.contains(waiting) && endIfCancelled(waiting)) {
                ledger.remove(waiting);
            }
            scannedTo = row.position().next();
        }
        scanning = rows.size() < ROWS_AT_ONCE ? null : scanning;
        return true;
    }

    private boolean expireSome(long nowMs) {
        if (!ledger.hasRetryCancels()) {
            return false;
        }
        List<CommittedState.Found> rows = committed.retryCancelPage(expiredTo, nowMs - KEPT_MS, ROWS_AT_ONCE);
        for (CommittedState.Found row : rows) {
            Entry.RetryCancel old = (Entry.RetryCancel) row.entry();
            if (old.equals(ledger.retryCancel(old.route(), old.id()))) {
                ledger.remove(old);
            }
            expiredTo = row.position().next();
        }
        return rows.size() == ROWS_AT_ONCE;
    }
}
