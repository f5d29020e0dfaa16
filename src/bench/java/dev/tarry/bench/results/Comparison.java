package dev.tarry.bench.results;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** The figures of two builds, side by side. The working tree runs twice, which shows how much is only noise. */
public final class Comparison {
    /** Separates a measure's name from that of one of its parts. */
    static final String DETAIL = "\t";

    private final Map<String, Sample> first = new LinkedHashMap<>();
    private final Map<String, Sample> other = new LinkedHashMap<>();
    private final Map<String, Sample> second = new LinkedHashMap<>();
    private final String label;
    private final String otherLabel;

    public Comparison(String label, String otherLabel) {
        this.label = label;
        this.otherLabel = otherLabel;
    }

    /** Adds one round of a scenario. A round in which any build failed is never added. */
    public void add(Findings ofWorkingTree, Findings ofOther, Findings ofWorkingTreeAgain) {
        ofWorkingTree.samples().forEach((measure, sample) -> first.merge(measure, sample, Sample::plus));
        ofOther.samples().forEach((measure, sample) -> other.merge(measure, sample, Sample::plus));
        ofWorkingTreeAgain.samples().forEach((measure, sample) -> second.merge(measure, sample, Sample::plus));
    }

    /** Markdown. Only figures of the same repeat are divided, since they met the same noise. */
    public String table() {
        return Tables.table(
                List.of("measure", label, otherLabel, "ratio", "resolution"),
                first.keySet().stream().map(this::row));
    }

    private List<String> row(String measure) {
        Sample one = first.get(measure);
        Sample again = second.getOrDefault(measure, Sample.NONE);
        Sample reference = other.getOrDefault(measure, Sample.NONE);
        double ratio = one.over(reference).plus(again.over(reference)).median();
        double apart = one.over(again).values().stream()
                .mapToDouble(each -> Math.max(each, 1 / each) - 1)
                .average()
                .orElse(Double.NaN);
        return List.of(
                measure.replaceFirst(".*" + DETAIL, "- "),
                one.plus(again).toString(),
                reference.toString(),
                NumberFormats.ratio(ratio),
                Double.isFinite(apart) ? NumberFormats.format("%.0f%%", 100 * apart) : "");
    }
}
