package dev.tarry.bench;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What one scenario has found so far. */
final class Findings {
    private final List<Results.Row> rows = new ArrayList<>();
    private final List<Results.Figure> figures = new ArrayList<>();
    private final List<Results.Point> points = new ArrayList<>();

    /** @param target null for a comparison that is only reported */
    void compare(String measure, Sample figure, String against, Sample reference, @Nullable Target target) {
        double ratio = figure.median() / reference.median();
        boolean measured = !figure.values().isEmpty() && !reference.values().isEmpty();
        add(new Results.Row(
                measure,
                figure.toString(),
                against + ": " + reference,
                Double.isFinite(ratio) ? NumberFormats.format(ratio < 0.1 ? "%.3f" : "%.2f", ratio) : "",
                target == null ? "" : target.text(),
                target == null ? "" : verdict(measured, target, figure, reference)));
    }

    void require(String measure, Sample figure, Target target) {
        String verdict = verdict(!figure.values().isEmpty(), target, figure, Sample.NONE);
        add(new Results.Row(measure, figure.toString(), "", "", target.text(), verdict));
    }

    void note(String measure, Object value) {
        figures.add(new Results.Figure(measure, value.toString()));
        Log.say("%s: %s", measure, value);
    }

    void plot(String series, int rate, double millis) {
        points.add(new Results.Point(series, rate, millis));
    }

    Results.Section section(Scenario scenario, Provenance provenance) {
        return new Results.Section(scenario, provenance, rows, figures, points);
    }

    private static String verdict(boolean measured, Target target, Sample figure, Sample reference) {
        if (!measured) {
            return "not measured";
        }
        return target.isMet().test(figure.median(), reference.median()) ? "met" : "**missed**";
    }

    private void add(Results.Row row) {
        rows.add(row);
        Log.say("%s", String.join(" | ", row.cells()));
    }
}
