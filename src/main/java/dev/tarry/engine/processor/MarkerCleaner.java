package dev.tarry.engine.processor;

import dev.tarry.store.ScheduleStore;
import dev.tarry.store.entry.Entry;
import dev.tarry.store.entry.EntryKind;

/** Deletes the markers that {@link CommandApplier} leaves, once no earlier command can still arrive. */
final class MarkerCleaner {
    private static final EntryKind[] MARKER_KINDS = {EntryKind.MARKER, EntryKind.WILDCARD, EntryKind.DEFERRED_KEEP};
    private static final int MAX_MOVES = 10_000;

    private final ScheduleStore store;
    private final OutOfOrderChanges changes;
    private final CommandOrder commandOrder;

    /** Each cancel and each firing lets one marker be moved to the back of its queue, which bounds those writes. */
    private int movesAllowed;

    MarkerCleaner(ScheduleStore store, OutOfOrderChanges changes, CommandOrder commandOrder) {
        this.store = store;
        this.changes = changes;
        this.commandOrder = commandOrder;
    }

    void allowMove() {
        movesAllowed = Math.min(MAX_MOVES, movesAllowed + 1);
    }

    /** Drops at most {@code most} of each kind. True if there may be more. */
    boolean dropSettled(int most) {
        boolean more = false;
        for (EntryKind kind : MARKER_KINDS) {
            int left = most;
            while (left > 0 && dropOldest(kind, left)) {
                left--;
            }
            more |= left == 0;
        }
        return more;
    }

    private boolean dropOldest(EntryKind kind, int wanted) {
        Entry oldest = store.oldest(kind, wanted);
        boolean unneeded = oldest instanceof Entry.IdEntry marker
                ? commandOrder.isSettled(marker) && !changes.hasUnsettledChanges(marker)
                : oldest instanceof Entry.DeferredKeep deferredKeep
                        && commandOrder.isSettled(deferredKeep.schedule().route(), deferredKeep.position());
        if (oldest != null && unneeded) {
            store.remove(oldest);
            return true;
        } else if (oldest != null && movesAllowed > 0 && mayWaitLongForTeamInput(oldest)) {
            // Other routes' markers are behind it, and an input can be unreadable for days.
            movesAllowed--;
            store.put(oldest);
            return true;
        }
        return false;
    }

    private boolean mayWaitLongForTeamInput(Entry marker) {
        return marker instanceof Entry.DeferredKeep keep
                ? commandOrder.isOldAndHasTeamInput(keep.schedule().route(), keep.position())
                : commandOrder.isOldAndHasTeamInput(
                        ((Entry.IdEntry) marker).route(), ((Entry.IdEntry) marker).position());
    }
}
