package dev.tarry.bench.results;

import dev.tarry.bench.Log;
import dev.tarry.bench.load.Measurement;
import dev.tarry.bench.scenarios.Scenario;
import dev.tarry.bench.usage.ThreadKind;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** What one scenario has found so far. */
public final class Findings {
    private final List<Results.Row> rows = new ArrayList<>();
    private final List<Results.Figure> figures = new ArrayList<>();
    private final Map<String, Sample> samples = new LinkedHashMap<>();

    /** @param target null for a comparison that is only reported */
    public void compare(String measure, Sample figure, String against, Sample reference, @Nullable Target target) {
        samples.put(measure, figure);
        boolean measured = !figure.values().isEmpty() && !reference.values().isEmpty();
        add(new Results.Row(
                measure,
                figure.toString(),
                against + ": " + reference,
                figure.ratioTo(reference),
                target == null ? "" : target.text(),
                target == null ? "" : verdict(measured, target, figure, reference)));
    }

    public void require(String measure, Sample figure, Target target) {
        samples.put(measure, figure);
        String verdict = verdict(!figure.values().isEmpty(), target, figure, Sample.NONE);
        add(new Results.Row(measure, figure.toString(), "", "", target.text(), verdict));
    }

    public void note(String measure, Object value) {
        if (value instanceof Sample sample) {
            samples.put(measure, sample);
        }
        figures.add(new Results.Figure(measure, value.toString()));
        Log.say("%s: %s", measure, value);
    }

    /** Notes the CPU for each record. A comparison of builds also shows where it goes, and the counts. */
    public void cost(String measure, List<Measurement> runs) {
        note(measure, Sample.of(" µs", runs, Measurement::cpuMicros));
        for (ThreadKind kind : ThreadKind.values()) {
            detail(
                    measure,
                    kind.toString(),
                    Sample.of(" µs", runs, run -> 1e6 * run.usage().cpuSeconds(kind) / run.count()));
        }
        detail(
                measure,
                "allocated",
                Sample.of(" bytes", runs, run -> run.usage().allocatedBytes() / run.count()));
        detail(
                measure,
                "requests to the broker, for 1,000",
                Sample.of("", runs, run -> 1e3 * run.usage().requests() / run.count()));
    }

    private void detail(String measure, String part, Sample sample) {
        if (!Double.isNaN(sample.median())) {
            samples.put(measure + Comparison.DETAIL + part, sample);
            Log.say("    %s: %s", part, sample);
        }
    }

    /** Tarry's own figures by measure, for comparing one build with another. */
    Map<String, Sample> samples() {
        return samples;
    }

    public Results.Section section(Scenario scenario, Provenance provenance) {
        return new Results.Section(scenario, provenance, rows, figures);
    }

    private static String verdict(boolean measured, Target target, Sample figure, Sample reference) {
        if (!measured) {
            return "not measured";
        }
        return target.isMet().test(figure.median(), reference.median()) ? "met" : Results.Row.MISSED;
    }

    private void add(Results.Row row) {
        rows.add(row);
        Log.say("%s", String.join(" | ", row.cells()));
    }
}
