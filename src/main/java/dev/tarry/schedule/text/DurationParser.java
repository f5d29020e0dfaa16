package dev.tarry.schedule.text;

import dev.tarry.error.Refusal;
import java.math.BigDecimal;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** A duration in any spelling, read into signed months and milliseconds. Callers decide which of those they allow. */
public final class DurationParser {
    private static final long MILLI = 1_000_000;
    private static final long SECOND = 1000 * MILLI;
    private static final long MINUTE = 60 * SECOND;
    private static final long HOUR = 60 * MINUTE;
    private static final long DAY = 24 * HOUR;

    /** Not lengths in nanoseconds like the other units, but they sort above them. */
    private static final long MONTH = Long.MAX_VALUE - 2;

    private static final long YEAR = Long.MAX_VALUE - 1;

    /** .NET's {@code 1.02:03:04}, Python's {@code 1 day, 2:03:04} and PostgreSQL's {@code 1 day 02:03:04}. */
    private static final Pattern CLOCK =
            Pattern.compile("(?:(.*[^, ])[, ]+)?([+-])?(?:(\\d+)[.:])?(\\d+):([0-5]?\\d):([0-5]?\\d(?:[.,]\\d+)?)");

    private static final Pattern SHORT_CLOCK = Pattern.compile("(\\d+):(\\d\\d)");
    private static final Pattern EVENTBRIDGE_RATE = Pattern.compile("rate\\((.+)\\)", Pattern.CASE_INSENSITIVE);

    private final String written;
    private BigDecimal months = BigDecimal.ZERO;
    private BigDecimal nanos = BigDecimal.ZERO;

    /** Outside ISO 8601 a sign holds until the next one, so that Go's {@code -1h30m} is negative as a whole. */
    private boolean negative;

    private DurationParser(String written) {
        this.written = written;
    }

    /** Takes text that has been stripped. Refuses what it cannot read with {@code bad-time}. */
    public static DurationParser parse(String text) {
        DurationParser duration = new DurationParser(text);
        if (text.isEmpty() || text.length() > NumberParser.MAX_CHARS) {
            throw duration.notADuration();
        }
        BigDecimal bare = NumberParser.isDigit(text.charAt(text.length() - 1)) ? NumberParser.decimal(text) : null;
        if (bare != null) {
            duration.add(bare, Durations.isJacksonSeconds(text) ? SECOND : MILLI);
        } else {
            duration.readWithUnits();
        }
        return duration;
    }

    public boolean hasMonths() {
        return months.signum() != 0;
    }

    BigDecimal ms() {
        if (hasMonths()) {
            throw refused("has months or years, whose length varies; use days or a time. Only every takes months");
        }
        return nanos.movePointLeft(6);
    }

    public long wholeMonths() {
        if (months.signum() < 0) {
            throw refused("is negative; use 1 month or more");
        }
        if (nanos.signum() != 0 || months.stripTrailingZeros().scale() > 0) {
            throw refused(
                    "is not a whole number of months; use months and years alone, or days and smaller units alone");
        }
        return NumberParser.ceiling(months);
    }

    private void readWithUnits() {
        String text = written;
        if (text.endsWith(")")) {
            Matcher rate = EVENTBRIDGE_RATE.matcher(text);
            text = rate.matches() ? rate.group(1).strip() : text;
        }
        // PostgreSQL's verbose style: "@ 1 day 2 hours ago".
        boolean ago = text.startsWith("@ ") && text.endsWith(" ago") && text.length() > 6;
        text = text.startsWith("@ ") ? text.substring(2, text.length() - (ago ? 4 : 0)) : text;
        boolean negatedIso = text.regionMatches(true, 0, "-P", 0, 2);
        if (text.indexOf(':') >= 0) {
            readClock(text);
        } else if (!text.equals("0")) {
            readParts(negatedIso ? text.substring(1) : text);
        }
        if (ago || negatedIso) {
            months = months.negate();
            nanos = nanos.negate();
        }
    }

    private void readClock(String text) {
        Matcher clock = CLOCK.matcher(text);
        if (!clock.matches()) {
            Matcher two = SHORT_CLOCK.matcher(text);
            throw !two.matches()
                    ? notADuration()
                    : refused("could be hours and minutes, or minutes and seconds; write " + two.group(1) + "h"
                            + two.group(2) + "m or " + two.group(1) + "m" + two.group(2) + "s");
        }
        String before = clock.group(1);
        if (before != null) {
            readParts(NumberParser.decimal(before) != null ? before + "d" : before);
        }
        negative = clock.group(2) == null ? negative : clock.group(2).equals("-");
        long[] units = {DAY, HOUR, MINUTE, SECOND};
        for (int i = 0; i < units.length; i++) {
            String number = clock.group(3 + i);
            if (number != null) {
                add(new BigDecimal(number.replace(',', '.')), units[i]);
            }
        }
    }

