package dev.tarry.schedule.text;

import dev.tarry.error.Refusal;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.ZoneId;
import java.time.format.TextStyle;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Reads the times that languages and databases print by default, other than plain ISO 8601. The text is cut at its time
 * of day: the date stands before that and the zone after it, with the year among the zone's words in C's order.
 */
final class PrintedTimeParser {
    private static final Pattern DOT_NET_JSON = pattern("\\\\?/Date\\((\\d{1,18})(?:[+-]\\d{4})?\\)\\\\?/");
    private static final Pattern JACKSON_ARRAY =
            pattern("\\[(\\d{4}),(\\d\\d?),(\\d\\d?)(?:,(\\d\\d?),(\\d\\d?)(?:,(\\d\\d?)(?:,(\\d{1,9}))?)?)?]");
    private static final Pattern BASIC_ISO = pattern(
            "(\\d{4})(\\d\\d)(\\d\\d)T(\\d\\d)(\\d\\d)(?:(\\d\\d)(?:[.,](\\d+))?)?(Z|[+-]\\d\\d(?::?\\d\\d)?)?");
    private static final Pattern EVENTBRIDGE_AT = pattern("at\\(([^()]+)\\)");

    /** JavaScript's name of the zone, and Go's monotonic clock reading. */
    private static final Pattern REMARK = pattern(" (?:\\(.*\\)|m=[+-][\\d.]+)$");

    private static final Pattern SPACES = pattern("[\\s\u00a0\u202f]+");
    private static final Pattern CLOCK =
            pattern("(.+?)(?:T|,? (?:at )?)(\\d\\d?):(\\d\\d)(?::(\\d\\d)(?:[.,](\\d+))?)?(?: ?([AP])M\\b)?(.*)");
    private static final Pattern YEAR_AFTER_CLOCK = pattern("(.*) (\\d{4})( .*|)");
    private static final Pattern WEEKDAY = pattern("([a-z]{3,9}),? (.*)");
    private static final Pattern YEAR_FIRST = pattern("(\\d{4})[-/](\\d\\d?)[-/](\\d\\d?)");
    private static final Pattern YEAR_LAST = pattern("(\\d\\d?)([-/.])(\\d\\d?)\\2(\\d{4})");
    private static final Pattern DAY_THEN_NAME = pattern("(\\d\\d?)[ -]([a-z]{3,9})[ -](\\d{4})");
    private static final Pattern NAME_THEN_DAY = pattern("([a-z]{3,9}) (\\d\\d?),? (\\d{4})");

    private PrintedTimeParser() {}

    /** The result is not yet checked for range. Throws {@link Refusal} or a {@code DateTimeException}. */
    static ParsedTime parse(String written, @Nullable ZoneId zone) {
        Matcher found = DOT_NET_JSON.matcher(written);
        if (found.matches()) {
            return ParsedTime.ofEpoch(Long.parseLong(found.group(1)));
        }
        found = JACKSON_ARRAY.matcher(SPACES.matcher(written).replaceAll(""));
        if (found.matches()) {
            long ms = (Times.part(found, 7) + 999_999L) / 1_000_000;
            return PrintedZoneParser.read(Times.localDateTime(found).plusNanos(ms * 1_000_000), "", zone, written);
        }
        found = BASIC_ISO.matcher(written);
        if (found.matches()) {
            LocalDateTime local = Times.localDateTime(found).plusNanos(Times.fractionNanos(found.group(7)));
            return PrintedZoneParser.read(local, found.group(8) == null ? "" : found.group(8), zone, written);
        }
        found = EVENTBRIDGE_AT.matcher(written);
        String text = SPACES.matcher(found.matches() ? found.group(1) : written).replaceAll(" ");
        found = CLOCK.matcher(text);
        if (!found.matches()) {
            return PrintedZoneParser.read(date(text, written).atStartOfDay(), "", zone, written);
        }
        String dateText = found.group(1);
        String zoneText = withoutRemark(found.group(7));
        Matcher year = YEAR_AFTER_CLOCK.matcher(zoneText);
        if (year.matches()) {
            dateText += " " + year.group(2);
            zoneText = year.group(1) + year.group(3);
        }
        LocalDateTime local =
                date(dateText, written).atTime(time(found, written)).plusNanos(Times.fractionNanos(found.group(5)));
        return PrintedZoneParser.read(local, zoneText.strip(), zone, written);
    }

