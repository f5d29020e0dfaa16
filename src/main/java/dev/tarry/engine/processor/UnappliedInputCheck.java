package dev.tarry.engine.processor;

import dev.tarry.engine.catchup.CommandEffect;
import dev.tarry.engine.catchup.InputProgress;
import dev.tarry.engine.catchup.InputSnapshot;
import dev.tarry.engine.catchup.UnappliedCommandIndex;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Schedule;
import dev.tarry.store.DueQueue;
import dev.tarry.store.ScheduleStore;
import dev.tarry.store.entry.Entry;
import dev.tarry.store.entry.EntryKind;
import dev.tarry.store.entry.RecentChanges;

/** Says what one task may fire, given that input which it has not applied may cancel, replace or precede a schedule. */
final class UnappliedInputCheck {
    private static final CommandPosition NO_POSITION = new CommandPosition(InputRecordHandler.INTERNAL, -1, 0);

    private final InputProgress catchUp;
    private final int partition;
    private final AppliedOffsets offsets;
    private final CommandOrder commandOrder;
    private final ScheduleStore store;
    private final OutOfOrderChanges changes;
    private final long taskStartNanos = System.nanoTime();
    private UnappliedCommandIndex.TaskPosition position;
    private long roundMs;
    private long appliedUntilMs;
    private long scannedUntilMs;

    UnappliedInputCheck(
            InputProgress catchUp,
            int partition,
            AppliedOffsets offsets,
            CommandOrder commandOrder,
            ScheduleStore store,
            OutOfOrderChanges changes) {
        this.catchUp = catchUp;
        this.partition = partition;
        this.offsets = offsets;
        this.commandOrder = commandOrder;
        this.store = store;
        this.changes = changes;
        position = new UnappliedCommandIndex.TaskPosition(partition, -1, -1);
    }

    void beginRound(long nowMs) {
        roundMs = nowMs;
        position = new UnappliedCommandIndex.TaskPosition(
                partition, offsets.input.lastReadOffset(), offsets.internal.lastReadOffset());
    }

    /** The other methods answer for this queue's route, until the next call. */
    void beginTurn(DueQueue queue) {
        appliedUntilMs = roundMs - catchUp.holdBackMs(queue.route(), taskStartNanos);
        scannedUntilMs = roundMs - catchUp.holdBackAfterScanMs(queue.route(), taskStartNanos);
    }

    /** Every command that must count for a schedule due by this time has been applied. */
    long appliedUntilMs() {
        return appliedUntilMs;
    }

    /** The latest due time that this queue may fire. Past {@link #appliedUntilMs} each schedule needs {@link #effectOn}. */
    long untilMs(DueQueue queue) {
        if (scannedUntilMs <= appliedUntilMs) {
            return appliedUntilMs;
        }
        long inOrderUntilMs = queue.kind() == EntryKind.SCHEDULE
                ? catchUp.unapplied().earliestDueAtMs(queue.route(), position)
                : Long.MAX_VALUE;
        return Math.max(appliedUntilMs, Math.min(scannedUntilMs, inOrderUntilMs));
    }

    /** Whether a command that names its id, and that may be a cancel with {@code retries}, has to be applied first. */
    boolean mayBeCancelled(Entry.Redelivery waiting) {
        Delivery delivery = waiting.delivery();
        return waiting.fireAtMs() > appliedUntilMs
                && catchUp.unapplied()
                                .effectOn(
                                        delivery.route(),
                                        delivery.id(),
                                        NO_POSITION,
                                        UnappliedCommandIndex.Earlier.MAY_COUNT,
                                        position)
                        != CommandEffect.NONE;
    }

    /**
     * The time that a schedule's window counts back from. A resumption or a move can make it due by a time that has long
     * passed, and what was written between that time and the change must count too.
     */
    long windowEndMs(Entry.Pending pending) {
        long endMs = pending.schedule().dueAtMs();
        RecentChanges recent = pending.recent();
        if (recent != null && changes.hasUnsettledChanges(pending)) {
            for (RecentChanges.Item item : recent.items()) {
                if (item instanceof RecentChanges.Change change) {
                    endMs = Math.max(endMs, Math.min(change.writtenAtMs(), roundMs));
                }
            }
        }
        return endMs;
    }

    CommandEffect effectOn(Entry.Pending pending) {
        UnappliedCommandIndex unapplied = catchUp.unapplied();
        InputSnapshot covered = unapplied.covered();
        if (covered == null) {
            return CommandEffect.UNKNOWN;
        }
        Schedule schedule = pending.schedule();
        // A late command takes its place among the changes, and only applying it shows the result.
        UnappliedCommandIndex.Earlier earlier = changes.hasUnsettledChanges(pending)
                ? UnappliedCommandIndex.Earlier.MAY_COUNT
                : commandOrder.isSettled(pending)
                        ? UnappliedCommandIndex.Earlier.ALL_APPLIED
                        : pending.ifExists() == IfExists.REPLACE
                                ? UnappliedCommandIndex.Earlier.IGNORED
                                : UnappliedCommandIndex.Earlier.MAY_COUNT;
        CommandEffect effect =
                unapplied.effectOn(schedule.route(), schedule.id(), pending.position(), earlier, position);
        if (effect == CommandEffect.NONE) {
            return effect;
        } else if (schedule.dedupeMs() > 0) {
            // A replacement takes its dedupe over, and after a cancel that counts from the cancel's own time.
            return CommandEffect.UNKNOWN;
        }
        // A cancel may let in a "keep" that gave way to this schedule, and only applying the cancel does that.
        // Nor is its effect certain while an earlier command may lie in a team input, which is not scanned.
        return store.deferredKeep(schedule.route(), schedule.id()) == null
                        && covered.equals(unapplied.covered())
                        && catchUp.areTeamInputsIn(covered, schedule.route())
                ? effect
                : CommandEffect.UNKNOWN;
    }
}