    /** Each part is a number and a unit, and the units must shrink from one part to the next. */
    private void readParts(String text) {
        boolean iso = text.regionMatches(true, 0, "P", 0, 1);
        boolean inTime = !iso;
        long previousUnit = Long.MAX_VALUE;
        int at = iso ? 1 : 0;
        do {
            if (!inTime && text.regionMatches(true, at, "T", 0, 1)) {
                inTime = true;
                at++;
            }
            boolean signed = text.startsWith("-", at) || text.startsWith("+", at);
            if (signed && !iso && at > 0 && text.charAt(at - 1) != ' ') {
                // "1h-30m" may be a range.
                throw notADuration();
            }
            negative = signed ? text.charAt(at) == '-' : negative && !iso;
            at += signed ? 1 : 0;
            int numberEnd = skip(text, at, iso ? "0123456789.," : "0123456789.");
            int unitStart = skip(text, numberEnd, " ");
            int unitEnd = iso ? Math.min(unitStart + 1, text.length()) : endOfWord(text, unitStart);
            String digits = text.substring(at, numberEnd);
            long whole = NumberParser.plain(digits);
            BigDecimal number = whole >= 0 ? BigDecimal.valueOf(whole) : NumberParser.decimal(digits.replace(',', '.'));
            String name = text.substring(unitStart, unitEnd);
            boolean alone = previousUnit == Long.MAX_VALUE && unitEnd == text.length();
            if (number != null && name.equals("M") && !iso && alone) {
                throw refused("could be minutes or months; write " + digits + "m or " + digits + " months");
            }
            long unit = unit(name.toLowerCase(Locale.ROOT), inTime);
            if (number == null || unit < 0 || unit >= previousUnit) {
                throw notADuration();
            }
            add(number, unit);
            previousUnit = unit;
            at = skip(text, text.startsWith(", ", unitEnd) ? unitEnd + 1 : unitEnd, " ");
            at += text.startsWith("and ", at) ? 4 : 0;
        } while (at < text.length());
    }

    private void add(BigDecimal number, long unit) {
        BigDecimal signed = negative ? number.negate() : number;
        if (unit >= MONTH) {
            months = months.add(signed.multiply(BigDecimal.valueOf(unit == YEAR ? 12 : 1)));
        } else {
            nanos = nanos.add(signed.multiply(BigDecimal.valueOf(unit)));
        }
    }

    private static long unit(String name, boolean mIsMinutes) {
        return switch (name.equals("m") && !mIsMinutes ? "month" : name) {
            case "ns", "nanosecond", "nanoseconds" -> 1;
            // The micro sign, which Go prints, and the Greek letter.
            case "us", "\u00b5s", "\u03bcs", "microsecond", "microseconds" -> 1000;
            case "ms", "msec", "millis", "millisecond", "milliseconds" -> MILLI;
            case "s", "sec", "secs", "second", "seconds" -> SECOND;
            case "m", "min", "mins", "minute", "minutes" -> MINUTE;
            case "h", "hr", "hrs", "hour", "hours" -> HOUR;
            case "d", "day", "days" -> DAY;
            case "w", "week", "weeks" -> 7 * DAY;
            case "mo", "mon", "mons", "month", "months" -> MONTH;
            case "y", "yr", "yrs", "year", "years" -> YEAR;
            default -> -1;
        };
    }

    private static int skip(String text, int from, String skipped) {
        int at = from;
        while (at < text.length() && skipped.indexOf(text.charAt(at)) >= 0) {
            at++;
        }
        return at;
    }

    private static int endOfWord(String text, int from) {
        int at = from;
        while (at < text.length() && Character.isLetter(text.charAt(at))) {
            at++;
        }
        return at;
    }

    private Refusal notADuration() {
        return refused("is not a duration; write 250ms, 90s, 1.5h, 1h30m, 7d, PT90S, 00:05:00 or bare milliseconds");
    }

    private Refusal refused(String problem) {
        return Refusal.badTime(Refusal.quote(written) + " " + problem);
    }
}
