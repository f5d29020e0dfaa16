package dev.tarry.schedule.text;

import java.math.BigDecimal;
import java.math.RoundingMode;
import org.jspecify.annotations.Nullable;

/** Reads the numbers in times and durations, at a cost that the input cannot inflate. */
public final class NumberParser {
    static final int MAX_CHARS = 100;

    private static final int MAX_PLAIN_DIGITS = 18;
    private static final int MAX_SCALE = 400;
    private static final BigDecimal LARGEST = BigDecimal.valueOf(Long.MAX_VALUE);

    private NumberParser() {}

    /** The value of 1 to 18 ASCII digits, or -1 for any other text. */
    public static long plain(String text) {
        if (text.isEmpty() || text.length() > MAX_PLAIN_DIGITS) {
            return -1;
        }
        long value = 0;
        for (int i = 0; i < text.length(); i++) {
            char c = text.charAt(i);
            if (!isDigit(c)) {
                return -1;
            }
            value = value * 10 + (c - '0');
        }
        return value;
    }

    /** A number with an optional sign, fraction and exponent, or null for any other text. */
    static @Nullable BigDecimal decimal(String text) {
        if (text.length() > MAX_CHARS) {
            return null;
        }
        for (int i = 0; i < text.length(); i++) {
            char c = text.charAt(i);
            if (!isDigit(c) && ".eE+-".indexOf(c) < 0) {
                return null;
            }
        }
        try {
            BigDecimal value = new BigDecimal(text);
            // Rounding 1e-999999999 would take minutes.
            return Math.abs((long) value.scale()) > MAX_SCALE ? null : value;
        } catch (NumberFormatException e) {
            return null;
        }
    }

    /** Rounds a number that is not negative up, so that nothing is early. Stops at {@link Long#MAX_VALUE}. */
    static long ceiling(BigDecimal value) {
        return value.min(LARGEST).setScale(0, RoundingMode.CEILING).longValueExact();
    }

    public static boolean isDigit(char c) {
        return c >= '0' && c <= '9';
    }
}
