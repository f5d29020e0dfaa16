package dev.tarry.store.entry;

import dev.tarry.schedule.Command;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.Schedule;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The latest changes and updates of one route and id, in the order they were written. They are stored with their
 * result, so that an earlier command which is still on its way can take its place among them.
 *
 * @param base what the items from {@code start} on are applied to; null for nothing. It has no recent changes itself
 * @param start how many items are not applied to the base, because it has them already or was written after them
 */
public record RecentChanges(Entry.@Nullable IdEntry base, int start, List<Item> items) {
    /** The most that they may add to a changelog record. */
    public static final int MAX_BYTES = 2_048;

    public sealed interface Item {
        CommandPosition position();
    }

    /**
     * @param writtenAtMs a paused repetition has skipped the occurrences up to then
     * @param change with no delay
     */
    public record Change(CommandPosition position, long writtenAtMs, Command.Change change) implements Item {}

    /** A schedule with {@code if_exists=update}. */
    public record Update(CommandPosition position, Schedule declared) implements Item {}

    /** Of the last item. Once that is settled, nothing here is needed. */
    public CommandPosition lastPosition() {
        return items.get(items.size() - 1).position();
    }

    public boolean fitsBeside(Entry.IdEntry result) {
        return RecentChangesCodec.encode(this, result).length <= MAX_BYTES;
    }
}
