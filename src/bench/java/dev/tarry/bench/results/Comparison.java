package dev.tarry.bench.results;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** The figures of two builds, side by side. The working tree also runs beside itself, which shows how much is noise. */
public final class Comparison {
    /** Separates a measure's name from that of one of its parts. */
    static final String DETAIL = "\t";

    private final Map<String, Row> rows = new LinkedHashMap<>();
    private final String label;
    private final String otherLabel;

    /** Only figures of the same repeat are divided, since they met the same noise. */
    private static final class Row {
        private Sample own = Sample.NONE;
        private Sample other = Sample.NONE;
        private Sample ratios = Sample.NONE;
        private Sample identicalRatios = Sample.NONE;
    }

    public Comparison(String label, String otherLabel) {
        this.label = label;
        this.otherLabel = otherLabel;
    }

    /** Adds one round of a scenario. A round in which any build failed is never added. */
    public void add(Findings ofWorkingTree, Findings ofOther, Findings ofWorkingTreeAgain) {
        addDifferent(ofWorkingTree, ofOther);
        addDifferent(ofWorkingTreeAgain, ofOther);
        addIdentical(ofWorkingTree, ofWorkingTreeAgain);
    }

    public void addDifferent(Findings ofWorkingTree, Findings ofOther) {
        ofWorkingTree.samples().forEach((measure, sample) -> {
            Row row = rows.computeIfAbsent(measure, key -> new Row());
            Sample reference = ofOther.samples().getOrDefault(measure, Sample.NONE);
            row.own = row.own.plus(sample);
            row.other = row.other.plus(reference);
            row.ratios = row.ratios.plus(sample.over(reference));
        });
    }

    public void addIdentical(Findings one, Findings again) {
        one.samples().forEach((measure, sample) -> {
            Row row = rows.computeIfAbsent(measure, key -> new Row());
            row.identicalRatios =
                    row.identicalRatios.plus(sample.over(again.samples().getOrDefault(measure, Sample.NONE)));
        });
    }

    /** Markdown. */
    public String table() {
        return Tables.table(
                List.of("measure", label, otherLabel, "ratio", "resolution"),
                rows.entrySet().stream().map(entry -> cells(entry.getKey(), entry.getValue())));
    }

    private static List<String> cells(String measure, Row row) {
        double apart = row.identicalRatios.values().stream()
                .mapToDouble(ratio -> Math.max(ratio, 1 / ratio) - 1)
                .average()
                .orElse(Double.NaN);
        return List.of(
                measure.replaceFirst(".*" + DETAIL, "- "),
                row.own.toString(),
                row.other.toString(),
                NumberFormats.ratio(row.ratios.median()),
                Double.isFinite(apart) ? NumberFormats.format("%.0f%%", 100 * apart) : "");
    }
}
