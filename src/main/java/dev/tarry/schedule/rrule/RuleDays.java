package dev.tarry.schedule.rrule;

import java.time.DayOfWeek;
import java.time.LocalDate;
import java.time.temporal.ChronoUnit;
import java.util.Set;

/** Which days a rule's {@code BY} parts allow, and which period of its frequency a day lies in. */
public final class RuleDays {
    private final RuleParts parts;
    private final Set<Integer> months;
    private final Set<Integer> monthDays;
    private final Set<Integer> weekdays;
    private final boolean sameDate;

    /** What the rule leaves open comes from its start: {@code FREQ=MONTHLY} alone keeps the start's day of the month. */
    public RuleDays(RuleParts parts, LocalDate start) {
        this.parts = parts;
        ChronoUnit frequency = parts.frequency();
        boolean noDay = parts.weekdays().isEmpty()
                && parts.monthDays().isEmpty()
                && parts.yearDays().isEmpty();
        boolean byWeek = frequency == ChronoUnit.WEEKS || !parts.weeks().isEmpty();
        sameDate = noDay && !byWeek && !parts.isMoreOftenThan(ChronoUnit.MONTHS);
        boolean sameMonth =
                sameDate && frequency == ChronoUnit.YEARS && parts.months().isEmpty();
        months = sameMonth ? Set.of(start.getMonthValue()) : parts.months();
        monthDays = sameDate ? Set.of(start.getDayOfMonth()) : parts.monthDays();
        weekdays = noDay && byWeek ? Set.of(RuleParts.weekdayKey(0, start.getDayOfWeek())) : parts.weekdays();
    }

    /** Whether the day of the month comes from the start. */
    public boolean keepsStartsDay() {
        return sameDate;
    }

    boolean allows(long epochDay) {
        LocalDate date = LocalDate.ofEpochDay(epochDay);
        return (months.isEmpty() || months.contains(date.getMonthValue()))
                && allows(monthDays, date.getDayOfMonth(), date.lengthOfMonth())
                && allows(parts.yearDays(), date.getDayOfYear(), date.lengthOfYear())
                && (weekdays.isEmpty() || allowsWeekday(date))
                && (parts.weeks().isEmpty() || allowsWeek(epochDay));
    }

    /** Consecutive periods have consecutive numbers. Only for a frequency of a day or longer. */
    long period(long epochDay) {
        return switch (parts.frequency()) {
            case WEEKS -> Math.floorDiv(weekStart(epochDay), 7);
            case MONTHS -> {
                LocalDate date = LocalDate.ofEpochDay(epochDay);
                yield 12L * date.getYear() + date.getMonthValue();
            }
            case YEARS -> (parts.weeks().isEmpty() ? LocalDate.ofEpochDay(epochDay) : midweek(epochDay)).getYear();
            default -> epochDay;
        };
    }

    private boolean allowsWeekday(LocalDate date) {
        boolean inMonth = parts.frequency() == ChronoUnit.MONTHS || !months.isEmpty();
        int day = inMonth ? date.getDayOfMonth() : date.getDayOfYear();
        int length = inMonth ? date.lengthOfMonth() : date.lengthOfYear();
        DayOfWeek weekday = date.getDayOfWeek();
        return weekdays.contains(RuleParts.weekdayKey(0, weekday))
                || weekdays.contains(RuleParts.weekdayKey((day - 1) / 7 + 1, weekday))
                || weekdays.contains(RuleParts.weekdayKey(-((length - day) / 7 + 1), weekday));
    }

    private boolean allowsWeek(long epochDay) {
        LocalDate middle = midweek(epochDay);
        int week = (middle.getDayOfYear() - 1) / 7 + 1;
        return allows(parts.weeks(), week, week + (middle.lengthOfYear() - middle.getDayOfYear()) / 7);
    }

    /** A week belongs to the year that its fourth day lies in. */
    private LocalDate midweek(long epochDay) {
        return LocalDate.ofEpochDay(weekStart(epochDay) + 3);
    }

    private long weekStart(long epochDay) {
        int sinceThursday = parts.weekStart().getValue() - DayOfWeek.THURSDAY.getValue();
        return epochDay - Math.floorMod(epochDay - sinceThursday, 7);
    }

    private static boolean allows(Set<Integer> numbers, int number, int last) {
        return numbers.isEmpty() || numbers.contains(number) || numbers.contains(number - last - 1);
    }
}
