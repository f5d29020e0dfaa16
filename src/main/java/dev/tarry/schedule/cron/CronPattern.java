package dev.tarry.schedule.cron;

import static dev.tarry.schedule.series.TimesOfDay.has;

import dev.tarry.schedule.series.OccurrenceSeries;
import dev.tarry.schedule.series.TimesOfDay;
import dev.tarry.schedule.series.WallClockPattern;
import java.time.LocalDate;
import java.util.BitSet;
import org.jspecify.annotations.Nullable;

/**
 * A parsed cron pattern. Each field is a set of bits.
 *
 * @param days bit n for day n of the month, and bit {@code LAST_DAY + n} for n days before its last
 * @param nearestWeekdays the same, for days written with {@code W}
 * @param weekdays bit {@code 7 * week + weekday}, with Sunday as 0: weeks 0 to 4 of the month, and 5 for its last
 * @param years null for every year
 * @param eitherDay matching one of the two day fields is enough
 */
public record CronPattern(
        TimesOfDay times,
        long days,
        long nearestWeekdays,
        long months,
        long weekdays,
        @Nullable BitSet years,
        boolean eitherDay,
        boolean anyHour)
        implements WallClockPattern {

    static final int LAST_DAY = 32;
    static final int LAST_WEEK = 5;
    static final long ALL_DAYS = (1L << 32) - 2;
    static final long ALL_WEEKDAYS = (1L << (7 * LAST_WEEK)) - 1;

    @Override
    public long firstFrom(long localSecond) {
        long firstDay = Math.floorDiv(localSecond, DAY_SECONDS);
        long endDay = years == null
                ? firstDay + SEARCHED_DAYS
                : LocalDate.ofYearDay(years.length(), 1).toEpochDay();
        long day = firstDay;
        while (day < endDay) {
            LocalDate date = LocalDate.ofEpochDay(day);
            if (matches(date)) {
                int time = times.firstFrom(day == firstDay ? Math.floorMod(localSecond, DAY_SECONDS) : 0);
                if (time >= 0) {
                    return day * DAY_SECONDS + time;
                }
            }
            day += matchesMonth(date) ? 1 : date.lengthOfMonth() - date.getDayOfMonth() + 1;
        }
        return OccurrenceSeries.NEVER;
    }

    @Override
    public int countOn(long epochDay, int from, int to) {
        return matches(LocalDate.ofEpochDay(epochDay)) ? times.countBefore(to) - times.countBefore(from) : 0;
    }

    private boolean matchesMonth(LocalDate date) {
        return has(months, date.getMonthValue()) && (years == null || years.get(date.getYear()));
    }

    private boolean matches(LocalDate date) {
        if (!matchesMonth(date)) {
            return false;
        }
        int day = date.getDayOfMonth();
        int length = date.lengthOfMonth();
        int weekday = date.getDayOfWeek().getValue() % 7;
        boolean byDay = hasDay(days, day, length) || (nearestWeekdays != 0 && isNearestWeekday(day, weekday, length));
        boolean byWeekday = has(weekdays, 7 * ((day - 1) / 7) + weekday)
                || (has(weekdays, 7 * LAST_WEEK + weekday) && day + 7 > length);
        return eitherDay ? byDay || byWeekday : byDay && byWeekday;
    }

    /** A Saturday moves to Friday and a Sunday to Monday, or the other way where that would leave the month. */
    private boolean isNearestWeekday(int day, int weekday, int length) {
        if (weekday == 0 || weekday == 6) {
            return false;
        }
        boolean monday = weekday == 1;
        boolean friday = weekday == 5;
        return hasDay(nearestWeekdays, day, length)
                || (monday && hasDay(nearestWeekdays, day - 1, length))
                || (monday && day == 3 && hasDay(nearestWeekdays, 1, length))
                || (friday && hasDay(nearestWeekdays, day + 1, length))
                || (friday && day + 2 == length && hasDay(nearestWeekdays, length, length));
    }

    private static boolean hasDay(long set, int day, int length) {
        return day >= 1 && day <= length && (has(set, day) || has(set, LAST_DAY + length - day));
    }
}
