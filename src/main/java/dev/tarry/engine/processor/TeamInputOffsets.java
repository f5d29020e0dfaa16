package dev.tarry.engine.processor;

import dev.tarry.format.InternalCommand;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.store.ScheduleStore;
import dev.tarry.store.entry.Entry;
import java.util.HashMap;
import java.util.Map;

/**
 * Keeps the last offset that a task applied from each partition of each team input, as {@link AppliedOffsets} does for its
 * own two partitions. If the offsets of the inputs' consumer group are lost, the inputs are copied again from their
 * beginning, and the task must skip what it has applied.
 */
final class TeamInputOffsets {
    private final ScheduleStore store;

    /** Each is read from the store on first use. */
    private final Map<Source, Entry.TeamInputOffset> known = new HashMap<>();

    private final Map<Source, Entry.TeamInputOffset> unsaved = new HashMap<>();

    /** @param partition as in a position, so a topic that was created again has others */
    private record Source(String topic, int partition) {}

    TeamInputOffsets(ScheduleStore store) {
        this.store = store;
    }

    /** Moves to this command if it has not been applied, by the rule of {@link AppliedOffsets.Cursor#advanceIfNew}. */
    boolean advanceIfNew(InternalCommand.FromTeamInput read) {
        CommandPosition position = read.command().position();
        Source source = new Source(read.topic(), position.partition());
        Entry.TeamInputOffset saved =
                known.computeIfAbsent(source, key -> store.teamInputOffset(key.topic(), key.partition()));
        long latestMs = read.hasAppendTime() ? position.appendedAtMs() : 0;
        if (saved != null && latestMs <= saved.last().appendedAtMs()) {
            boolean follows = position.offset() == saved.last().offset()
                    ? read.isForQuotedId() && !saved.wasForQuotedId()
                    : position.offset() > saved.last().offset();
            if (!follows) {
                return false;
            }
            latestMs = saved.last().appendedAtMs();
        }
        Entry.TeamInputOffset next = new Entry.TeamInputOffset(
                read.topic(),
                new CommandPosition(position.partition(), position.offset(), latestMs),
                read.isForQuotedId());
        known.put(source, next);
        unsaved.put(source, next);
        return true;
    }

    void save() {
        unsaved.values().forEach(store::put);
        unsaved.clear();
    }
}
