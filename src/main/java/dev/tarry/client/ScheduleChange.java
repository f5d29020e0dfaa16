package dev.tarry.client;

import dev.tarry.error.Refusal;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.ValueChecks;
import java.time.Duration;
import java.time.Instant;
import org.jspecify.annotations.Nullable;

/**
 * Moves, pauses or resumes a pending schedule, and keeps its payload, key, headers and repetition. If none is pending, it
 * does nothing.
 *
 * <pre>{@code
 * ScheduleChange.of("billing", "order-42").after(Duration.ofHours(1))
 * }</pre>
 *
 * <p>Each method changes this object and returns it. It is checked when it is used.
 */
public final class ScheduleChange {
    private final String route;
    private final String id;
    private @Nullable Instant at;
    private @Nullable Duration after;
    private @Nullable Duration by;
    private @Nullable Boolean paused;

    private ScheduleChange(String route, String id) {
        this.route = route;
        this.id = id;
    }

    public static ScheduleChange of(String route, String id) {
        return new ScheduleChange(route, id);
    }

    /** The new time. Of a repetition, only the coming occurrence moves. A past time fires at once. */
    public ScheduleChange at(Instant time) {
        at = time;
        return this;
    }

    /** Like {@link #at}, counted from when Kafka stores the change. */
    public ScheduleChange after(Duration delay) {
        after = delay;
        return this;
    }

    /**
     * Moves it this much later than the time that it has when the engine applies the change. Sent twice, it moves twice,
     * so {@link TarryClient} never sends it again: if the answer is lost, the future fails with {@code unavailable}.
     */
    public ScheduleChange by(Duration later) {
        by = later;
        return this;
    }

    /** A paused repetition skips its occurrences. Any other schedule waits, and fires on resuming if it is due by then. */
    public ScheduleChange paused(boolean paused) {
        this.paused = paused;
        return this;
    }

    Command.Change toCommand() {
        try {
            ValueChecks.checkNotBoth("at", at != null, "after", after != null);
            ValueChecks.checkNotBoth(at != null ? "at" : "after", at != null || after != null, "by", by != null);
            if (at == null && after == null && by == null && paused == null) {
                throw Refusal.malformed("there is nothing to change; call at, after, by or paused");
            }
            return new Command.Change(
                    new Route(route),
                    Limits.checkId(ByteString.utf8(id)),
                    at == null ? null : RoundedMillis.of(at),
                    after == null ? null : RoundedMillis.of(after.isNegative() ? Duration.ZERO : after),
                    paused,
                    by == null ? null : RoundedMillis.of(by));
        } catch (Refusal refusal) {
            throw new TarryException(refusal);
        }
    }
}
