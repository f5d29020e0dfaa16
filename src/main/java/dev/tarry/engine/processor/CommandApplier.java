package dev.tarry.engine.processor;

import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.schedule.Stamp;
import dev.tarry.schedule.WriteOutcome;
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
    private final HistoryWriter history;
    private final EarlyEndings endedEarly = new EarlyEndings();

    CommandApplier(
            Ledger ledger,
            SettledCommands settled,
            PartitionIdGenerator ids,
            UncommittedMetrics counts,
            HistoryWriter history) {
        this.history = history;
        this.ledger = ledger;
        this.settled = settled;
        this.ids = ids;
        this.counts = counts;
    }

    AppliedCommand schedule(Schedule schedule, Stamp stamp, IfExists ifExists) {
        counts.accepted++;
        // Once stored, an update does to an earlier schedule that arrives late what a replacement does.
        Entry.Pending arrival =
                new Entry.Pending(schedule, stamp, ifExists == IfExists.UPDATE ? IfExists.REPLACE : ifExists);
        Entry.Holder holder = ledger.holder(schedule.route(), schedule.id());
        Entry.Marker wildcard = ledger.wildcard(schedule.id());
        Entry.Marker later = CancelMarkerRules.stopping(stamp, unsettledMarker(wildcard), unsettledMarker(holder));
        if (later != null) {
            return overtaken(arrival, later);
        }
        if (wildcard != null) {
            update(wildcard, CancelMarkerRules.afterPassing(wildcard, stamp));
        }
        if (holder instanceof Entry.Pending pending) {
            return ifExists == IfExists.UPDATE && settled.isLater(stamp, pending.stamp(), false)
                    ? update(pending.schedule(), arrival)
                    : resolveConflict(arrival, pending);
        }
        // The marker is overwritten, so what it would have stopped must not displace this schedule.
        boolean replacesMarker = holder != null && !settled.isSettled(holder.stamp());
        ledger.put(replacesMarker ? new Entry.Pending(schedule, stamp, IfExists.REPLACE) : arrival);
        boolean replaced = endedEarly.remove(schedule.route(), schedule.id());
        history.write(replaced ? "replaced" : "scheduled", schedule);
        return new AppliedCommand(replaced ? WriteOutcome.REPLACED : WriteOutcome.CREATED, schedule);
    }

    AppliedCommand cancel(Command.Cancel cancel, Stamp stamp) {
        Route route = cancel.route();
        boolean found = endedEarly.remove(route, cancel.id());
        Entry.Holder holder = route == null ? null : ledger.holder(route, cancel.id());
        if (route == null) {
            found |= cancelEveryRoute(cancel.id(), stamp);
        } else if (holder instanceof Entry.Pending pending) {
            found |= cancel(pending, stamp, true);
        } else if (!settled.isSettled(stamp) && (holder == null || settled.isLater(stamp, holder.stamp(), true))) {
            ledger.put(CancelMarkerRules.ofCancel(route, cancel.id(), stamp, (Entry.Marker) holder, List.of()));
        }
        return found ? AppliedCommand.CANCELLED : AppliedCommand.NOT_FOUND;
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
        endedEarly.add(pending.schedule());
        if (byCancel) {
            history.write("cancelled", pending.schedule());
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

    /** Whether a change that is arriving was written after the pending schedule. */
    boolean isLater(Stamp change, Entry.Pending pending) {
        return settled.isLater(change, pending.stamp(), true);
    }

    /** A settled marker only waits to be dropped: whatever arrives now was written after it. */
    private Entry.@Nullable Marker unsettledMarker(Entry.@Nullable Holder holder) {
        return holder instanceof Entry.Marker marker && !settled.isSettled(marker.stamp()) ? marker : null;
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

    private AppliedCommand update(Schedule pending, Entry.Pending declared) {
        Schedule updated = pending.updatedBy(declared.schedule());
        ledger.put(new Entry.Pending(updated, declared.stamp(), IfExists.REPLACE));
        if (!pending.hasSameRepetitionAs(declared.schedule())) {
            counts.replaced++;
            history.write("replaced", updated);
            return new AppliedCommand(WriteOutcome.REPLACED, updated);
        } else if (!updated.equals(pending)) {
            history.write("changed", updated);
        }
        return new AppliedCommand(WriteOutcome.UPDATED, updated);
    }

    /** Lets the later of two schedules do to the earlier what it asked for. */
    private AppliedCommand resolveConflict(Entry.Pending arrival, Entry.Pending pending) {
        // A tie goes to the pending one: it may stand on a cancel of that millisecond, which the arrival ties with too.
        boolean inOrder = settled.isLater(arrival.stamp(), pending.stamp(), false);
        Entry.Pending earlier = inOrder ? pending : arrival;
        Entry.Pending later = inOrder ? arrival : pending;
        if (later.ifExists() == IfExists.REPLACE) {
            if (inOrder) {
                ledger.put(later);
                history.write("replaced", later.schedule());
            }
            counts.replaced++;
            return new AppliedCommand(WriteOutcome.REPLACED, later.schedule());
        }
        if (!inOrder) {
            ledger.put(earlier);
            history.write("replaced", earlier.schedule());
        }
        if (later.ifExists() == IfExists.ADD) {
            addUnderNewId(later);
        } else if (!settled.isSettled(later.stamp())) {
            Entry.Understudy known =
                    ledger.understudy(later.schedule().route(), later.schedule().id());
            if (known == null
                    || (inOrder
                            ? settled.isLater(later.stamp(), known.stamp(), true)
                            : later.stamp().isAfter(known.stamp(), true))) {
                ledger.put(new Entry.Understudy(later.schedule(), later.stamp()));
            }
        }
        return inOrder && later.ifExists() == IfExists.KEEP
                ? new AppliedCommand(WriteOutcome.KEPT, pending.schedule())
                : new AppliedCommand(WriteOutcome.CREATED, arrival.schedule());
    }

    /** A schedule arrives behind a later command that has left this marker. */
    private AppliedCommand overtaken(Entry.Pending arrival, Entry.Marker marker) {
        update(marker, CancelMarkerRules.afterStopping(marker, arrival.stamp()));
        if (marker.is(Entry.Trait.UNSPENT)) {
            counts.cancelled++;
            history.write("scheduled", arrival.schedule());
            history.write("cancelled", arrival.schedule());
        } else if (arrival.ifExists() == IfExists.ADD) {
            addUnderNewId(arrival);
            return new AppliedCommand(WriteOutcome.CREATED, arrival.schedule());
        }
        return marker.is(Entry.Trait.FIRED)
                ? new AppliedCommand(WriteOutcome.REPLACED, null)
                : AppliedCommand.CANCELLED;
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
                old.occurrence(),
                old.movedFromMs(),
                old.paused());
        ledger.put(new Entry.Pending(renamed, added.stamp(), IfExists.REPLACE));
        history.write("scheduled", renamed);
    }

    private boolean cancelEveryRoute(ByteString id, Stamp stamp) {
        List<Stamp> cancelled = new ArrayList<>();
        for (Entry.Pending pending : ledger.pendingWithId(id)) {
            if (cancel(pending, stamp, false)) {
                cancelled.add(pending.stamp());
            }
        }
        Entry.Marker known = ledger.wildcard(id);
        if (!settled.isSettled(stamp) && (known == null || settled.isLater(stamp, known.stamp(), true))) {
            ledger.put(CancelMarkerRules.ofCancel(null, id, stamp, known, cancelled));
        }
        return !cancelled.isEmpty();
    }

    /** Returns whether the cancel was late enough to count. */
    private boolean cancel(Entry.Pending pending, Stamp stamp, boolean leaveMarker) {
        Schedule schedule = pending.schedule();
        if (!settled.isLater(stamp, pending.stamp(), true)) {
            if (pending.ifExists() != IfExists.REPLACE) {
                ledger.put(new Entry.Pending(schedule, pending.stamp(), IfExists.REPLACE));
            }
            return false;
        }
        counts.cancelled++;
        history.write("cancelled", schedule);
        Entry.Understudy understudy = ledger.understudy(schedule.route(), schedule.id());
        if (understudy != null && !settled.isLater(stamp, understudy.stamp(), true)) {
            ledger.remove(understudy);
            ledger.put(new Entry.Pending(understudy.schedule(), understudy.stamp(), IfExists.REPLACE));
            history.write("scheduled", understudy.schedule());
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
