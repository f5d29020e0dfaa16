package dev.tarry.schedule.rrule;

import dev.tarry.schedule.series.OccurrenceSeries;
import dev.tarry.schedule.series.WallClockPattern;
import java.time.LocalDateTime;
import java.time.temporal.ChronoUnit;
import java.util.Arrays;

/**
 * The wall-clock times that an RFC 5545 rule matches, a day at a time. It also matches before the rule's start, which
 * {@link RuleSeries} cuts off: when the clocks go back, a time after the start can have an earlier wall-clock time.
 *
 * <p>A library such as ical4j would not do. It lists every candidate of a period, millions for some rules, cannot count
 * occurrences without listing them, and takes the first day of the week from the JVM's locale. A test compares the two.
 */
final class RulePattern implements WallClockPattern {

    /** A rule's times on a day that {@link RuleDays} allows, as seconds of that day. */
    interface DayTimes {
        /** The first at or after a second, or -1. */
        int firstFrom(long day, int second);

        /** How many lie from one second up to, but not at, another. */
        int count(long day, int from, int to);

        /** No day has more than this many. */
        int mostInADay();

        /** False if it is plain without a search that there are none on any day. */
        boolean isPossible();

        boolean anyHour();
    }

    private final RuleDays days;
    private final DayTimes times;

    RulePattern(RuleParts parts, LocalDateTime start) {
        days = new RuleDays(parts, start.toLocalDate());
        times = parts.isMoreOftenThan(ChronoUnit.DAYS)
                ? new SubDailyTimes(parts, start)
                : new CalendarTimes(parts, start, days);
    }

    @Override
    public long firstFrom(long localSecond) {
        long firstDay = Math.floorDiv(localSecond, DAY_SECONDS);
        for (long day = firstDay; times.isPossible() && day < firstDay + SEARCHED_DAYS; day++) {
            int from = day == firstDay ? Math.floorMod(localSecond, DAY_SECONDS) : 0;
            int time = days.allows(day) ? times.firstFrom(day, from) : -1;
            if (time >= 0) {
                return day * DAY_SECONDS + time;
            }
        }
        return OccurrenceSeries.NEVER;
    }

    @Override
    public int countOn(long epochDay, int from, int to) {
        return times.isPossible() && days.allows(epochDay) ? times.count(epochDay, from, to) : 0;
    }

    @Override
    public boolean anyHour() {
        return times.anyHour();
    }

    /** No day has more matches than this. */
    int mostInADay() {
        return times.mostInADay();
    }

    /** How many values of a sorted array, which has no repeats, are below a limit. */
    static int countBelow(long[] sorted, long limit) {
        int index = Arrays.binarySearch(sorted, limit);
        return index >= 0 ? index : -index - 1;
    }
}
