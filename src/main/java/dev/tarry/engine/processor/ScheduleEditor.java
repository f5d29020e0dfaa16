package dev.tarry.engine.processor;

import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Firing;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.schedule.Stamp;
import dev.tarry.schedule.WriteOutcome;
import dev.tarry.store.Entry;
import dev.tarry.store.Ledger;

/** Applies the commands that act on whatever is pending when they arrive: a change, and firing now. */
final class ScheduleEditor {
    private final Ledger ledger;
    private final CommandApplier applier;
    private final HistoryWriter history;

    ScheduleEditor(Ledger ledger, CommandApplier applier, HistoryWriter history) {
        this.ledger = ledger;
        this.applier = applier;
        this.history = history;
    }

    /**
     * The schedule keeps its own stamp, so a cancel that the change has overtaken still ends it.
     *
     * @param change with no delay
     * @param writtenAtMs a paused repetition has skipped the occurrences up to then
     */
    AppliedCommand change(Command.Change change, Stamp stamp, long writtenAtMs) {
        if (!(ledger.holder(change.route(), change.id()) instanceof Entry.Pending pending)
                || !applier.isLater(stamp, pending)) {
            return AppliedCommand.NOT_FOUND;
        }
        Schedule changed = pending.schedule().skippingPausedOccurrences(writtenAtMs);
        if (changed == null) {
            applier.fired(pending, null);
            return AppliedCommand.NOT_FOUND;
        }
        changed = change.fireAtMs() == null ? changed : changed.movedTo(change.fireAtMs());
        changed = change.paused() == null ? changed : changed.withPaused(change.paused());
        if (!changed.equals(pending.schedule())) {
            ledger.put(new Entry.Pending(changed, pending.stamp(), pending.ifExists()));
            history.write("changed", changed);
        }
        return new AppliedCommand(WriteOutcome.CHANGED, changed);
    }

    AppliedCommand fireNow(Route route, ByteString id, long nowMs) {
        if (!(ledger.holder(route, id) instanceof Entry.Pending pending)) {
            return AppliedCommand.NOT_FOUND;
        }
        Schedule coming = pending.schedule().skippingPausedOccurrences(nowMs);
        Firing firing = coming == null ? new Firing(null, null) : coming.fireNow(nowMs);
        if (firing.delivery() != null) {
            applier.enqueue(firing.delivery(), false, nowMs);
        }
        applier.fired(pending, firing.next());
        return coming == null ? AppliedCommand.NOT_FOUND : new AppliedCommand(WriteOutcome.FIRED, firing.next());
    }
}
