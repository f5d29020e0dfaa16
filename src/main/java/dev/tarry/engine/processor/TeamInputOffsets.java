package dev.tarry.engine.processor;

import dev.tarry.format.InternalCommand.Forwardable;
import dev.tarry.format.InternalCommand.ForwardedCancel;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.store.ScheduleStore;
import dev.tarry.store.entry.Entry;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Objects;
import java.util.Set;

/**
 * Keeps the last offset that a task applied from each partition of each team input, as {@link AppliedOffsets} does for its
 * own two partitions. If the offsets of the inputs' consumer group are lost, the inputs are copied again from their
 * beginning, and the task must skip what it has applied.
 */
final class TeamInputOffsets {
    private final ScheduleStore store;

    /** By the partition of a position. Each is read from the store on first use. */
    private final Map<Integer, Entry.TeamInputOffset> known = new HashMap<>();

    private final Set<Integer> changed = new HashSet<>();

    TeamInputOffsets(ScheduleStore store) {
        this.store = store;
    }

    /** Moves to this command if it has not been applied, by the rule of {@link AppliedOffsets.Cursor#advanceIfNew}. */
    boolean advanceIfNew(Forwardable command) {
        CommandPosition position = command.position();
        // One record from Spring can give two commands. The second cancels the id with its quotes.
        boolean isQuotedId = command instanceof ForwardedCancel && command.id().array()[0] == '"';
        Entry.TeamInputOffset saved = known.computeIfAbsent(position.partition(), store::teamInputOffset);
        if (saved != null && position.appendedAtMs() <= saved.last().appendedAtMs()) {
            long lastOffset = saved.last().offset();
            if (position.offset() < lastOffset
                    || (position.offset() == lastOffset && (saved.quotedIdDone() || !isQuotedId))) {
                return false;
            }
            position = new CommandPosition(
                    position.partition(), position.offset(), saved.last().appendedAtMs());
        }
        known.put(position.partition(), new Entry.TeamInputOffset(position, isQuotedId));
        changed.add(position.partition());
        return true;
    }

    void save() {
        changed.forEach(partition -> store.put(Objects.requireNonNull(known.get(partition))));
        changed.clear();
    }
}
