package dev.tarry.schedule.rrule;

import static dev.tarry.schedule.rrule.RulePattern.countBelow;

import dev.tarry.schedule.series.TimesOfDay;
import java.time.LocalDateTime;
import java.time.temporal.ChronoUnit;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.stream.LongStream;

/**
 * The times of a daily, weekly, monthly or yearly rule: the same on each day, unless {@code BYSETPOS} picks some.
 *
 * <p>A period's candidates are numbered from 0, so each of its days has a range of numbers. Counting the picked numbers
 * in that range takes two binary searches, however many positions the rule has.
 */
final class CalendarTimes implements RulePattern.DayTimes {
    private final RuleParts parts;
    private final RuleDays days;
    private final TimesOfDay times;
    private final long firstPeriod;
    private final Map<Integer, long[]> pickedByCandidates = new HashMap<>();

    // Searches go in order, so one period is kept.
    private long period = Long.MIN_VALUE;
    private long[] allowedDays = {};
    private long[] picked = {};

    CalendarTimes(RuleParts parts, LocalDateTime start, RuleDays days) {
        this.parts = parts;
        this.days = days;
        times = new TimesOfDay(
                RuleParts.bits(parts.seconds(), 1L << start.getSecond()),
                RuleParts.bits(parts.minutes(), 1L << start.getMinute()),
                RuleParts.bits(parts.hours(), 1L << start.getHour()));
        firstPeriod = days.period(start.toLocalDate().toEpochDay());
    }

    @Override
    public int firstFrom(long day, int second) {
        if (isSkipped(day)) {
            return -1;
        } else if (parts.positions().isEmpty()) {
            return times.firstFrom(second);
        }
        long first = firstCandidateOf(day);
        int index = countBelow(picked, first + times.countBefore(second));
        return index < picked.length && picked[index] < first + times.size()
                ? times.get((int) (picked[index] - first))
                : -1;
    }

    @Override
    public int count(long day, int from, int to) {
        if (isSkipped(day)) {
            return 0;
        } else if (parts.positions().isEmpty()) {
            return times.countBefore(to) - times.countBefore(from);
        }
        long first = firstCandidateOf(day);
        return countBelow(picked, first + times.countBefore(to)) - countBelow(picked, first + times.countBefore(from));
    }

    @Override
    public int mostInADay() {
        return parts.positions().isEmpty()
                ? times.size()
                : Math.min(times.size(), parts.positions().size());
    }

    @Override
    public boolean isPossible() {
        return true;
    }

    @Override
    public boolean anyHour() {
        return times.hours() == TimesOfDay.ALL_HOURS;
    }

    private boolean isSkipped(long day) {
        return parts.interval() > 1 && Math.floorMod(days.period(day) - firstPeriod, parts.interval()) != 0;
    }

    /** The number of an allowed day's first candidate. Afterwards {@code picked} is that of the day's period. */
    private long firstCandidateOf(long day) {
        if (days.period(day) != period) {
            period = days.period(day);
            allowedDays = parts.frequency() == ChronoUnit.DAYS ? new long[] {day} : allowedDaysAround(day);
            picked = pickedByCandidates.computeIfAbsent(
                    allowedDays.length * times.size(),
                    candidates -> Arrays.stream(parts.pickedIndexes(candidates))
                            .asLongStream()
                            .toArray());
        }
        return (long) countBelow(allowedDays, day) * times.size();
    }

    private long[] allowedDaysAround(long day) {
        long first = day;
        while (days.period(first - 1) == period) {
            first--;
        }
        return LongStream.iterate(first, next -> days.period(next) == period, next -> next + 1)
                .filter(days::allows)
                .toArray();
    }
}
