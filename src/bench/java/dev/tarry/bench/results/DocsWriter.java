package dev.tarry.bench.results;

import dev.tarry.bench.BenchmarkFailure;
import dev.tarry.bench.scenarios.Scenario;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.EnumSet;
import java.util.Set;
import java.util.stream.Collectors;

/** Writes results into the manual. Scenarios that were not run keep the figures that they had. */
public final class DocsWriter {
    public static final String DATA = "benchmark-results.json";
    public static final String PAGE = "benchmarks.md";
    public static final String FURTHER_PAGE = "benchmark-results.md";

    private static final Set<Scenario> MAIN = EnumSet.of(
            Scenario.THROUGHPUT,
            Scenario.STEADY,
            Scenario.BEANSTALKD,
            Scenario.BULLMQ,
            Scenario.DB_SCHEDULER,
            Scenario.COLD_PEAK,
            Scenario.ROLLOUT,
            Scenario.FAILOVER,
            Scenario.BULK_LOAD,
            Scenario.TEAM_INPUTS,
            Scenario.SMALL,
            Scenario.BRIDGE,
            Scenario.HUGE);

    private DocsWriter() {}

    public static void publish(Results fresh, Path docs) throws IOException {
        Results all = Results.read(docs.resolve(DATA));
        fresh.sections().forEach(all::put);
        Files.writeString(docs.resolve(PAGE), render(Files.readString(docs.resolve(PAGE)), all));
        Files.writeString(docs.resolve(FURTHER_PAGE), renderFurther(Files.readString(docs.resolve(FURTHER_PAGE)), all));
        all.write(docs.resolve(DATA));
    }

    public static String render(String page, Results results) {
        Set<Scenario> missing = EnumSet.allOf(Scenario.class);
        results.sections().forEach(section -> missing.remove(section.scenario()));
        String notRun =
                missing.stream().map(Scenario::toString).collect(Collectors.joining(", ", "\nNot measured: ", ".\n"));
        String table = Tables.ratios(results, DocsWriter::isOnMainPage);
        return fill(page, "results", table + (missing.isEmpty() ? "" : notRun) + Tables.machines(results));
    }

    public static String renderFurther(String page, Results results) {
        String text = fill(page, "results", Tables.ratios(results, (scenario, row) -> !isOnMainPage(scenario, row)));
        return fill(text, "figures", Tables.figures(results));
    }

    /** A missed target is never left to the page that fewer people read. */
    private static boolean isOnMainPage(Scenario scenario, Results.Row row) {
        return MAIN.contains(scenario) || row.missed();
    }

    private static String fill(String page, String part, String content) {
        String begin = "<!-- begin " + part + " -->";
        String end = "<!-- end " + part + " -->";
        int from = page.indexOf(begin);
        int to = page.indexOf(end);
        if (from < 0 || to < from) {
            throw new BenchmarkFailure(
                    PAGE + " or " + FURTHER_PAGE + " lacks the line " + begin + " or, after it, " + end);
        }
        String body = content.isBlank() ? "Not measured yet." : content.strip();
        return page.substring(0, from) + begin + "\n\n" + body + "\n\n" + page.substring(to);
    }
}
