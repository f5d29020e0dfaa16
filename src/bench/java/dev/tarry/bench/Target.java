package dev.tarry.bench;

import java.util.function.BiPredicate;

/** The condition that a figure should meet, by itself or compared with its reference. */
record Target(String text, BiPredicate<Double, Double> isMet) {
    static Target atLeast(double ratio) {
        return new Target("ratio at least " + plain(ratio), (figure, reference) -> figure >= ratio * reference);
    }

    static Target atMost(double ratio) {
        return new Target("ratio at most " + plain(ratio), (figure, reference) -> figure <= ratio * reference);
    }

    static Target atMostPlus(double more, String unit) {
        return new Target("at most " + plain(more) + unit + " more", (figure, reference) -> figure <= reference + more);
    }

    static Target ahead() {
        return new Target("ratio above 1", (figure, reference) -> figure > reference);
    }

    static Target under(double limit, String unit) {
        return new Target("under " + plain(limit) + unit, (figure, reference) -> figure < limit);
    }

    static Target notBelow(double limit, String unit) {
        return new Target("at least " + plain(limit) + unit, (figure, reference) -> figure >= limit);
    }

    static Target exactly(double value) {
        return new Target(plain(value), (figure, reference) -> figure == value);
    }

    private static String plain(double value) {
        return value == Math.rint(value) ? NumberFormats.number(value) : Double.toString(value);
    }
}
