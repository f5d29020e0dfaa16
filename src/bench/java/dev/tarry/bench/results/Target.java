package dev.tarry.bench.results;

import java.util.function.BiPredicate;

/** The condition that a figure should meet, by itself or compared with its reference. */
public record Target(String text, BiPredicate<Double, Double> isMet) {
    public static Target atLeast(double ratio) {
        return new Target("ratio at least " + plain(ratio), (figure, reference) -> figure >= ratio * reference);
    }

    public static Target atMost(double ratio) {
        return new Target("ratio at most " + plain(ratio), (figure, reference) -> figure <= ratio * reference);
    }

    public static Target atMostPlus(double more, String unit) {
        return new Target("at most " + plain(more) + unit + " more", (figure, reference) -> figure <= reference + more);
    }

    public static Target ahead() {
        return new Target("ratio above 1", (figure, reference) -> figure > reference);
    }

    public static Target under(double limit, String unit) {
        return new Target("under " + plain(limit) + unit, (figure, reference) -> figure < limit);
    }

    public static Target notBelow(double limit, String unit) {
        return new Target("at least " + plain(limit) + unit, (figure, reference) -> figure >= limit);
    }

    public static Target exactly(double value) {
        return new Target(plain(value), (figure, reference) -> figure == value);
    }

    private static String plain(double value) {
        return value == Math.rint(value) ? NumberFormats.number(value) : Double.toString(value);
    }
}
