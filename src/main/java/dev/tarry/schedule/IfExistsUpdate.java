package dev.tarry.schedule;

import dev.tarry.schedule.text.Times;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** What a schedule that is declared with {@link IfExists#UPDATE} makes of the pending one. */
public record IfExistsUpdate(Schedule pending, Schedule declared) {

    /** True if both repeat, with the same pattern, zone and end, and there is no new {@code starts_at} that gives other times. */
    public boolean keepsTimes() {
        Recurrence own = pending.recurrence();
        Recurrence other = declared.recurrence();
        if (own == null || other == null || !own.isSameRepetitionAs(other)) {
            return false;
        }
        DeclaredStart start = declared.declaredStart();
        return start == null || !start.hasStartsAt() || own.pattern().equals(other.pattern()) || hasSameTimes(start);
    }

    public Schedule result() {
        boolean pause = pending.paused() || declared.paused();
        if (pending.recurrence() == null || declared.recurrence() == null || !keepsTimes()) {
            return declared.withPaused(pause);
        }
        return new Schedule(
                pending.route(),
                pending.id(),
                declared.message(),
                pending.fireAtMs(),
                declared.spreadMs(),
                declared.expireAfterMs(),
                pending.recurrence().withMissed(declared.recurrence().missed()),
                pending.occurrence(),
                pending.movedFromMs(),
                pause,
                pending.dedupeMs());
    }

    /** For an update that keeps the times, though its {@code fire_at} gives others. */
    public @Nullable String warning() {
        DeclaredStart start = declared.declaredStart();
        if (start == null || !start.hasFireAt() || !keepsTimes() || hasSameTimes(start)) {
            return null;
        }
        boolean takesStart =
                pending.recurrence() != null && pending.recurrence().pattern() instanceof RepeatPattern.Anchored;
        return "fire_at: an update keeps the pending repetition's times, the next at "
                + Times.format(pending.fireAtMs())
                + ", though this fire_at gives others, from " + Times.format(declared.fireAtMs()) + "; to move it, "
                + (takesStart ? "give a new starts_at, or " : "") + "send it once with if_exists=replace";
    }

    /**
     * For the same pattern, zone and end. What is overdue is not compared, nor what has been fired ahead of its time, so a
     * start that a service works out anew each time, such as the first of next month, changes nothing.
     */
    private boolean hasSameTimes(DeclaredStart start) {
        Recurrence own = Objects.requireNonNull(pending.recurrence());
        Recurrence other = Objects.requireNonNull(declared.recurrence());
        if (own.pattern() instanceof RepeatPattern.Rule rule && rule.hasCount() && !rule.equals(other.pattern())) {
            return false;
        }
        long ownMs = pending.regularMs();
        long fromMs = pending.occurrence() > 1 ? Math.max(start.writtenAtMs(), ownMs) : start.writtenAtMs();
        return pending.series(own)
                .agrees(Math.max(fromMs, ownMs), declared.series(other), Math.max(fromMs, declared.regularMs()));
    }
}
