package dev.tarry.schedule.rrule;

import dev.tarry.error.Refusal;
import java.time.DayOfWeek;
import java.time.LocalDateTime;
import java.time.temporal.ChronoUnit;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import net.fortuna.ical4j.model.Month;
import net.fortuna.ical4j.model.Recur;
import net.fortuna.ical4j.model.WeekDay;

/**
 * Parses a rule with ical4j, and refuses the combinations that RFC 5545 forbids. No other class may name ical4j.
 *
 * <p>The library does not work out the times. It lists every candidate of a period, millions for some rules, cannot count
 * occurrences without listing them, and takes the first day of the week from the JVM's locale. {@link RulePattern} does
 * that in bounded steps, and a property test compares the two.
 */
final class RuleParser {
    private RuleParser() {}

    static RuleParts parse(String rule) {
        Recur<LocalDateTime> recur;
        try {
            recur = new Recur<>(rule, false);
        } catch (RuntimeException e) {
            // The library reports bad input with several kinds of exception.
            throw RuleLines.refused(
                    Refusal.quote(rule) + " cannot be read: " + Refusal.quote(String.valueOf(e.getMessage())));
        }
        if ((rule.contains("INTERVAL=") && recur.getInterval() < 1)
                || (rule.contains("COUNT=") && recur.getCount() < 1)) {
            throw RuleLines.refused("has an INTERVAL or a COUNT below 1; use 1 or more");
        }
        if (recur.getMonthList().stream().anyMatch(Month::isLeapMonth)) {
            throw RuleLines.refused("has a leap month; in BYMONTH use 1 to 12");
        }
        ChronoUnit frequency = frequency(recur);
        WeekDay weekStart = recur.getWeekStartDay();
        List<Integer> months =
                recur.getMonthList().stream().map(Month::getMonthOfYear).toList();
        RuleParts parts = new RuleParts(
                frequency,
                Math.max(1, recur.getInterval()),
                Math.max(0, recur.getCount()),
                weekStart == null ? DayOfWeek.MONDAY : dayOfWeek(weekStart),
                within("BYSECOND", recur.getSecondList(), 0, 59),
                within("BYMINUTE", recur.getMinuteList(), 0, 59),
                within("BYHOUR", recur.getHourList(), 0, 23),
                weekdays(recur, frequency),
                within("BYMONTHDAY", recur.getMonthDayList(), -31, 31),
                within("BYYEARDAY", recur.getYearDayList(), -366, 366),
                within("BYWEEKNO", recur.getWeekNoList(), -53, 53),
                within("BYMONTH", months, 1, 12),
                within("BYSETPOS", recur.getSetPosList(), -366, 366));
        boolean yearly = frequency == ChronoUnit.YEARS;
        forbid(!parts.weeks().isEmpty() && !yearly, "BYWEEKNO");
        forbid(!parts.yearDays().isEmpty() && !yearly && !parts.isMoreOftenThan(ChronoUnit.DAYS), "BYYEARDAY");
        forbid(!parts.monthDays().isEmpty() && frequency == ChronoUnit.WEEKS, "BYMONTHDAY");
        return parts;
    }

    private static ChronoUnit frequency(Recur<?> recur) {
        return switch (recur.getFrequency()) {
            case SECONDLY -> ChronoUnit.SECONDS;
            case MINUTELY -> ChronoUnit.MINUTES;
            case HOURLY -> ChronoUnit.HOURS;
            case DAILY -> ChronoUnit.DAYS;
            case WEEKLY -> ChronoUnit.WEEKS;
            case MONTHLY -> ChronoUnit.MONTHS;
            case YEARLY -> ChronoUnit.YEARS;
        };
    }

    private static Set<Integer> weekdays(Recur<?> recur, ChronoUnit frequency) {
        boolean takesNumbers = frequency == ChronoUnit.MONTHS
                || (frequency == ChronoUnit.YEARS && recur.getWeekNoList().isEmpty());
        Set<Integer> keys = new HashSet<>();
        for (WeekDay day : recur.getDayList()) {
            if (day.getOffset() != 0 && (!takesNumbers || day.getOffset() > 53 || day.getOffset() < -53)) {
                throw RuleLines.refused("has a number in BYDAY; that must be -53 to 53, and needs FREQ=MONTHLY,"
                        + " or FREQ=YEARLY without BYWEEKNO");
            }
            keys.add(RuleParts.weekdayKey(day.getOffset(), dayOfWeek(day)));
        }
        return keys;
    }

    private static DayOfWeek dayOfWeek(WeekDay day) {
        return switch (day.getDay()) {
            case MO -> DayOfWeek.MONDAY;
            case TU -> DayOfWeek.TUESDAY;
            case WE -> DayOfWeek.WEDNESDAY;
            case TH -> DayOfWeek.THURSDAY;
            case FR -> DayOfWeek.FRIDAY;
            case SA -> DayOfWeek.SATURDAY;
            case SU -> DayOfWeek.SUNDAY;
        };
    }

    /** A part that takes negative values counts from either end, and has no 0. */
    private static Set<Integer> within(String name, List<Integer> values, int min, int max) {
        for (int value : values) {
            if (value < min || value > max || (value == 0 && min < 0)) {
                throw RuleLines.refused("has " + value + " in " + name + "; use " + min + " to " + max
                        + (min < 0 ? ", but not 0" : ""));
            }
        }
        return Set.copyOf(values);
    }

    private static void forbid(boolean present, String name) {
        if (present) {
            throw RuleLines.refused("has " + name + " with a FREQ for which RFC 5545 forbids it; change one of them");
        }
    }
}
