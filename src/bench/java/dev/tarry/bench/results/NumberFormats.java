package dev.tarry.bench.results;

import java.util.Locale;

/** Numbers as the tables spell them. */
public final class NumberFormats {
    private NumberFormats() {}

    public static String format(String format, Object... values) {
        return String.format(Locale.ROOT, format, values);
    }

    /** Three significant digits, or a whole number. */
    public static String number(double value) {
        double size = Math.abs(value);
        boolean whole = size >= 100 || value == Math.rint(value);
        return format(whole ? "%,.0f" : size >= 10 ? "%.1f" : "%.2f", value);
    }

    /** Empty if there is none. */
    static String ratio(double ratio) {
        return Double.isFinite(ratio) ? format(ratio < 0.1 ? "%.3f" : "%.2f", ratio) : "";
    }

    public static String count(long count) {
        return count >= 1_000_000 && count % 1_000_000 == 0 ? count / 1_000_000 + "M" : format("%,d", count);
    }
}
