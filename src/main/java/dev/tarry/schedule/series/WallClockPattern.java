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
    long count(long from, long to);

    /** Whether it matches in every hour, and so follows elapsed time when the clocks change. */
    boolean anyHour();
}
