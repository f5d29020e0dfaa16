package dev.tarry.engine.processor;

import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import java.util.LinkedHashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The latest schedules that were ended ahead of their cancel or replacement. When that command is applied it finds
 * nothing, and this lets it still be reported as what it was. It changes no stored state, and is lost with its task.
 */
final class SchedulesEndedByLookAhead {
    private static final int MAX_REMEMBERED = 1_000;

    private record Identity(Route route, ByteString id) {}

    private final Set<Identity> ended = new LinkedHashSet<>();

    void add(Schedule schedule) {
        ended.add(new Identity(schedule.route(), schedule.id()));
        if (ended.size() > MAX_REMEMBERED) {
            ended.remove(ended.iterator().next());
        }
    }

    /** @param route null for any */
    boolean remove(@Nullable Route route, ByteString id) {
        return !ended.isEmpty()
                && (route == null
                        ? ended.removeIf(each -> each.id().equals(id))
                        : ended.remove(new Identity(route, id)));
    }
}
