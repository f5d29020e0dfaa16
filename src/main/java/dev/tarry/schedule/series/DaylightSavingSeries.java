package dev.tarry.schedule.series;

import dev.tarry.schedule.text.Times;
import java.time.Instant;
import java.time.zone.ZoneOffsetTransition;
import java.time.zone.ZoneRules;

/**
 * A wall-clock pattern in a zone. Time is cut at each clock change into stretches with one offset, in which the pattern
 * is plain arithmetic.
 *
 * <p>With fixed hours, the matches that a change skips become one occurrence at the change, and those that it repeats
 * count only before it. In Berlin 02:30 thus fires at 03:00 on the day in March, and at 02:30+02:00 on the day in
 * October. With {@link WallClockPattern#anyHour}, an occurrence is simply any instant whose wall-clock time matches.
 */
public record DaylightSavingSeries(WallClockPattern pattern, ZoneRules rules) implements OccurrenceSeries {
    /** More than any two offsets differ. */
    private static final long MARGIN_SECONDS = 2L * WallClockPattern.DAY_SECONDS;

    /**
     * From one epoch second until the next clock change.
     *
     * @param firstLocal the first local second that may match
     * @param makesUp whether there is an occurrence at the start only because matches were skipped
     */
    private record Stretch(long end, int offset, long firstLocal, boolean makesUp) {}

    @Override
    public long firstFrom(long ms) {
        long second = ceilingSeconds(ms);
        while (second <= Times.MAX_MS / 1000) {
            Stretch stretch = stretchFrom(second);
            if (stretch.makesUp()) {
                return second * 1000;
            }
            // Close to a change, the clocks may go back to a match that lies before this stretch's first second.
            boolean nearChange = stretch.end() - second < MARGIN_SECONDS;
            long local = pattern.firstFrom(stretch.firstLocal());
            if (local == NEVER && !nearChange) {
                break;
            }
            long match = local == NEVER ? NEVER : local - stretch.offset();
            if (match < stretch.end()) {
                return match * 1000 > Times.MAX_MS ? NEVER : match * 1000;
            }
            // Going straight to a distant match saves searching for it again after every change on the way.
            second = nearChange ? stretch.end() : Math.max(stretch.end(), match - MARGIN_SECONDS);
        }
        return NEVER;
    }

    @Override
    public long count(long fromMs, long toMs) {
        long end = Math.floorDiv(toMs, 1000) + 1;
        long count = 0;
        long second = ceilingSeconds(fromMs);
        while (second < end) {
            Stretch stretch = stretchFrom(second);
            second = Math.min(stretch.end(), end);
            count += pattern.count(stretch.firstLocal(), second + stretch.offset()) + (stretch.makesUp() ? 1 : 0);
        }
        return count;
    }

    private Stretch stretchFrom(long second) {
        Instant start = Instant.ofEpochSecond(second);
        int offset = rules.getOffset(start).getTotalSeconds();
        ZoneOffsetTransition next = rules.nextTransition(start);
        long end = next == null ? Long.MAX_VALUE : next.toEpochSecond();
        long local = second + offset;
        ZoneOffsetTransition last = pattern.anyHour() ? null : rules.previousTransition(start.plusSeconds(1));
        if (last == null) {
            return new Stretch(end, offset, local, false);
        }
        long reachedBefore = last.toEpochSecond() + last.getOffsetBefore().getTotalSeconds();
        boolean makesUp = last.toEpochSecond() == second
                && pattern.count(reachedBefore, local) > 0
                && pattern.count(local, local + 1) == 0;
        return new Stretch(end, offset, Math.max(local, reachedBefore), makesUp);
    }

    private static long ceilingSeconds(long ms) {
        return Math.floorDiv(ms + 999, 1000);
    }
}
