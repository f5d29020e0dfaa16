package dev.tarry.schedule;

import java.time.LocalDate;

/**
 * The wall-clock times that a cron pattern matches, with no zone. Each field is a set of bits. A "local second" counts
 * from 1970-01-01T00:00 on that wall clock.
 *
 * @param days bit n for day n of the month, and bit 0 for the last day
 * @param weekdays bit {@code 7 * week + weekday}, with Sunday as 0: weeks 0 to 4 of the month, and 5 for its last
 * @param eitherDay both day fields are restricted, so matching one is enough
 * @param anyHour the hour field is {@code *}
 */
record CronPattern(
        long seconds,
        long minutes,
        long hours,
        long days,
        long months,
        long weekdays,
        boolean eitherDay,
        boolean anyHour) {

    static final int LAST_WEEK = 5;

    private static final int DAY_SECONDS = 86_400;

    /** The rarest date that exists, 29 February on a given weekday, comes at most 40 years apart. */
    private static final int SEARCHED_DAYS = 41 * 366;

    /** The first match at or after a local second, or {@link OccurrenceSeries.NEVER}. */
    long firstFrom(long localSecond) {
        long firstDay = Math.floorDiv(localSecond, DAY_SECONDS);
        long day = firstDay;
        while (day < firstDay + SEARCHED_DAYS) {
            LocalDate date = LocalDate.ofEpochDay(day);
            if (matches(date)) {
                int time = firstTimeFrom(day == firstDay ? Math.floorMod(localSecond, DAY_SECONDS) : 0);
                if (time >= 0) {
                    return day * DAY_SECONDS + time;
                }
            }
            day += has(months, date.getMonthValue()) ? 1 : date.lengthOfMonth() - date.getDayOfMonth() + 1;
        }
        return OccurrenceSeries.NEVER;
    }

    /** How many matches lie from one local second up to, but not at, another. It takes one step for each day. */
    long count(long from, long to) {
        long count = 0;
        for (long day = Math.floorDiv(from, DAY_SECONDS); from < to && day * DAY_SECONDS < to; day++) {
            if (matches(LocalDate.ofEpochDay(day))) {
                long midnight = day * DAY_SECONDS;
                count += timesBefore((int) Math.min(to - midnight, DAY_SECONDS))
                        - timesBefore((int) Math.max(from - midnight, 0));
            }
        }
        return count;
    }

    private boolean matches(LocalDate date) {
        if (!has(months, date.getMonthValue())) {
            return false;
        }
        int day = date.getDayOfMonth();
        int weekday = date.getDayOfWeek().getValue() % 7;
        boolean byDay = has(days, day) || (has(days, 0) && day == date.lengthOfMonth());
        boolean byWeekday = has(weekdays, 7 * ((day - 1) / 7) + weekday)
                || (has(weekdays, 7 * LAST_WEEK + weekday) && day + 7 > date.lengthOfMonth());
        return eitherDay ? byDay || byWeekday : byDay && byWeekday;
    }

    /** The first matching second of the day at or after this one, or -1. */
    private int firstTimeFrom(int secondOfDay) {
        int index = timesBefore(secondOfDay);
        int perMinute = Long.bitCount(seconds);
        int perHour = perMinute * Long.bitCount(minutes);
        if (index == perHour * Long.bitCount(hours)) {
            return -1;
        }
        return 3600 * nth(hours, index / perHour)
                + 60 * nth(minutes, index % perHour / perMinute)
                + nth(seconds, index % perMinute);
    }

    private int timesBefore(int secondOfDay) {
        int hour = secondOfDay / 3600;
        int minute = secondOfDay / 60 % 60;
        int perMinute = Long.bitCount(seconds);
        int count = below(hours, hour) * Long.bitCount(minutes) * perMinute;
        if (has(hours, hour)) {
            count += below(minutes, minute) * perMinute;
            if (has(minutes, minute)) {
                count += below(seconds, secondOfDay % 60);
            }
        }
        return count;
    }

    private static boolean has(long set, int value) {
        return (set & (1L << value)) != 0;
    }

    private static int below(long set, int value) {
        return Long.bitCount(set & ((1L << value) - 1));
    }

    private static int nth(long set, int n) {
        long rest = set;
        for (int i = 0; i < n; i++) {
            rest &= rest - 1;
        }
        return Long.numberOfTrailingZeros(rest);
    }
}
