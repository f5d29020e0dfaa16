package dev.tarry.cli;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.schedule.Durations;
import dev.tarry.schedule.Refusal;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        description = "List pending schedules, soonest first.",
        footer = "%nExample:%n  tarry list --route billing --from now --to 1h")
final class ListCommand extends ApiCommand {
    @Mixin
    private Selection selection = new Selection();

    @Option(names = "--prefix", paramLabel = "P", description = "Only ids that start with this.")
    private @Nullable String prefix;

    @Option(names = "--repeating", description = "Only repetitions, each with its last run if its route has a history.")
    private boolean repeating;

    @Option(names = "--limit", paramLabel = "N", description = "At most this many. Default: 100.")
    private long limit = 100;

    @Option(names = "--json", description = "Print each schedule as a line of JSON.")
    private boolean json;

    @Override
    int run(ApiClient api) {
        TablePrinter table =
                new TablePrinter(out(), "DUE", "WHEN", "ROUTE", "ID", "REPEATS", repeating ? "LAST RUN" : "PAYLOAD");
        String filters = selection.query() + parameter("id_prefix", prefix) + (repeating ? "&repeating=true" : "");
        boolean more =
                forEach(api, "/v1/schedules", filters, "schedules", limit, json ? this::print : row -> add(table, row));
        table.flush();
        flush();
        if (more) {
            err().println("There are more. Raise --limit, or narrow the list with --route or --from.");
        } else if (!json && table.isEmpty()) {
            err().println("Nothing is pending.");
        }
        return Main.DONE;
    }

    private void add(TablePrinter table, JsonNode schedule) {
        table.add(
                ValueFormatter.time(schedule.path("due_at")),
                schedule.has("paused") ? "paused" : ValueFormatter.fromNow(schedule.path("due_at")),
                schedule.path("route_key").asText(),
                ValueFormatter.bytes(schedule, "id"),
                ValueFormatter.shortened(ValueFormatter.repetition(schedule)),
                !repeating
                        ? ValueFormatter.shortened(ValueFormatter.bytes(schedule, "payload"))
                        : schedule.has("last_run_at") ? ValueFormatter.time(schedule.path("last_run_at")) : "-");
    }

    /** Which schedules {@code list} and {@code export} take. */
    static final class Selection {
        @Option(names = "--route", paramLabel = "R", description = "Only this route.")
        private @Nullable String route;

        @Option(
                names = "--from",
                paramLabel = "T",
                description = "Only those due then or later: a time, now, or 1h from now.")
        private @Nullable String from;

        @Option(names = "--to", paramLabel = "T", description = "Only those due then or earlier, in the same forms.")
        private @Nullable String to;

        String query() {
            long nowMs = System.currentTimeMillis();
            return parameter("route", route)
                    + parameter("from", from == null ? null : absoluteTime(from, nowMs))
                    + parameter("to", to == null ? null : absoluteTime(to, nowMs));
        }

        /**
         * Turns {@code now}, {@code 1h} and {@code -1h} into epoch milliseconds, once for all pages. Other text goes to
         * the server as a time. A duration must end in a unit, since a bare number or {@code 09:00} may be a time.
         */
        static String absoluteTime(String text, long nowMs) {
            String trimmed = text.strip();
            if (trimmed.equalsIgnoreCase("now")) {
                return Long.toString(nowMs);
            }
            if (!trimmed.matches(".*\\p{Alpha}")) {
                return text;
            }
            try {
                long ms = Durations.parseMs(trimmed.replaceFirst("^[+-]", ""));
                return Long.toString(trimmed.startsWith("-") ? nowMs - ms : nowMs + ms);
            } catch (Refusal notADuration) {
                return text;
            }
        }
    }
}
