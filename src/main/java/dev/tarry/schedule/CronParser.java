package dev.tarry.schedule;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.StringTokenizer;

/** Reads a cron pattern. This is cheap enough to do at each firing, so nothing is cached. */
final class CronParser {
    private static final int MAX_CHARS = 1000;
    private static final List<String> MONTH_NAMES = List.of(
            "JANUARY",
            "FEBRUARY",
            "MARCH",
            "APRIL",
            "MAY",
            "JUNE",
            "JULY",
            "AUGUST",
            "SEPTEMBER",
            "OCTOBER",
            "NOVEMBER",
            "DECEMBER");
    private static final List<String> WEEKDAY_NAMES =
            List.of("SUNDAY", "MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY", "SATURDAY");

    private static final Part SECOND = new Part("second", 0, 59, List.of());
    private static final Part MINUTE = new Part("minute", 0, 59, List.of());
    private static final Part HOUR = new Part("hour", 0, 23, List.of());
    private static final Part DAY = new Part("day of month", 1, 31, List.of());
    private static final Part MONTH = new Part("month", 1, 12, MONTH_NAMES);
    private static final Part WEEKDAY = new Part("day of week", 0, 7, WEEKDAY_NAMES);

    private record Part(String name, int min, int max, List<String> names) {}

    private final String pattern;

    private CronParser(String pattern) {
        this.pattern = pattern;
    }

    /** Refuses what it cannot read with {@code bad-time}. */
    static CronPattern parse(String pattern) {
        return new CronParser(pattern).read();
    }

    private CronPattern read() {
        if (pattern.length() > MAX_CHARS) {
            throw refused("is over " + MAX_CHARS + " characters; shorten it with ranges and steps");
        }
        List<String> fields = new ArrayList<>(6);
        StringTokenizer words = new StringTokenizer(expand(pattern.strip().toUpperCase(Locale.ROOT)));
        while (words.hasMoreTokens()) {
            fields.add(words.nextToken());
        }
        if (fields.size() == 5) {
            fields.add(0, "0");
        } else if (fields.size() != 6) {
            throw refused("has " + fields.size() + " fields; write minute, hour, day of month, month and day of week,"
                    + " or put seconds before those");
        }
        if (fields.get(4).equals("?")) {
            throw refused("has ? as its month; six fields start with seconds, and there is no field for the year");
        }
        String hour = fields.get(2);
        String day = fields.get(3).equals("?") ? "*" : fields.get(3);
        String weekday = fields.get(5).equals("?") ? "*" : fields.get(5);
        return new CronPattern(
                list(fields.get(0), SECOND),
                list(fields.get(1), MINUTE),
                list(hour, HOUR),
                days(day),
                list(fields.get(4), MONTH),
                weekdays(weekday),
                !day.startsWith("*") && !weekday.startsWith("*"),
                hour.equals("*") || hour.equals("*/1"));
    }

    private String expand(String text) {
        if (!text.startsWith("@")) {
            return text;
        }
        return switch (text) {
            case "@YEARLY", "@ANNUALLY" -> "0 0 1 1 *";
            case "@MONTHLY" -> "0 0 1 * *";
            case "@WEEKLY" -> "0 0 * * 0";
            case "@DAILY", "@MIDNIGHT" -> "0 0 * * *";
            case "@HOURLY" -> "0 * * * *";
            default ->
                throw refused("is none of @hourly, @daily, @midnight, @weekly, @monthly, @yearly and @annually;"
                        + " for a fixed period use every");
        };
    }

    private long list(String field, Part part) {
        long set = 0;
        for (String item : field.split(",", -1)) {
            set |= range(item, part);
        }
        return set;
    }

    private long days(String field) {
        long set = 0;
        for (String item : field.split(",", -1)) {
            set |= item.equals("L") ? 1 : range(item, DAY);
        }
        return set;
    }

    private long weekdays(String field) {
        long set = 0;
        for (String item : field.split(",", -1)) {
            int hash = item.indexOf('#');
            if (hash >= 0) {
                int week = value(item.substring(hash + 1), new Part("week after #", 1, 5, List.of())) - 1;
                set |= 1L << (7 * week + value(item.substring(0, hash), WEEKDAY) % 7);
            } else if (item.length() > 1 && item.endsWith("L")) {
                set |= 1L << (7 * CronPattern.LAST_WEEK + value(item.substring(0, item.length() - 1), WEEKDAY) % 7);
            } else {
                long zeroToSeven = range(item, WEEKDAY);
                long week = (zeroToSeven | (zeroToSeven >> 7)) & 0x7f;
                for (int n = 0; n < CronPattern.LAST_WEEK; n++) {
                    set |= week << (7 * n);
                }
            }
        }
        return set;
    }

    private long range(String item, Part part) {
        int slash = item.indexOf('/');
        String span = slash < 0 ? item : item.substring(0, slash);
        int step = slash < 0
                ? 1
                : value(item.substring(slash + 1), new Part("step", 1, part.max() - part.min() + 1, List.of()));
        int dash = span.indexOf('-');
        int from = part.min();
        int to = part.max();
        if (dash >= 0) {
            from = value(span.substring(0, dash), part);
            to = value(span.substring(dash + 1), part);
            if (part.equals(WEEKDAY) && from > 0 && to == 0) {
                to = 7;
            } else if (part.equals(WEEKDAY) && from == 7 && to < 7) {
                from = 0;
            }
        } else if (!span.equals("*")) {
            from = value(span, part);
            to = slash < 0 ? from : to;
        }
        if (from > to) {
            throw refused("has the backward range " + Refusal.quote(span) + "; write it as two ranges with a comma");
        }
        long set = 0;
        for (int value = from; value <= to; value += step) {
            set |= 1L << value;
        }
        return set;
    }

    private int value(String text, Part part) {
        long number = NumberParser.plain(text);
        if (number >= part.min() && number <= part.max()) {
            return (int) number;
        }
        for (int i = 0; text.length() >= 3 && i < part.names().size(); i++) {
            if (part.names().get(i).startsWith(text)) {
                return part.min() + i;
            }
        }
        throw refused("has " + Refusal.quote(text) + " as its " + part.name() + "; use " + part.min() + " to "
                + part.max() + (part.names().isEmpty() ? "" : ", or a name of three letters"));
    }

    private Refusal refused(String problem) {
        return new Refusal(ErrorCode.BAD_TIME, "the cron pattern " + Refusal.quote(pattern) + " " + problem);
    }
}
