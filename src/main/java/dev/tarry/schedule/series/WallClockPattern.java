package dev.tarry.schedule.series;

/**
 * The wall-clock times that a cron pattern or a recurrence rule matches, with no zone. A "local second" counts from
 * 1970-01-01T00:00 on that wall clock.
 */
public interface WallClockPattern {
    int DAY_SECONDS = 86_400;

    /** How far a search looks. The rarest date, 29 February on a given weekday, comes at most 40 years apart. */
    int SEARCHED_DAYS = 41 * 366;

    /** The first match at or after a local second, or {@link OccurrenceSeries#NEVER}. */
    long firstFrom(long localSecond);

    /** How many matches lie from one local second up to, but not at, another. It takes one step for each day. */
    default long count(long from, long to) {
        long count = 0;
        for (long day = Math.floorDiv(from, DAY_SECONDS); from < to && day * DAY_SECONDS < to; day++) {
            long midnight = day * DAY_SECONDS;
            count += countOn(day, (int) Math.max(from - midnight, 0), (int) Math.min(to - midnight, DAY_SECONDS));
        }
        return count;
    }

    /** The same within one day, between two seconds of that day. */
    int countOn(long epochDay, int from, int to);

    /** Whether it matches in every hour, and so follows elapsed time when the clocks change. */
    boolean anyHour();
}
