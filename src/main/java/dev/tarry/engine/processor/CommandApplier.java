package dev.tarry.engine.processor;

import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Firing;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.schedule.Stamp;
import dev.tarry.store.Entry;
import dev.tarry.store.Lane;
import dev.tarry.store.Ledger;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * Applies commands to the store so that the one that was written last wins, whichever arrives first.
 *
 * <p>A command that was forwarded from another partition can arrive after one that was written later. So a cancel, and
 * a schedule that fires, leave a marker, and a {@code keep} that gave way is kept aside (an {@code Entry.Understudy}),
 * until every earlier command is known to have arrived.
 */
final class CommandApplier {
    private static final Lane[] MARKER_LANES = {Lane.MARKER, Lane.WILDCARD, Lane.UNDERSTUDY};
    private static final Set<Entry.Trait> FIRED = Set.of(Entry.Trait.FIRED);

    private final Ledger ledger;
    private final SettledCommands settled;
    private final PartitionIdGenerator ids;
    private final UncommittedMetrics counts;

    CommandApplier(Ledger ledger, SettledCommands settled, PartitionIdGenerator ids, UncommittedMetrics counts) {
        this.ledger = ledger;
        this.settled = settled;
        this.ids = ids;
        this.counts = counts;
    }

    void schedule(Schedule schedule, Stamp stamp, IfExists ifExists) {
        counts.accepted++;
        Entry.Pending arrival = new Entry.Pending(schedule, stamp, ifExists);
        Entry.Holder holder = ledger.holder(schedule.route(), schedule.id());
        Entry.Marker wildcard = ledger.wildcard(schedule.id());
        Entry.Marker later =
                CancelMarkerRules.stopping(stamp, wildcard, holder instanceof Entry.Marker marker ? marker : null);
        if (later != null) {
            overtaken(arrival, later);
            return;
        }
        if (wildcard != null) {
            update(wildcard, CancelMarkerRules.afterPassing(wildcard, stamp));
        }
        if (holder instanceof Entry.Pending pending) {
            counts.replaced += resolveConflict(arrival, pending) ? 1 : 0;
        } else {
            // The marker is overwritten, so what it would have stopped must not displace this schedule.
            boolean replacesMarker = holder != null && !settled.isSettled(holder.stamp());
            ledger.put(replacesMarker ? new Entry.Pending(schedule, stamp, IfExists.REPLACE) : arrival);
        }
    }

    void cancel(Command.Cancel cancel, Stamp stamp) {
        Route route = cancel.route();
        if (route == null) {
            cancelEveryRoute(cancel.id(), stamp);
            return;
        }
        Entry.Holder holder = ledger.holder(route, cancel.id());
        if (holder instanceof Entry.Pending pending) {
            cancel(pending, stamp, true);
        } else if (!settled.isSettled(stamp) && (holder == null || ArrivalOrder.isLater(stamp, holder.stamp(), true))) {
            ledger.put(CancelMarkerRules.ofCancel(route, cancel.id(), stamp, (Entry.Marker) holder, List.of()));
        }
    }

    /** Replaces a schedule that has fired with its next occurrence, or ends it. */
    void fired(Entry.Pending pending, @Nullable Schedule next) {
        if (next != null) {
            ledger.put(new Entry.Pending(next, pending.stamp(), IfExists.REPLACE));
        } else {
            Schedule schedule = pending.schedule();
            end(pending, new Entry.Marker(schedule.route(), schedule.id(), pending.stamp(), FIRED));
        }
    }

    /** Ends a due schedule for a later command that has not arrived yet, but is certain to cancel or replace it. */
    void endAhead(Entry.Pending pending, boolean byCancel) {
        counts.cancelled += byCancel ? 1 : 0;
        counts.replaced += byCancel ? 0 : 1;
        fired(pending, null);
    }

    void fireNow(Route route, ByteString id, long nowMs) {
        if (ledger.holder(route, id) instanceof Entry.Pending pending) {
            Firing firing = pending.schedule().fireNow(nowMs);
            if (firing.delivery() != null) {
                enqueue(firing.delivery(), false, nowMs);
            }
            fired(pending, firing.next());
        }
    }

    /** Stores a delivery that no command can change: a replay, a fire-now or a bridge's retry. */
    void enqueue(Delivery delivery, boolean retry, long fireAtMs) {
        ledger.put(new Entry.Detached(ByteString.utf8(UUID.randomUUID().toString()), delivery, retry, fireAtMs));
    }

    /** Drops at most {@code most} of each kind of marker that is no longer needed. True if there may be more. */
    boolean dropSettledMarkers(int most) {
        boolean more = false;
        for (Lane lane : MARKER_LANES) {
            int left = most;
            while (left > 0 && dropOldest(lane, left)) {
                left--;
            }
            more |= left == 0;
        }
        return more;
    }

