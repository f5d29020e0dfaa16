package dev.tarry.engine.processor;

import dev.tarry.schedule.Command;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.IfExistsUpdate;
import dev.tarry.schedule.Schedule;
import dev.tarry.schedule.text.Times;
import dev.tarry.store.entry.Entry;
import dev.tarry.store.entry.RecentChanges;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Works out what changes and updates make of a schedule. It reads and writes nothing. */
final class ChangeCalculator {
    private ChangeCalculator() {}

    /** Null if the base is null and no update creates a schedule. A marker if a paused repetition has run out. */
    static Entry.@Nullable IdEntry apply(Entry.@Nullable IdEntry base, List<RecentChanges.Item> items) {
        Entry.IdEntry result = base;
        for (RecentChanges.Item item : items) {
            if (item instanceof RecentChanges.Update update) {
                Schedule declared = update.declared();
                Schedule updated = result instanceof Entry.Pending pending
                        ? new IfExistsUpdate(pending.schedule(), declared).result()
                        : declared;
                result = new Entry.Pending(updated, update.position(), IfExists.REPLACE);
            } else if (result instanceof Entry.Pending pending) {
                result = change(pending, (RecentChanges.Change) item);
            }
        }
        return result;
    }

    /** A change without the parts that these later ones override. */
    static RecentChanges.Change notOverridden(RecentChanges.Change item, List<RecentChanges.Item> later) {
        Command.Change change = item.change();
        boolean moves = later.stream().noneMatch(ChangeCalculator::setsTime);
        boolean pauses = later.stream().noneMatch(ChangeCalculator::setsPause);
        return new RecentChanges.Change(
                item.position(),
                item.writtenAtMs(),
                new Command.Change(
                        change.route(),
                        change.id(),
                        moves ? change.fireAtMs() : null,
                        null,
                        pauses ? change.paused() : null,
                        moves ? change.byMs() : null));
    }

    /** The last item that sets the time and the last that pauses or resumes, which override as much as all of them do. */
    static List<RecentChanges.Item> overriding(List<RecentChanges.Item> items) {
        List<RecentChanges.Item> kept = new ArrayList<>();
        for (int index = items.size() - 1; index >= 0; index--) {
            RecentChanges.Item item = items.get(index);
            if ((setsTime(item) && kept.stream().noneMatch(ChangeCalculator::setsTime))
                    || (setsPause(item) && kept.stream().noneMatch(ChangeCalculator::setsPause))) {
                kept.add(0, item);
            }
        }
        return kept;
    }

    static List<RecentChanges.Item> afterLastUpdate(List<RecentChanges.Item> items) {
        int from = items.size();
        while (from > 0 && items.get(from - 1) instanceof RecentChanges.Change) {
            from--;
        }
        return items.subList(from, items.size());
    }

    private static Entry.IdEntry change(Entry.Pending pending, RecentChanges.Change item) {
        Schedule changed = pending.schedule().skippingPausedOccurrences(item.writtenAtMs());
        if (changed == null) {
            return CancelMarkerRules.ofFiring(pending);
        }
        Command.Change change = item.change();
        if (change.fireAtMs() != null) {
            changed = changed.movedTo(change.fireAtMs());
        } else if (change.byMs() != null) {
            changed = changed.movedTo(Math.min(Times.MAX_MS, changed.fireAtMs() + change.byMs()));
        }
        changed = change.paused() == null ? changed : changed.withPaused(change.paused());
        // It keeps its own position, so a cancel that the change has overtaken still ends it.
        return new Entry.Pending(changed, pending.position(), pending.ifExists());
    }

    private static boolean setsTime(RecentChanges.Item item) {
        return item instanceof RecentChanges.Change change && change.change().setsTime();
    }

    private static boolean setsPause(RecentChanges.Item item) {
        return item instanceof RecentChanges.Change change && change.change().paused() != null;
    }
}
