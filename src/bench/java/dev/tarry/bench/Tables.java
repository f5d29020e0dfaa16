package dev.tarry.bench;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Results as Markdown. */
final class Tables {
    private Tables() {}

    static String all(Results results) {
        return Stream.of(comparisons(results), figures(results), runs(results))
                .filter(table -> !table.isEmpty())
                .collect(Collectors.joining("\n"));
    }

    static String comparisons(Results results) {
        return table(
                List.of("measure", "Tarry", "reference", "ratio", "target", "result"),
                results.sections().stream()
                        .flatMap(section -> section.rows().stream())
                        .map(Results.Row::cells));
    }

    /** The same without the targets, which concern only the project's developers. */
    static String ratios(Results results) {
        return table(
                List.of("measure", "Tarry", "reference", "ratio"),
                results.sections().stream()
                        .flatMap(section -> section.rows().stream())
                        .map(row -> List.of(row.measure(), row.figure(), row.reference(), row.ratio())));
    }

    static String figures(Results results) {
        return table(
                List.of("measure", "figure"),
                results.sections().stream()
                        .flatMap(section -> section.figures().stream())
                        .map(figure -> List.of(figure.measure(), figure.value())));
    }

    static String runs(Results results) {
        String machines = results.sections().stream()
                .collect(Collectors.groupingBy(
                        section -> section.provenance().machine(),
                        LinkedHashMap::new,
                        Collectors.mapping(section -> section.scenario().toString(), Collectors.joining(", "))))
                .entrySet()
                .stream()
                .map(machine -> "\nThe machine for " + machine.getValue() + ": " + machine.getKey() + ".\n")
                .collect(Collectors.joining());
        Stream<List<String>> rows = results.sections().stream().map(section -> {
            Provenance run = section.provenance();
            return List.of(
                    section.scenario().toString(),
                    run.started(),
                    run.seconds() + " s",
                    run.commit(),
                    "`" + run.options() + "`");
        });
        return table(List.of("scenario", "started", "took", "commit", "options"), rows) + machines;
    }

    static String table(List<String> head, Stream<List<String>> rows) {
        String body = rows.map(Tables::line).collect(Collectors.joining());
        return body.isEmpty() ? "" : line(head) + "|---".repeat(head.size()) + "|\n" + body;
    }

    private static String line(List<String> cells) {
        return cells.stream().map(cell -> cell.replace("|", "\\|")).collect(Collectors.joining(" | ", "| ", " |\n"));
    }
}
