package dev.tarry.engine.processor;

import dev.tarry.error.Refusal;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.FiringResult;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.schedule.WriteOutcome;
import dev.tarry.store.ScheduleStore;
import dev.tarry.store.entry.Entry;
import dev.tarry.store.entry.RecentChanges;
import java.util.UUID;

/** Applies the commands that act on a pending schedule or add a single delivery: changes, firing now, retries, replays. */
final class ChangeAndFireNowApplier {
    private final ScheduleStore store;
    private final OutOfOrderChanges changes;
    private final CommandOrder commandOrder;
    private final RetryCanceller retries;
    private final ScheduleEventListener events;
    private final Limits limits;

    ChangeAndFireNowApplier(
            ScheduleStore store,
            OutOfOrderChanges changes,
            CommandOrder commandOrder,
            RetryCanceller retries,
            ScheduleEventListener events,
            Limits limits) {
        this.store = store;
        this.changes = changes;
        this.commandOrder = commandOrder;
        this.retries = retries;
        this.events = events;
        this.limits = limits;
    }

    /**
     * A change that finds nothing is stored too, since its schedule may be on its way.
     *
     * @param change with no delay
     * @throws Refusal if it would move the schedule past a limit
     */
    AppliedCommand change(Command.Change change, CommandPosition position, long writtenAtMs) {
        OutOfOrderChanges.Place place = changes.placeOf(change.route(), change.id(), position, true);
        Schedule found = place.idEntry instanceof Entry.Pending pending && commandOrder.isLater(position, pending, true)
                ? pending.schedule()
                : null;
        Schedule coming = found == null ? null : found.skippingPausedOccurrences(writtenAtMs);
        if (coming != null) {
            change.from(coming.fireAtMs(), writtenAtMs, limits);
        }
        Schedule before = place.pendingOnArrival();
        Schedule after = place.add(new RecentChanges.Change(position, writtenAtMs, change));
        if (found == null) {
            return commandOrder.isSettled(change.route(), position)
                    ? AppliedCommand.NOT_FOUND
                    : AppliedCommand.NOT_FOUND_YET;
        } else if (after == null) {
            events.ended(found);
            return AppliedCommand.ENDED;
        } else if (before != null) {
            boolean moves = change.setsTime() || change.byMs() != null;
            events.changed(place.later().isEmpty() && coming != null ? coming : before, after, moves);
        }
        return new AppliedCommand(WriteOutcome.CHANGED, after);
    }

    /** It acts on whatever is pending when it arrives, unless a cancel with retries has overtaken it. */
    AppliedCommand fireNow(
            Route route, ByteString id, boolean extra, CommandPosition position, long nowMs, long askedAtMs) {
        if (retries.isCancelledSince(route, id, position.appendedAtMs())
                || !(store.idEntry(route, id) instanceof Entry.Pending pending)
                || (extra && pending.schedule().recurrence() == null)) {
            return AppliedCommand.NOT_FOUND;
        }
        // A cancel from before the schedule may still arrive, and must not end its delivery.
        long appendedAtMs = Math.max(position.appendedAtMs(), pending.position().appendedAtMs());
        Schedule coming = pending.schedule().skippingPausedOccurrences(nowMs);
        if (coming == null) {
            changes.fired(pending, null);
            events.ended(pending.schedule());
            return AppliedCommand.ENDED;
        } else if (extra) {
            // It has no number, so that a consumer which drops duplicates by their number does not drop the next.
            enqueue(new Delivery(route, id, coming.message(), nowMs, 0, 1), false, askedAtMs, appendedAtMs);
            return new AppliedCommand(WriteOutcome.FIRED, coming);
        }
        FiringResult firing = coming.fireNow(nowMs);
        if (firing.delivery() != null) {
            enqueue(firing.delivery(), false, askedAtMs, appendedAtMs);
        }
        changes.fired(pending, firing.next());
        return new AppliedCommand(WriteOutcome.FIRED, firing.next());
    }

    /** Stores a delivery apart from any schedule: a replay, a firing by hand or a bridge's retry. */
    void enqueue(Delivery delivery, boolean retry, long fireAtMs, long appendedAtMs) {
        Entry.Redelivery waiting = new Entry.Redelivery(
                ByteString.utf8(UUID.randomUUID().toString()), delivery, retry, fireAtMs, appendedAtMs);
        if (!retries.endIfCancelled(waiting)) {
            store.put(waiting);
        }
    }
}
