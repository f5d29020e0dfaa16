package dev.tarry.engine.processor;

import dev.tarry.clock.EngineClock;
import dev.tarry.engine.catchup.InputProgress;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.store.ScheduleStore;
import dev.tarry.store.entry.Entry;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * The ids of schedules with {@code dedupe} that have ended. A duplicate is judged by when it was written, so an id is
 * kept until all that was written before its expiry has been applied.
 */
final class RememberedIds {
    /** A copy is stamped by a broker, whose clock may be this far behind. */
    private static final long CLOCK_MARGIN_MS = 1_000;

    private final ScheduleStore store;
    private final EngineClock clock;
    private final InputProgress catchUp;
    private final long taskStartNanos = System.nanoTime();

    RememberedIds(ScheduleStore store, EngineClock clock, InputProgress catchUp) {
        this.store = store;
        this.clock = clock;
        this.catchUp = catchUp;
    }

    /** Whether it has {@code dedupe}, and its id was remembered when the command at this position was written. */
    boolean isDuplicate(Schedule schedule, CommandPosition position) {
        Entry.RememberedId known =
                schedule.dedupeMs() == 0 ? null : store.rememberedId(schedule.route(), schedule.id());
        return known != null && clock.writtenAtMs(position) < known.untilMs();
    }

    /**
     * It never shortens the memory.
     *
     * @param endedBy the position of the command that ended the schedule, or null if it has ended now
     */
    void remember(Route route, ByteString id, long dedupeMs, @Nullable CommandPosition endedBy) {
        if (dedupeMs > 0) {
            rememberUntil(
                    route, id, dedupeMs + (endedBy == null ? clock.clock().millis() : clock.writtenAtMs(endedBy)));
        }
    }

    void rememberUntil(Route route, ByteString id, long untilMs) {
        Entry.RememberedId known = store.rememberedId(route, id);
        if (known == null || known.untilMs() < untilMs) {
            store.put(new Entry.RememberedId(route, id, untilMs));
        }
    }

    /** Forgets at most this many. True if there may be more. */
    boolean forgetExpired(int most) {
        // On a clock that is ahead, an id would be forgotten too soon.
        if (clock.check().isHolding()) {
            return false;
        }
        long nowMs = clock.clock().millis();
        long nowNanos = System.nanoTime();
        for (int left = most; left > 0; left--) {
            Entry.RememberedId first = store.firstExpired(nowMs - CLOCK_MARGIN_MS, left);
            if (first == null || !catchUp.isSettledThrough(first.route(), expiryNanos(first, nowMs, nowNanos))) {
                return false;
            }
            store.remove(first);
        }
        return true;
    }

    /** Not before the task's start, since nothing is known of the input until then. */
    private long expiryNanos(Entry.RememberedId id, long nowMs, long nowNanos) {
        return nowNanos
                - Math.min(
                        TimeUnit.MILLISECONDS.toNanos(nowMs - CLOCK_MARGIN_MS - id.untilMs()),
                        nowNanos - taskStartNanos);
    }
}
