package dev.tarry.schedule;

import static dev.tarry.schedule.RulePattern.countBelow;
import static dev.tarry.schedule.WallClockPattern.DAY_SECONDS;

import java.time.LocalDateTime;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.stream.LongStream;

/** The times of a daily, weekly, monthly or yearly rule: the same on each day, unless {@code BYSETPOS} picks some. */
final class CalendarTimes implements RulePattern.DayTimes {
    private final RuleParts parts;
    private final RuleDays days;
    private final TimesOfDay times;
    private final long firstPeriod;
    private final Map<Integer, int[]> indexesByCandidates = new HashMap<>();
    private long pickedPeriod = Long.MIN_VALUE;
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
        long midnight = day * DAY_SECONDS;
        long[] all = pickedAround(day);
        int index = countBelow(all, midnight + second);
        return index < all.length && all[index] < midnight + DAY_SECONDS ? (int) (all[index] - midnight) : -1;
    }

    @Override
    public int count(long day, int from, int to) {
        if (isSkipped(day)) {
            return 0;
        } else if (parts.positions().isEmpty()) {
            return times.countBefore(to) - times.countBefore(from);
        }
        long[] all = pickedAround(day);
        return countBelow(all, day * DAY_SECONDS + to) - countBelow(all, day * DAY_SECONDS + from);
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

    /** The local seconds that {@code BYSETPOS} picks in a day's period. Searches go in order, so one period is kept. */
    private long[] pickedAround(long day) {
        long period = days.period(day);
        if (period != pickedPeriod) {
            long first = day;
            while (days.period(first - 1) == period) {
                first--;
            }
            long[] allowed = LongStream.iterate(first, next -> days.period(next) == period, next -> next + 1)
                    .filter(days::allows)
                    .toArray();
            int perDay = times.size();
            picked = Arrays.stream(indexesByCandidates.computeIfAbsent(allowed.length * perDay, parts::pickedIndexes))
                    .mapToLong(index -> allowed[index / perDay] * DAY_SECONDS + times.get(index % perDay))
                    .toArray();
            pickedPeriod = period;
        }
        return picked;
    }
}
