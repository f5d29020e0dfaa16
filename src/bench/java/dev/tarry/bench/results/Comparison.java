package dev.tarry.bench.results;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** The figures of two builds that took turns at the same scenarios, side by side. */
public final class Comparison {
    private final Map<String, Sample> current = new LinkedHashMap<>();
    private final Map<String, Sample> other = new LinkedHashMap<>();
    private final String label;
    private final String otherLabel;

    public Comparison(String label, String otherLabel) {
        this.label = label;
        this.otherLabel = otherLabel;
    }

    /** Adds one round of a scenario. A round in which either build failed is never added. */
    public void add(Findings ofWorkingTree, Findings ofOther) {
        ofWorkingTree.samples().forEach((measure, sample) -> current.merge(measure, sample, Sample::plus));
        ofOther.samples().forEach((measure, sample) -> other.merge(measure, sample, Sample::plus));
    }

    /** Markdown. The ratio is the working tree's median over the other build's. */
    public String table() {
        return Tables.table(
                List.of("measure", label, otherLabel, "ratio"),
                current.entrySet().stream().map(entry -> {
                    Sample reference = other.getOrDefault(entry.getKey(), Sample.NONE);
                    Sample figure = entry.getValue();
                    return List.of(entry.getKey(), figure.toString(), reference.toString(), figure.ratioTo(reference));
                }));
    }
}