    private boolean dropOldest(Lane lane, int wanted) {
        Entry oldest = ledger.oldest(lane, wanted);
        if (oldest == null
                || !settled.isSettled(
                        oldest instanceof Entry.Holder marker ? marker.stamp() : ((Entry.Understudy) oldest).stamp())) {
            return false;
        }
        ledger.remove(oldest);
        return true;
    }

    /** Lets the later of two schedules do to the earlier what it asked for. True if that was to replace it. */
    private boolean resolveConflict(Entry.Pending arrival, Entry.Pending pending) {
        // A tie goes to the pending one: it may stand on a cancel of that millisecond, which the arrival ties with too.
        boolean inOrder = ArrivalOrder.isLater(arrival.stamp(), pending.stamp(), false);
        Entry.Pending earlier = inOrder ? pending : arrival;
        Entry.Pending later = inOrder ? arrival : pending;
        if (later.ifExists() == IfExists.REPLACE) {
            if (inOrder) {
                ledger.put(later);
            }
            return true;
        }
        if (!inOrder) {
            ledger.put(earlier);
        }
        if (later.ifExists() == IfExists.ADD) {
            addUnderNewId(later);
        } else if (!settled.isSettled(later.stamp())) {
            Entry.Understudy known =
                    ledger.understudy(later.schedule().route(), later.schedule().id());
            if (known == null
                    || (inOrder
                            ? ArrivalOrder.isLater(later.stamp(), known.stamp(), true)
                            : later.stamp().isAfter(known.stamp(), true))) {
                ledger.put(new Entry.Understudy(later.schedule(), later.stamp()));
            }
        }
        return false;
    }

    /** A schedule arrives behind a later command that has left this marker. */
    private void overtaken(Entry.Pending arrival, Entry.Marker marker) {
        update(marker, CancelMarkerRules.afterStopping(marker, arrival.stamp()));
        if (marker.is(Entry.Trait.UNSPENT)) {
            counts.cancelled++;
        } else if (arrival.ifExists() == IfExists.ADD) {
            addUnderNewId(arrival);
        }
    }

    private void update(Entry.Marker before, Entry.Marker after) {
        if (!after.equals(before)) {
            ledger.put(after);
        }
    }

    private void addUnderNewId(Entry.Pending added) {
        Schedule old = added.schedule();
        Schedule renamed = new Schedule(
                old.route(),
                ids.next(),
                old.message().key() == null ? old.message().withKey(old.id()) : old.message(),
                old.fireAtMs(),
                old.spreadMs(),
                old.expireAfterMs(),
                old.recurrence(),
                old.occurrence());
        ledger.put(new Entry.Pending(renamed, added.stamp(), IfExists.REPLACE));
    }

    private void cancelEveryRoute(ByteString id, Stamp stamp) {
        List<Stamp> cancelled = new ArrayList<>();
        for (Entry.Pending pending : ledger.pendingWithId(id)) {
            if (cancel(pending, stamp, false)) {
                cancelled.add(pending.stamp());
            }
        }
        Entry.Marker known = ledger.wildcard(id);
        if (!settled.isSettled(stamp) && (known == null || ArrivalOrder.isLater(stamp, known.stamp(), true))) {
            ledger.put(CancelMarkerRules.ofCancel(null, id, stamp, known, cancelled));
        }
    }

    /** Returns whether the cancel was late enough to count. */
    private boolean cancel(Entry.Pending pending, Stamp stamp, boolean leaveMarker) {
        Schedule schedule = pending.schedule();
        if (!ArrivalOrder.isLater(stamp, pending.stamp(), true)) {
            if (pending.ifExists() != IfExists.REPLACE) {
                ledger.put(new Entry.Pending(schedule, pending.stamp(), IfExists.REPLACE));
            }
            return false;
        }
        counts.cancelled++;
        Entry.Understudy understudy = ledger.understudy(schedule.route(), schedule.id());
        if (understudy != null && !ArrivalOrder.isLater(stamp, understudy.stamp(), true)) {
            ledger.remove(understudy);
            ledger.put(new Entry.Pending(understudy.schedule(), understudy.stamp(), IfExists.REPLACE));
        } else if (leaveMarker) {
            end(
                    pending,
                    CancelMarkerRules.ofCancel(schedule.route(), schedule.id(), stamp, null, List.of(pending.stamp())));
        } else {
            ledger.remove(pending);
        }
        return true;
    }

    private void end(Entry.Pending pending, Entry.Marker marker) {
        if (settled.isSettled(marker.stamp())) {
            ledger.remove(pending);
        } else {
            ledger.put(marker);
        }
    }
}
