package dev.tarry.schedule;

import static dev.tarry.schedule.RulePattern.countBelow;
import static dev.tarry.schedule.TimesOfDay.ALL_HOURS;
import static dev.tarry.schedule.TimesOfDay.ALL_SIXTY;
import static dev.tarry.schedule.WallClockPattern.DAY_SECONDS;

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
 * A long step has many phases but few candidates a day, and a short one the reverse, which bounds a search.
 */
final class SubDailyTimes implements RulePattern.DayTimes {
    private final long origin;
    private final long step;
    private final long[] offsets;
    private final TimesOfDay filter;
    private final boolean anyHour;

    /** The filter gives one answer throughout each stretch of this many seconds. */
    private final int filterSeconds;

    private final Map<Long, Integer> countsByPhase = new HashMap<>();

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
        return to - from == DAY_SECONDS
                ? countsByPhase.computeIfAbsent(phase(day), phase -> countFiltered(phase, from, to))
                : countFiltered(phase(day), from, to);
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
            long index = candidatesBefore(phase + second);
            long candidate = index / offsets.length * step + offsets[(int) (index % offsets.length)] - phase;
            if (candidate >= DAY_SECONDS) {
                break;
            } else if (filter.contains((int) candidate)) {
                return (int) candidate;
            }
            second = filter.firstFrom((int) candidate);
        }
        return -1;
    }

    private int countFiltered(long phase, int from, int to) {
        long count = 0;
        int second = search(phase, from);
        while (second >= 0 && second < to) {
            int end = Math.min(to, (second / filterSeconds + 1) * filterSeconds);
            count += candidatesBefore(phase + end) - candidatesBefore(phase + second);
            second = search(phase, end);
        }
        return (int) count;
    }

    private long candidatesBefore(long sinceStepStart) {
        return sinceStepStart / step * offsets.length + countBelow(offsets, sinceStepStart % step);
    }
}
