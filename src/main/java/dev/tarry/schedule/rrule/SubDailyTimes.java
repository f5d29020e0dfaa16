package dev.tarry.schedule.rrule;

import static dev.tarry.schedule.rrule.RulePattern.countBelow;
import static dev.tarry.schedule.series.TimesOfDay.ALL_HOURS;
import static dev.tarry.schedule.series.TimesOfDay.ALL_SIXTY;
import static dev.tarry.schedule.series.WallClockPattern.DAY_SECONDS;

import dev.tarry.schedule.series.TimesOfDay;
import java.time.LocalDateTime;
import java.time.ZoneOffset;
import java.time.temporal.ChronoUnit;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.LongStream;

/**
 * The times of an hourly, minutely or secondly rule. Candidates lie at fixed offsets in each step, and a filter keeps
 * some. {@code FREQ=HOURLY;INTERVAL=5;BYMINUTE=0,30;BYHOUR=9} has a step of five hours, the offsets 0 and 30 minutes,
 * and a filter for the hour from 09:00.
 *
 * <p>A day's times depend only on where in a step its midnight falls, so whole days are counted once for each such phase.
 * A long step has many phases but few candidates a day, and a short one the reverse, which bounds a search. Parts of days,
 * which clock changes and {@code EXDATE} ask for by the thousand, share a count for each hour of a phase.
 */
final class SubDailyTimes implements RulePattern.DayTimes {
    private static final int HOUR_SECONDS = 3600;

    /** Counting one stretch of the filter costs about as much as testing this many candidates. */
    private static final int CANDIDATES_PER_STRETCH = 8;

    private final long origin;
    private final long step;
    private final long[] offsets;
    private final TimesOfDay filter;
    private final boolean anyHour;

    /** The filter gives one answer throughout each stretch of this many seconds. */
    private final int filterSeconds;

    private final Map<Long, Integer> countsByPhase = new HashMap<>();
    private final Map<Long, int[]> countsBeforeHourByPhase = new HashMap<>();

    SubDailyTimes(RuleParts parts, LocalDateTime start) {
        boolean hourly = parts.frequency() == ChronoUnit.HOURS;
        boolean secondly = parts.frequency() == ChronoUnit.SECONDS;
        origin = start.truncatedTo(parts.frequency()).toEpochSecond(ZoneOffset.UTC);
        long interval = parts.frequency().getDuration().toSeconds() * parts.interval();
        TimesOfDay inStep = new TimesOfDay(
                secondly ? 1 : RuleParts.bits(parts.seconds(), 1L << start.getSecond()),
                hourly ? RuleParts.bits(parts.minutes(), 1L << start.getMinute()) : 1,
                1);
        IntStream indexes = parts.positions().isEmpty()
                ? IntStream.range(0, inStep.size())
                : Arrays.stream(parts.pickedIndexes(inStep.size()));
        long[] picked = indexes.mapToLong(inStep::get).toArray();
        if (secondly && !parts.seconds().isEmpty() && picked.length > 0) {
            // Sixty intervals end on the second that they began on, so BYSECOND becomes offsets and needs no filter.
            step = 60 * interval;
            offsets = LongStream.range(0, 60)
                    .map(i -> i * interval)
                    .filter(offset -> parts.seconds().contains(Math.floorMod(origin + offset, 60)))
                    .toArray();
        } else {
            step = interval;
            offsets = picked;
        }
        filter = new TimesOfDay(
                ALL_SIXTY,
                hourly ? ALL_SIXTY : RuleParts.bits(parts.minutes(), ALL_SIXTY),
                RuleParts.bits(parts.hours(), ALL_HOURS));
        filterSeconds = filter.minutes() != ALL_SIXTY ? 60 : filter.hours() != ALL_HOURS ? 3600 : DAY_SECONDS;
        anyHour = interval <= 3600 && filter.hours() == ALL_HOURS;
    }

    @Override
    public int firstFrom(long day, int second) {
        return second == 0 && count(day, 0, DAY_SECONDS) == 0 ? -1 : search(phase(day), second);
    }

    @Override
    public int count(long day, int from, int to) {
        long phase = phase(day);
        if (to - from == DAY_SECONDS) {
            return countsByPhase.computeIfAbsent(phase, key -> countFiltered(key, 0, DAY_SECONDS));
        }
        return to - from <= HOUR_SECONDS || filterSeconds >= HOUR_SECONDS
                ? countFiltered(phase, from, to)
                : countBefore(phase, to) - countBefore(phase, from);
    }

    @Override
    public int mostInADay() {
        return (int) (DAY_SECONDS / step + 1) * offsets.length;
    }

    @Override
    public boolean isPossible() {
        return offsets.length > 0;
    }

    @Override
    public boolean anyHour() {
        return anyHour;
    }

    private long phase(long day) {
        return Math.floorMod(day * DAY_SECONDS - origin, step);
    }

    /** Moves to the next candidate and to the filter's next second in turn, until they agree. */
    private int search(long phase, int from) {
        int second = from;
        while (second >= 0) {
            long candidate = candidate(candidatesBefore(phase + second)) - phase;
            if (candidate >= DAY_SECONDS) {
                break;
            } else if (filter.contains((int) candidate)) {
                return (int) candidate;
            }
            second = filter.firstFrom((int) candidate);
        }
        return -1;
    }

    private int countBefore(long phase, int second) {
        int hour = second / HOUR_SECONDS;
        return countsBeforeHourByPhase.computeIfAbsent(phase, this::countsBeforeEachHour)[hour]
                + countFiltered(phase, hour * HOUR_SECONDS, second);
    }

    private int[] countsBeforeEachHour(long phase) {
        int[] counts = new int[25];
        for (int hour = 0; hour < 24; hour++) {
            counts[hour + 1] = counts[hour] + countFiltered(phase, hour * HOUR_SECONDS, (hour + 1) * HOUR_SECONDS);
        }
        return counts;
    }

    /** Goes through the candidates or through the filter's stretches, whichever is quicker. */
    private int countFiltered(long phase, int from, int to) {
        long first = candidatesBefore(phase + from);
        long end = candidatesBefore(phase + to);
        long count = 0;
        if (end - first < (long) CANDIDATES_PER_STRETCH * (to - from) / filterSeconds) {
            for (long index = first; index < end; index++) {
                count += filter.contains((int) (candidate(index) - phase)) ? 1 : 0;
            }
            return (int) count;
        }
        int second = from;
        while (second < to) {
            int next = Math.min(to, (second / filterSeconds + 1) * filterSeconds);
            count += filter.contains(second) ? candidatesBefore(phase + next) - candidatesBefore(phase + second) : 0;
            second = next;
        }
        return (int) count;
    }

    /** In seconds since the start of a step. */
    private long candidate(long index) {
        return index / offsets.length * step + offsets[(int) (index % offsets.length)];
    }

    private long candidatesBefore(long sinceStepStart) {
        return sinceStepStart / step * offsets.length + countBelow(offsets, sinceStepStart % step);
    }
}
