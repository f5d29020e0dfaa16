package dev.tarry.schedule;

/** Works out when a new schedule first fires. */
final class FirstFireTime {
    /** Enough to pass through every second of a minute, or every minute of an hour, twice. */
    private static final int SAMPLED_BEATS = 128;

    private FirstFireTime() {}

    static long of(Timing timing, long appendedAtMs, Limits limits) {
        Recurrence recurrence = timing.recurrence();
        long first = start(timing, appendedAtMs);
        checkNotTooFar(first, appendedAtMs, limits);
        if (recurrence == null) {
            return first;
        }
        if (timing.resumeOccurrence() == null) {
            first = OccurrenceSeries.of(recurrence.rhythm(), first).firstFrom(Math.max(first, appendedAtMs));
        } else {
            checkResumed(timing.resumeOccurrence(), recurrence, appendedAtMs - first, limits);
            first = OccurrenceSeries.of(recurrence.rhythm(), first).firstFrom(first);
        }
        if (first == OccurrenceSeries.NEVER) {
            throw new Refusal(ErrorCode.BAD_TIME, "the repetition never matches; check its day against its month");
        }
        if (recurrence.untilMs() != null && first > recurrence.untilMs()) {
            throw new Refusal(
                    ErrorCode.BAD_TIME,
                    "the repetition ends at " + Times.format(recurrence.untilMs()) + ", before its first occurrence at "
                            + Times.format(first) + "; use a later until");
        }
        checkNotTooFar(first, appendedAtMs, limits);
        if (recurrence.rhythm() instanceof Rhythm.Cron && limits.everyMs() > 1000) {
            checkGaps(OccurrenceSeries.of(recurrence.rhythm(), first), first, limits);
        }
        return first;
    }

    private static long start(Timing timing, long appendedAtMs) {
        if (timing.fireAtMs() != null) {
            long ms = timing.fireAtMs();
            return ms == 0 ? appendedAtMs : Times.looksLikeSeconds(ms) ? ms : Times.checkEpochMs(ms);
        }
        if (timing.delayMs() != null) {
            return appendedAtMs + timing.delayMs();
        }
        if (timing.recurrence() == null) {
            throw new Refusal(ErrorCode.MALFORMED, "there is no time; give a fire time, a delay or a repetition");
        }
        return appendedAtMs + (timing.recurrence().rhythm() instanceof Rhythm.Every every ? every.periodMs() : 0);
    }

    private static void checkResumed(long occurrence, Recurrence recurrence, long overdueMs, Limits limits) {
        if (recurrence.count() != null && occurrence > recurrence.count()) {
            throw new Refusal(
                    ErrorCode.MALFORMED,
                    "the next occurrence is " + occurrence + ", but the count is " + recurrence.count()
                            + "; raise the count");
        }
        if (overdueMs > limits.delayMs()) {
            throw new Refusal(
                    ErrorCode.BAD_TIME,
                    "the next occurrence is over " + Durations.format(limits.delayMs())
                            + " in the past (limits.delay); give a later time");
        }
    }

    private static void checkNotTooFar(long ms, long appendedAtMs, Limits limits) {
        if (ms - appendedAtMs > limits.delayMs() || ms > Times.MAX_MS) {
            throw new Refusal(
                    ErrorCode.TOO_FAR,
                    "the time " + Times.format(ms) + " is more than " + Durations.format(limits.delayMs())
                            + " ahead (limits.delay); a number must be epoch milliseconds,"
                            + " not microseconds or nanoseconds");
        }
    }

    private static void checkGaps(OccurrenceSeries series, long first, Limits limits) {
        long beat = first;
        for (int i = 0; i < SAMPLED_BEATS; i++) {
            long next = series.firstFrom(beat + 1);
            if (next == OccurrenceSeries.NEVER) {
                return;
            }
            limits.checkPeriod(next - beat);
            beat = next;
        }
    }
}
