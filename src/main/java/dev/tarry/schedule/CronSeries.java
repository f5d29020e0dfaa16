package dev.tarry.schedule;

import java.time.Instant;
import java.time.zone.ZoneOffsetTransition;
import java.time.zone.ZoneRules;

/**
 * A cron pattern in a zone. Time is cut at each clock change into stretches with one offset, in which the pattern is
 * plain arithmetic.
 *
 * <p>With fixed hours, the matches that a change skips become one beat at the change, and those that it repeats count
 * only before it. In Berlin 02:30 thus fires at 03:00 on the day in March, and at 02:30+02:00 on the day in October.
 * With {@code *} as the hour, a beat is simply any instant whose wall-clock time matches.
 */
record CronSeries(CronPattern pattern, ZoneRules rules) implements OccurrenceSeries {

    /**
     * From one epoch second until the next clock change.
     *
     * @param firstLocal the first local second that may match
     * @param makesUp whether there is a beat at the start only because matches were skipped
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
            long local = pattern.firstFrom(stretch.firstLocal());
            if (local == NEVER) {
                break;
            }
            long beat = local - stretch.offset();
            if (beat < stretch.end()) {
                return beat * 1000 > Times.MAX_MS ? NEVER : beat * 1000;
            }
            second = stretch.end();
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
