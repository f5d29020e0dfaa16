package dev.tarry.bench.results;

import dev.tarry.bench.scenarios.Scenario;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiPredicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Results as Markdown. */
public final class Tables {
    private Tables() {}

    public static String all(Results results) {
        return Stream.of(comparisons(results), figures(results), runs(results))
                .filter(table -> !table.isEmpty())
                .collect(Collectors.joining("\n"));
    }

    public static String comparisons(Results results) {
        return table(
                List.of("measure", "Tarry", "reference", "ratio", "target", "result"),
                results.sections().stream()
                        .flatMap(section -> section.rows().stream())
                        .map(Results.Row::cells));
    }

    /** For the manual, which names a target only where it is missed. */
    static String ratios(Results results, BiPredicate<Scenario, Results.Row> shown) {
        return table(
                List.of("measure", "Tarry", "reference", "ratio", "missed target"),
                results.sections().stream()
                        .flatMap(section -> section.rows().stream().filter(row -> shown.test(section.scenario(), row)))
                        .map(row -> List.of(
                                row.measure(),
                                row.figure(),
                                row.reference(),
                                row.ratio(),
                                row.missed() ? "**" + row.target() + "**" : "")));
    }

    static String figures(Results results) {
        return table(
                List.of("measure", "figure"),
                results.sections().stream()
                        .flatMap(section -> section.figures().stream())
                        .map(figure -> List.of(figure.measure(), figure.value())));
    }

    static String machines(Results results) {
        Map<String, String> scenarios = results.sections().stream()
                .collect(Collectors.groupingBy(
                        section -> section.provenance().machine(),
                        LinkedHashMap::new,
                        Collectors.mapping(section -> section.scenario().toString(), Collectors.joining(", "))));
        return scenarios.entrySet().stream()
                .map(machine -> "\nThe machine" + (scenarios.size() == 1 ? "" : " for " + machine.getValue()) + ": "
                        + machine.getKey() + ".\n")
                .collect(Collectors.joining());
    }

    private static String runs(Results results) {
        Stream<List<String>> rows = results.sections().stream().map(section -> {
            Provenance run = section.provenance();
            return List.of(
                    section.scenario().toString(),
                    run.started(),
                    run.seconds() + " s",
                    run.commit(),
                    "`" + run.options() + "`");
        });
        return table(List.of("scenario", "started", "took", "commit", "options"), rows) + machines(results);
    }

    static String table(List<String> head, Stream<List<String>> rows) {
        String body = rows.map(Tables::line).collect(Collectors.joining());
        return body.isEmpty() ? "" : line(head) + "|---".repeat(head.size()) + "|\n" + body;
    }

    private static String line(List<String> cells) {
        return cells.stream().map(cell -> cell.replace("|", "\\|")).collect(Collectors.joining(" | ", "| ", " |\n"));
    }
}
