package dev.tarry.schedule.series;

/** The times that a pattern gives, before {@code until} and {@code count} end them. For one thread at a time. */
public interface OccurrenceSeries {
    long NEVER = Long.MAX_VALUE;

    /** Enough to pass a leap day, even for a yearly pattern across 2100. */
    int COMPARED = 12;

    /** The first occurrence at or after a time, or {@link NEVER}. */
    long firstFrom(long ms);

    /** How many occurrences lie between two times, both included. */
    long count(long fromMs, long toMs);

    /** The nth occurrence from {@code fromMs} on, given that it comes by {@code toMs}. A binary search. */
    default long nth(long fromMs, long n, long toMs) {
        long low = fromMs;
        long high = toMs;
        long wanted = n;
        while (low < high) {
            long middle = low + (high - low) / 2;
            long found = count(low, middle);
            if (found >= wanted) {
                high = middle;
            } else {
                wanted -= found;
                low = middle + 1;
            }
        }
        return low;
    }

    /** Whether the first few occurrences from one time on are those of another series from another time on. */
    default boolean agrees(long fromMs, OccurrenceSeries other, long otherFromMs) {
        long next = firstFrom(fromMs);
        long otherNext = other.firstFrom(otherFromMs);
        for (int i = 1; i < COMPARED && next == otherNext && next != NEVER; i++) {
            otherNext = other.firstFrom(next + 1);
            next = firstFrom(next + 1);
        }
        return next == otherNext;
    }
}
