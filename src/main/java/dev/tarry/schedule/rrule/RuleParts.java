package dev.tarry.schedule.rrule;

import java.time.DayOfWeek;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Set;

/**
 * The parts of an RFC 5545 rule. An empty set is a part that was not given.
 *
 * @param count 0 for no limit
 * @param weekdays from {@code BYDAY}, each as {@link #weekdayKey} gives it
 */
public record RuleParts(
        ChronoUnit frequency,
        int interval,
        int count,
        DayOfWeek weekStart,
        Set<Integer> seconds,
        Set<Integer> minutes,
        Set<Integer> hours,
        Set<Integer> weekdays,
        Set<Integer> monthDays,
        Set<Integer> yearDays,
        Set<Integer> weeks,
        Set<Integer> months,
        Set<Integer> positions) {

    static final List<String> NAMES = List.of(
            "FREQ INTERVAL COUNT UNTIL WKST BYSECOND BYMINUTE BYHOUR BYDAY BYMONTHDAY BYYEARDAY BYWEEKNO BYMONTH BYSETPOS"
                    .split(" ", -1));

    /** @param ordinal the 2 of {@code 2MO} or the -1 of {@code -1FR}; 0 for every such weekday */
    static int weekdayKey(int ordinal, DayOfWeek day) {
        return 7 * ordinal + day.getValue() - 1;
    }

    boolean isMoreOftenThan(ChronoUnit unit) {
        return frequency.compareTo(unit) < 0;
    }

    /** The indexes that {@code BYSETPOS} picks from a period with this many candidates, in order. */
    int[] pickedIndexes(int candidates) {
        return positions.stream()
                .mapToInt(position -> position > 0 ? position - 1 : candidates + position)
                .filter(index -> index >= 0 && index < candidates)
                .sorted()
                .distinct()
                .toArray();
    }

    /** The values as a set of bits, or {@code fallback} if there are none. */
    static long bits(Set<Integer> values, long fallback) {
        long set = 0;
        for (int value : values) {
            set |= 1L << value;
        }
        return set == 0 ? fallback : set;
    }
}
