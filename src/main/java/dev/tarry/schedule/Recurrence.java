package dev.tarry.schedule;

import dev.tarry.schedule.text.Times;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * How a schedule repeats.
 *
 * @param untilMs inclusive
 * @param count the number of the last occurrence
 * @param declaredStart only in an update that has been planned. It is no part of a stored schedule
 */
public record Recurrence(
        RepeatPattern pattern,
        @Nullable Long untilMs,
        @Nullable Long count,
        MissedPolicy missed,
        @Nullable DeclaredStart declaredStart) {

    public Recurrence(RepeatPattern pattern, @Nullable Long untilMs, @Nullable Long count, MissedPolicy missed) {
        this(pattern, untilMs, count, missed, null);
    }

    Recurrence withPattern(RepeatPattern other) {
        return new Recurrence(other, untilMs, count, missed, declaredStart);
    }

    Recurrence withMissed(MissedPolicy other) {
        return new Recurrence(pattern, untilMs, count, other, declaredStart);
    }

    Recurrence withDeclaredStart(@Nullable DeclaredStart other) {
        return new Recurrence(pattern, untilMs, count, missed, other);
    }

    long lastMs() {
        return untilMs == null ? Times.MAX_MS : Math.min(untilMs, Times.MAX_MS);
    }

    long lastOccurrence() {
        return count == null ? Long.MAX_VALUE : count;
    }

    /** Whether both have the same pattern, zone and end. Where they count from, and {@code missed}, may differ. */
    boolean isSameRepetitionAs(Recurrence other) {
        return withoutStart(pattern).equals(withoutStart(other.pattern))
                && Objects.equals(untilMs, other.untilMs)
                && Objects.equals(count, other.count);
    }

    private static RepeatPattern withoutStart(RepeatPattern pattern) {
        return pattern instanceof RepeatPattern.Anchored anchored ? anchored.startingAt(null) : pattern;
    }
}
