package dev.tarry.bench;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.EnumSet;
import java.util.Set;
import java.util.stream.Collectors;

/** Writes results into the manual. Scenarios that were not run keep the figures that they had. */
final class DocsWriter {
    static final String PLOT = "benchmark-lateness.svg";
    static final String DATA = "benchmark-results.json";
    static final String PAGE = "benchmarks.md";

    private DocsWriter() {}

    static void publish(Results fresh, Path docs) throws IOException {
        Results all = Results.read(docs.resolve(DATA));
        fresh.sections().forEach(all::put);
        Files.writeString(docs.resolve(PAGE), render(Files.readString(docs.resolve(PAGE)), all));
        all.write(docs.resolve(DATA));
        if (!all.points().isEmpty()) {
            Files.writeString(docs.resolve(PLOT), Plot.svg(all.points()));
        }
    }

    static String render(String page, Results results) {
        Set<Scenario> missing = EnumSet.allOf(Scenario.class);
        results.sections().forEach(section -> missing.remove(section.scenario()));
        String notRun = missing.stream()
                .map(Scenario::toString)
                .collect(Collectors.joining(", ", "\nNot in this table: ", ".\n"));
        String text = fill(page, "results", Tables.ratios(results) + (missing.isEmpty() ? "" : notRun));
        text = fill(text, "plot", results.points().isEmpty() ? "" : "![Lateness against load](" + PLOT + ")\n");
        text = fill(text, "figures", Tables.figures(results));
        return fill(text, "runs", Tables.runs(results));
    }

    private static String fill(String page, String part, String content) {
        String begin = "<!-- begin " + part + " -->";
        String end = "<!-- end " + part + " -->";
        int from = page.indexOf(begin);
        int to = page.indexOf(end);
        if (from < 0 || to < from) {
            throw new BenchmarkFailure("docs/" + PAGE + " needs the line " + begin + " and after it " + end);
        }
        String body = content.isBlank() ? "Not measured yet." : content.strip();
        return page.substring(0, from) + begin + "\n\n" + body + "\n\n" + page.substring(to);
    }
}
