package dev.tarry.bench.results;

import java.util.Collections;
import java.util.List;
import java.util.function.ToDoubleFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * The repeats of one measurement, in order. With none, it was not measured.
 *
 * @param unit as it follows the number, with any space
 */
public record Sample(String unit, List<Double> values) {
    public static final Sample NONE = new Sample("", List.of());

    public static <T> Sample of(String unit, List<T> runs, ToDoubleFunction<T> value) {
        return new Sample(unit, runs.stream().map(value::applyAsDouble).toList());
    }

    public static Sample one(String unit, double value) {
        return Double.isNaN(value) ? NONE : new Sample(unit, List.of(value));
    }

    public static Sample megabytes(double bytes) {
        return one(" MB", bytes / 1e6);
    }

    public Sample at(int repeat) {
        return one(unit, values.get(repeat));
    }

    Sample plus(Sample more) {
        return new Sample(
                values.isEmpty() ? more.unit : unit,
                Stream.concat(values.stream(), more.values.stream()).toList());
    }

    /** Of the medians, as text. Empty if there is no ratio. */
    String ratioTo(Sample reference) {
        return NumberFormats.ratio(median() / reference.median());
    }

    /** Each repeat divided by the same repeat of the other. Equal values give 1, zeros too. */
    Sample over(Sample reference) {
        List<Double> others = reference.values;
        return new Sample(
                "",
                IntStream.range(0, Math.min(values.size(), others.size()))
                        .mapToObj(at -> values.get(at).equals(others.get(at)) ? 1 : values.get(at) / others.get(at))
                        .toList());
    }

    public double median() {
        List<Double> sorted = values.stream().sorted().toList();
        int size = sorted.size();
        return size == 0 ? Double.NaN : (sorted.get((size - 1) / 2) + sorted.get(size / 2)) / 2;
    }

    /** The median, then the least and the greatest. */
    @Override
    public String toString() {
        if (values.isEmpty()) {
            return "not measured";
        }
        String median = NumberFormats.number(median()) + unit;
        return values.size() == 1
                ? median
                : median + " (" + NumberFormats.number(Collections.min(values)) + " to "
                        + NumberFormats.number(Collections.max(values)) + ")";
    }
}
