package dev.tarry.cli;

import com.fasterxml.jackson.databind.JsonNode;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        description = "List pending schedules, soonest first.",
        footer = "%nExample:%n  tarry list --route billing --limit 10")
final class ListCommand extends ApiCommand {
    @Mixin
    private Selection selection = new Selection();

    @Option(names = "--limit", paramLabel = "N", description = "At most this many. Default: 100.")
    private long limit = 100;

    @Option(names = "--json", description = "Print each schedule as a line of JSON.")
    private boolean json;

    @Override
    int run(ApiClient api) {
        TablePrinter table = new TablePrinter(out(), "DUE", "WHEN", "ROUTE", "ID", "REPEATS", "PAYLOAD");
        boolean more = forEach(
                api,
                "/v1/schedules",
                selection.query(),
                "schedules",
                limit,
                json ? this::print : row -> add(table, row));
        table.flush();
        if (more) {
            err().println("There are more. Raise --limit, or narrow the list with --route or --from.");
        } else if (!json && table.isEmpty()) {
            err().println("Nothing is pending.");
        }
        return Main.DONE;
    }

    private static void add(TablePrinter table, JsonNode schedule) {
        table.add(
                ValueFormatter.time(schedule.path("due_at")),
                ValueFormatter.fromNow(schedule.path("due_at")),
                schedule.path("route_key").asText(),
                ValueFormatter.bytes(schedule, "id"),
                schedule.has("every")
                        ? "every " + schedule.path("every").asText()
                        : schedule.path("cron").asText("-"),
                ValueFormatter.shortened(ValueFormatter.bytes(schedule, "payload")));
    }

    /** Which schedules {@code list} and {@code export} take. */
    static final class Selection {
        @Option(names = "--route", paramLabel = "R", description = "Only this route.")
        private @Nullable String route;

        @Option(names = "--from", paramLabel = "T", description = "Only those due at this time or later.")
        private @Nullable String from;

        @Option(names = "--to", paramLabel = "T", description = "Only those due at this time or earlier.")
        private @Nullable String to;

        String query() {
            return parameter("route", route) + parameter("from", from) + parameter("to", to);
        }
    }
}
