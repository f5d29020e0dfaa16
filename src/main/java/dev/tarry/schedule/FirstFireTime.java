package dev.tarry.schedule;

import dev.tarry.error.Refusal;
import dev.tarry.schedule.series.OccurrenceSeries;
import dev.tarry.schedule.series.WallClockPattern;
import dev.tarry.schedule.text.Durations;
import dev.tarry.schedule.text.Times;
import org.jspecify.annotations.Nullable;

/** Works out when a new schedule first fires. */
final class FirstFireTime {
    /** Enough to pass through every second of a minute, or every minute of an hour, twice. */
    private static final int SAMPLED_GAPS = 128;

    private static final long SAMPLED_MS = WallClockPattern.SEARCHED_DAYS * 86_400_000L;

    private FirstFireTime() {}

    /** The request's repetition, with its start filled in if it needs one. A rule's start is a whole second. */
    static @Nullable Recurrence anchored(RequestedTiming timing, long appendedAtMs) {
        Recurrence recurrence = timing.recurrence();
        if (recurrence == null || !(recurrence.pattern() instanceof RepeatPattern.Anchored pattern)) {
            return recurrence;
        }
        Long given = pattern.startsAtMs();
        long startMs = given == null ? requested(timing, appendedAtMs) : given == 0 ? appendedAtMs : given;
        if (pattern instanceof RepeatPattern.Rule) {
            startMs = Math.floorDiv(startMs + 999, 1000) * 1000;
        }
        return recurrence.withPattern(pattern.startingAt(startMs));
    }

    /** @param recurrence from {@link #anchored} */
    static long of(RequestedTiming timing, @Nullable Recurrence recurrence, long appendedAtMs, Limits limits) {
        long first = start(timing, appendedAtMs);
        limits.checkNotTooFar(first, appendedAtMs);
        if (recurrence == null) {
            return first;
        }
        OccurrenceSeries series = recurrence.pattern().series(first);
        if (timing.resumeOccurrence() == null) {
            first = series.firstFrom(Math.max(first, appendedAtMs));
        } else {
            checkResumed(timing.resumeOccurrence(), recurrence, appendedAtMs - first, limits);
            first = series.firstFrom(first);
        }
        if (first == OccurrenceSeries.NEVER) {
            throw Refusal.badTime(
                    recurrence.pattern() instanceof RepeatPattern.Rule
                            ? "the rrule never occurs in the next 40 years; check its parts against each other, and"
                                    + " that its COUNT or UNTIL has not passed"
                            : "the repetition never matches; check its day against its month, and any year");
        }
        if (recurrence.untilMs() != null && first > recurrence.untilMs()) {
            throw Refusal.badTime("the repetition ends at " + Times.format(recurrence.untilMs())
                    + ", before its first occurrence at " + Times.format(first) + "; use a later until");
        }
        limits.checkNotTooFar(first, appendedAtMs);
        if (!(recurrence.pattern() instanceof RepeatPattern.Every) && limits.everyMs() > 1000) {
            checkGaps(series, first, limits);
        }
        return first;
    }

    /** The earliest time that may fire. A period without a time of its own first fires after one period. */
    static long start(RequestedTiming timing, long appendedAtMs) {
        if (timing.fireAtMs() != null || timing.delayMs() != null) {
            return requested(timing, appendedAtMs);
        }
        if (timing.recurrence() == null) {
            throw Refusal.malformed("there is no time; give a fire time, a delay or a repetition");
        }
        RepeatPattern pattern = timing.recurrence().pattern();
        if (pattern instanceof RepeatPattern.Every every) {
            return appendedAtMs + every.periodMs();
        }
        return pattern instanceof RepeatPattern.Months months && months.startsAtMs() == null
                ? appendedAtMs + 1
                : appendedAtMs;
    }

    private static long requested(RequestedTiming timing, long appendedAtMs) {
        if (timing.fireAtMs() != null) {
            return timing.fireAtMs() == 0 ? appendedAtMs : Times.checkTime(timing.fireAtMs());
        }
        return timing.delayMs() == null ? appendedAtMs : appendedAtMs + timing.delayMs();
    }

    private static void checkResumed(long occurrence, Recurrence recurrence, long overdueMs, Limits limits) {
        if (recurrence.count() != null && occurrence > recurrence.count()) {
            throw Refusal.malformed("the next occurrence is " + occurrence + ", but the count is " + recurrence.count()
                    + "; raise the count");
        }
        if (overdueMs > limits.delayMs()) {
            throw Refusal.badTime("the next occurrence is over " + Durations.format(limits.delayMs())
                    + " in the past (limits.delay); give a later time");
        }
    }

    private static void checkGaps(OccurrenceSeries series, long first, Limits limits) {
        long previous = first;
        for (int i = 0; i < SAMPLED_GAPS && previous - first < SAMPLED_MS; i++) {
            long next = series.firstFrom(previous + 1);
            if (next == OccurrenceSeries.NEVER) {
                return;
            }
            limits.checkPeriod(next - previous);
            previous = next;
        }
    }
}