    /** The brackets of Windows' {@code Central Standard Time (Mexico)} are part of the name. */
    private static String withoutRemark(String zoneText) {
        return zoneText.endsWith(")") && WindowsZones.find(zoneText) != null
                ? zoneText
                : REMARK.matcher(zoneText).replaceFirst("");
    }

    static Refusal notATime(String written) {
        return Refusal.badTime(Refusal.quote(written) + " is not a time; write epoch milliseconds, 0 for now,"
                + " or ISO 8601 such as 2030-01-01T09:00:00Z");
    }

    static Refusal ambiguous(String written, String one, String other, String remedy) {
        return Refusal.badTime(Refusal.quote(written) + " is not a time with one meaning: it could be " + one + " or "
                + other + "; " + remedy);
    }

    private static LocalTime time(Matcher clock, String written) {
        int hour = Times.part(clock, 2);
        String half = clock.group(6);
        if (half != null) {
            if (hour < 1 || hour > 12) {
                throw notATime(written);
            }
            hour = hour % 12 + (half.equalsIgnoreCase("P") ? 12 : 0);
        }
        return LocalTime.of(hour, Times.part(clock, 3), Times.part(clock, 4));
    }

    private static LocalDate date(String text, String written) {
        Matcher named = WEEKDAY.matcher(text);
        int weekday = named.matches() ? CalendarNames.indexOf(CalendarNames.WEEKDAYS, upper(named.group(1))) : -1;
        LocalDate date = dateWithoutWeekday(weekday < 0 ? text : named.group(2), written);
        if (weekday >= 0 && weekday != date.getDayOfWeek().getValue() % 7) {
            String actual = date.getDayOfWeek().getDisplayName(TextStyle.FULL, Locale.ENGLISH);
            throw ambiguous(written, "a " + named.group(1), date + ", a " + actual, "correct the weekday or the date");
        }
        return date;
    }

    private static LocalDate dateWithoutWeekday(String text, String written) {
        Matcher date = YEAR_FIRST.matcher(text);
        if (date.matches()) {
            return LocalDate.of(Times.part(date, 1), Times.part(date, 2), Times.part(date, 3));
        }
        date = DAY_THEN_NAME.matcher(text);
        if (date.matches()) {
            return LocalDate.of(Times.part(date, 3), month(date.group(2), written), Times.part(date, 1));
        }
        date = NAME_THEN_DAY.matcher(text);
        if (date.matches()) {
            return LocalDate.of(Times.part(date, 3), month(date.group(1), written), Times.part(date, 2));
        }
        date = YEAR_LAST.matcher(text);
        if (!date.matches()) {
            throw notATime(written);
        }
        int first = Times.part(date, 1);
        int second = Times.part(date, 3);
        int year = Times.part(date, 4);
        // With dots the day always comes first.
        if (date.group(2).equals(".") || first > 12 || first == second) {
            return LocalDate.of(year, second, first);
        }
        LocalDate monthFirst = LocalDate.of(year, first, second);
        if (second > 12) {
            return monthFirst;
        }
        throw ambiguous(
                written,
                monthFirst.toString(),
                LocalDate.of(year, second, first).toString(),
                "put the year first");
    }

    private static int month(String name, String written) {
        int month = CalendarNames.indexOf(CalendarNames.MONTHS, upper(name)) + 1;
        if (month == 0) {
            throw notATime(written);
        }
        return month;
    }

    private static String upper(String text) {
        return text.toUpperCase(Locale.ROOT);
    }

    private static Pattern pattern(String regex) {
        return Pattern.compile(regex, Pattern.CASE_INSENSITIVE);
    }
}
