package dev.tarry.schedule.text;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import java.math.BigDecimal;
import org.jspecify.annotations.Nullable;

/** Reads and writes durations: 250ms, 90s, 1.5h, 1h30m, 7d, PT90S, 00:05:00, or bare milliseconds. */
public final class Durations {
    /** Ten thousand years: more than any limit, and little enough that sums of times and durations cannot overflow. */
    public static final long MAX_MS = 3_652_500 * 86_400_000L;

    private static final long SECOND = 1000;
    private static final long MINUTE = 60 * SECOND;
    private static final long HOUR = 60 * MINUTE;
    private static final long DAY = 24 * HOUR;
    private static final long[] WRITTEN_UNITS_MS = {DAY, HOUR, MINUTE, SECOND, 1};
    private static final String[] WRITTEN_UNITS = {"d", "h", "m", "s", "ms"};

    private Durations() {}

    /**
     * A part of a millisecond rounds up.
     *
     * @throws Refusal {@code bad-time}, or {@code too-far} beyond {@link #MAX_MS}
     */
    public static long parseMs(String text) {
        return parseMs(text, false);
    }

    /** The same, but a negative duration, as "target minus now" can give, is 0. */
    public static long parseDelayMs(String text) {
        return parseMs(text, true);
    }

    /** Whether a number has exactly nine decimals, as Jackson writes the seconds of a Duration or an Instant. */
    public static boolean hasNineDecimals(String text) {
        int point = text.length() - 10;
        return point > 0 && text.charAt(point) == '.' && NumberParser.plain(text.substring(point + 1)) >= 0;
    }

    /** Python and JavaScript print a float without trailing zeros, so nine decimals that end in one are Jackson's. */
    static boolean isJacksonSeconds(String text) {
        return hasNineDecimals(text) && text.endsWith("0");
    }

    /** A warning that asks for a unit, if the text is a bare number above zero; otherwise null. */
    public static @Nullable String missingUnitWarning(String text) {
        String number = text.strip();
        BigDecimal value = NumberParser.decimal(number);
        if (value == null || value.signum() <= 0 || isJacksonSeconds(number)) {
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

    private static long parseMs(String text, boolean negativeIsZero) {
        String trimmed = text.strip();
        long ms = NumberParser.plain(trimmed);
        if (ms < 0) {
            ms = wholeUnits(trimmed);
        }
        if (ms < 0) {
            BigDecimal exact = DurationParser.parse(trimmed).ms();
            if (exact.signum() < 0 && !negativeIsZero) {
                throw Refusal.badTime("the duration " + Refusal.quote(trimmed) + " is negative; use 0 or more");
            }
            ms = exact.signum() < 0 ? 0 : NumberParser.ceiling(exact);
        }
        if (ms > MAX_MS) {
            throw new Refusal(
                    ErrorCode.TOO_FAR,
                    "the duration " + Refusal.quote(text) + " is over 10,000 years; a bare number is milliseconds");
        }
        return ms;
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
}
