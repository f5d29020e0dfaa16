package dev.tarry.schedule.rrule;

import dev.tarry.error.Refusal;
import java.time.DayOfWeek;
import java.time.temporal.ChronoUnit;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * Reads the values of a rule's parts, and refuses the combinations that RFC 5545 forbids.
 *
 * <p>A stored rule is parsed again each time it fires, and earlier releases parsed with ical4j. So this accepts exactly what
 * that does, though RFC 5545 is stricter: a list may end in commas, BYDAY may have empty items, and a number in any list but
 * BYMONTH may have a plus before its sign. A test compares the two.
 */
final class RuleParser {
    private static final Map<String, ChronoUnit> FREQUENCIES = Map.of(
            "SECONDLY", ChronoUnit.SECONDS,
            "MINUTELY", ChronoUnit.MINUTES,
            "HOURLY", ChronoUnit.HOURS,
            "DAILY", ChronoUnit.DAYS,
            "WEEKLY", ChronoUnit.WEEKS,
            "MONTHLY", ChronoUnit.MONTHS,
            "YEARLY", ChronoUnit.YEARS);

    private final Map<String, String> values = new HashMap<>();

    /** @param rule as {@link RuleLines#rule} gives it, so each part is a known NAME=VALUE */
    RuleParser(String rule) {
        for (String part : rule.split(";", -1)) {
            String[] pair = part.split("=", 2);
            values.put(pair[0], pair[1]);
        }
    }

    RuleParts parts() {
        ChronoUnit frequency = frequency(values.getOrDefault("FREQ", ""));
        boolean yearly = frequency == ChronoUnit.YEARS;
        Set<Integer> weeks = numbers("BYWEEKNO", -53, 53);
        RuleParts parts = new RuleParts(
                frequency,
                positive("INTERVAL", 1),
                positive("COUNT", 0),
                dayOfWeek("WKST", values.getOrDefault("WKST", "MO")),
                numbers("BYSECOND", 0, 59),
                numbers("BYMINUTE", 0, 59),
                numbers("BYHOUR", 0, 23),
                weekdays(frequency == ChronoUnit.MONTHS || (yearly && weeks.isEmpty())),
                numbers("BYMONTHDAY", -31, 31),
                numbers("BYYEARDAY", -366, 366),
                weeks,
                numbers("BYMONTH", 1, 12),
                numbers("BYSETPOS", -366, 366));
        forbid(!weeks.isEmpty() && !yearly, "BYWEEKNO");
        forbid(!parts.yearDays().isEmpty() && !yearly && !parts.isMoreOftenThan(ChronoUnit.DAYS), "BYYEARDAY");
        forbid(!parts.monthDays().isEmpty() && frequency == ChronoUnit.WEEKS, "BYMONTHDAY");
        return parts;
    }

    private ChronoUnit frequency(String text) {
        for (Map.Entry<String, ChronoUnit> frequency : FREQUENCIES.entrySet()) {
            // Not a plain look-up: upper case leaves a Turkish İ as it is.
            if (frequency.getKey().equalsIgnoreCase(text)) {
                return frequency.getValue();
            }
        }
        throw unreadable("FREQ", "SECONDLY, MINUTELY, HOURLY, DAILY, WEEKLY, MONTHLY or YEARLY");
    }

    private int positive(String name, int fallback) {
        String text = values.get(name);
        if (text == null) {
            return fallback;
        }
        int value = integer(name, text);
        if (value < 1) {
            throw RuleLines.refused("has an INTERVAL or a COUNT below 1; use 1 or more");
        }
        return value;
    }

    private Set<Integer> weekdays(boolean takesNumbers) {
        Set<Integer> keys = new HashSet<>();
        for (String item : items("BYDAY")) {
            if (item.isEmpty()) {
                continue;
            }
            int dayAt = Math.max(0, item.length() - 2);
            DayOfWeek day = dayOfWeek("BYDAY", item.substring(dayAt));
            int ordinal = dayAt == 0 ? 0 : integer("BYDAY", withoutPlus(item.substring(0, dayAt)));
            if (ordinal != 0 && (!takesNumbers || ordinal > 53 || ordinal < -53)) {
                throw RuleLines.refused("has a number in BYDAY; that must be -53 to 53, and needs FREQ=MONTHLY,"
                        + " or FREQ=YEARLY without BYWEEKNO");
            }
            keys.add(RuleParts.weekdayKey(ordinal, day));
        }
        return keys;
    }

    private DayOfWeek dayOfWeek(String name, String text) {
        for (DayOfWeek day : DayOfWeek.values()) {
            if (text.length() == 2 && day.name().startsWith(text)) {
                return day;
            }
        }
        throw unreadable(name, "MO, TU, WE, TH, FR, SA or SU");
    }

    /** A part that takes negative values counts from either end, and has no 0. */
    private Set<Integer> numbers(String name, int min, int max) {
        Set<Integer> numbers = new HashSet<>();
        for (String item : items(name)) {
            int value = integer(name, name.equals("BYMONTH") ? item : withoutPlus(item));
            if (value < min || value > max || (value == 0 && min < 0)) {
                throw RuleLines.refused("has " + value + " in " + name + "; use " + min + " to " + max
                        + (min < 0 ? ", but not 0" : ""));
            }
            numbers.add(value);
        }
        return Set.copyOf(numbers);
    }

    /** Without the empty items at its end. */
    private List<String> items(String name) {
        String list = values.get(name);
        return list == null ? List.of() : List.of(list.split(",", 0));
    }

    private int integer(String name, String text) {
        try {
            return Integer.parseInt(text);
        } catch (NumberFormatException e) {
            throw unreadable(name, "a whole number in place of " + Refusal.quote(text));
        }
    }

    private static String withoutPlus(String number) {
        return number.startsWith("+") ? number.substring(1) : number;
    }

    private Refusal unreadable(String name, String expected) {
        return RuleLines.refused("has " + Refusal.quote(name + "=" + values.getOrDefault(name, ""))
                + ", which cannot be read; use " + expected);
    }

    private static void forbid(boolean present, String name) {
        if (present) {
            throw RuleLines.refused("has " + name + " with a FREQ for which RFC 5545 forbids it; change one of them");
        }
    }
}
