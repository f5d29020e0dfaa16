package dev.tarry.schedule;

import java.math.BigDecimal;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** Reads and writes durations: 250ms, 90s, 1.5h, 1h30m, 7d, PT90S, or bare milliseconds. */
public final class Durations {
    /** Ten thousand years: more than any limit, and little enough that sums of times and durations cannot overflow. */
    public static final long MAX_MS = 3_652_500 * 86_400_000L;

    private static final long SECOND = 1000;
    private static final long MINUTE = 60 * SECOND;
    private static final long HOUR = 60 * MINUTE;
    private static final long DAY = 24 * HOUR;
    private static final long WEEK = 7 * DAY;
    private static final long[] WRITTEN_UNITS_MS = {DAY, HOUR, MINUTE, SECOND, 1};
    private static final String[] WRITTEN_UNITS = {"d", "h", "m", "s", "ms"};

    private Durations() {}

    /**
     * A part of a millisecond rounds up.
     *
     * @throws Refusal {@code bad-time}, or {@code too-far} beyond {@link #MAX_MS}
     */
    public static long parseMs(String text) {
        String trimmed = text.strip();
        long ms = NumberParser.plain(trimmed);
        if (ms < 0) {
            ms = wholeUnits(trimmed);
        }
        if (ms < 0) {
            ms = spelledOut(trimmed);
        }
        if (ms > MAX_MS) {
            throw new Refusal(
                    ErrorCode.TOO_FAR,
                    "the duration " + Refusal.quote(text) + " is over 10,000 years; a bare number is milliseconds");
        }
        return ms;
    }

    /** A warning that asks for a unit, if the text is a bare number above zero; otherwise null. */
    public static @Nullable String missingUnitWarning(String text) {
        String number = text.strip();
        BigDecimal value = NumberParser.decimal(number);
        if (value == null || value.signum() <= 0) {
            return null;
        }
        return number + " has no unit, so it means milliseconds (" + format(NumberParser.ceiling(value))
                + "); add a unit, as in " + value.stripTrailingZeros().toPlainString() + "s";
    }

    /** The spelling for people, such as {@code 1h30m}, which {@link #parseMs} reads back. */
    public static String format(long ms) {
        if (ms <= 0) {
            return ms + "ms";
        }
        StringBuilder text = new StringBuilder();
        long rest = ms;
        for (int i = 0; i < WRITTEN_UNITS.length; i++) {
            if (rest >= WRITTEN_UNITS_MS[i]) {
                text.append(rest / WRITTEN_UNITS_MS[i]).append(WRITTEN_UNITS[i]);
                rest %= WRITTEN_UNITS_MS[i];
            }
        }
        return text.toString();
    }

    /** The usual spelling, such as {@code 90s}, read with no big numbers; -1 for any other. */
    private static long wholeUnits(String text) {
        for (int i = WRITTEN_UNITS.length - 1; i >= 0; i--) {
            if (text.endsWith(WRITTEN_UNITS[i])) {
                long count = NumberParser.plain(text.substring(0, text.length() - WRITTEN_UNITS[i].length()));
                return count < 0 || count > MAX_MS / WRITTEN_UNITS_MS[i] ? -1 : count * WRITTEN_UNITS_MS[i];
            }
        }
        return -1;
    }

    private static long spelledOut(String text) {
        if (text.isEmpty() || text.length() > NumberParser.MAX_CHARS) {
            throw notADuration(text);
        }
        if (text.charAt(0) == '-') {
            throw new Refusal(
                    ErrorCode.BAD_TIME, "the duration " + Refusal.quote(text) + " is negative; use 0 or more");
        }
        char last = text.charAt(text.length() - 1);
        if (NumberParser.isDigit(last)) {
            BigDecimal bare = NumberParser.decimal(text);
            if (bare == null) {
                throw notADuration(text);
            }
            return NumberParser.ceiling(bare);
        }
        return sumOfParts(text);
    }

    /** Each part is a number and a unit, and the units must shrink from one part to the next. */
    private static long sumOfParts(String text) {
        boolean iso = text.charAt(0) == 'P' || text.charAt(0) == 'p';
        boolean inTime = !iso;
        BigDecimal sum = BigDecimal.ZERO;
        long previousUnit = Long.MAX_VALUE;
        int at = iso ? 1 : 0;
        do {
            if (!inTime && at < text.length() && (text.charAt(at) == 'T' || text.charAt(at) == 't')) {
                inTime = true;
                at++;
            }
            int numberEnd = skip(text, at, iso ? "0123456789.," : "0123456789.");
            int unitStart = skip(text, numberEnd, " ");
            int unitEnd = iso ? Math.min(unitStart + 1, text.length()) : endOfWord(text, unitStart);
            String digits = text.substring(at, numberEnd);
            long whole = NumberParser.plain(digits);
            BigDecimal number = whole >= 0 ? BigDecimal.valueOf(whole) : NumberParser.decimal(digits.replace(',', '.'));
            String name = text.substring(unitStart, unitEnd);
            boolean alone = previousUnit == Long.MAX_VALUE && unitEnd == text.length();
            if (number != null && name.equals("M") && !iso && alone) {
                throw new Refusal(
                        ErrorCode.BAD_TIME,
                        Refusal.quote(text) + " could be minutes or months; write m for minutes, or use days");
            }
            long unit = number == null ? -1 : unitMs(name.toLowerCase(Locale.ROOT), inTime, text);
            if (number == null || unit < 0 || unit >= previousUnit) {
                throw notADuration(text);
            }
            sum = sum.add(number.multiply(BigDecimal.valueOf(unit)));
            previousUnit = unit;
            at = skip(text, unitEnd, " ");
        } while (at < text.length());
        return NumberParser.ceiling(sum);
    }

    private static long unitMs(String name, boolean mIsMinutes, String text) {
        return switch (name.equals("m") && !mIsMinutes ? "month" : name) {
            case "ms", "msec", "millis", "millisecond", "milliseconds" -> 1;
            case "s", "sec", "secs", "second", "seconds" -> SECOND;
            case "m", "min", "mins", "minute", "minutes" -> MINUTE;
            case "h", "hr", "hrs", "hour", "hours" -> HOUR;
            case "d", "day", "days" -> DAY;
            case "w", "week", "weeks" -> WEEK;
            case "mo", "month", "months", "y", "year", "years" ->
                throw new Refusal(
                        ErrorCode.BAD_TIME,
                        Refusal.quote(text) + " has months or years, whose length varies; use days, a time or cron");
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

    private static Refusal notADuration(String text) {
        return new Refusal(
                ErrorCode.BAD_TIME,
                Refusal.quote(text)
                        + " is not a duration; write 250ms, 90s, 1.5h, 1h30m, 7d, PT90S or bare milliseconds");
    }
}
