package dev.tarry.cli.commands;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.cli.api.ApiClient;
import dev.tarry.cli.api.ApiCommand;
import dev.tarry.cli.api.ScheduleListReader;
import dev.tarry.cli.terminal.CliException;
import dev.tarry.cli.terminal.ExitStatus;
import dev.tarry.cli.terminal.TablePrinter;
import dev.tarry.cli.terminal.ValueFormatter;
import dev.tarry.error.Refusal;
import dev.tarry.schedule.text.Durations;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        description = "List pending schedules, soonest first.",
        footer = "%nExample:%n  tarry list --route billing --from now --to 1h")
public final class ListCommand extends ApiCommand {
    @Mixin
    private Selection selection = new Selection();

    @Option(names = "--prefix", paramLabel = "P", description = "Only ids that start with this.")
    private @Nullable String prefix;

    @Option(names = "--repeating", description = "Only repetitions, each with its last run if its route has a history.")
    private boolean repeating;

    @Option(names = "--paused", description = "Only schedules that are paused one by one.")
    private boolean paused;

    @Option(
            names = "--retrying",
            description = "Instead of schedules, the retries and replays that wait in the engine.")
    private boolean retrying;

    @Option(names = "--limit", paramLabel = "N", description = "At most this many. Default: 100.")
    private long limit = 100;

    @Option(names = "--json", description = "Print each schedule as a line of JSON.")
    private boolean json;

    @Override
    protected int run(ApiClient api) {
        checkLimit(limit);
        if (paused && retrying) {
            throw CliException.usage("give only one of --paused and --retrying");
        }
        String state = paused ? "paused" : retrying ? "retrying" : null;
        String filters = selection.query()
                + parameter("id_prefix", prefix)
                + (repeating ? "&repeating=true" : "")
                + parameter("state", state);
        if (state != null
                && api.getOnce("/v1/schedules?limit=1&brief=true" + filters).isUnknownParameter()) {
            throw new CliException("this engine is too old for --" + state + "; upgrade it");
        }
        boolean current = awaitInput(api);
        TablePrinter table = retrying
                ? new TablePrinter(
                        out(), "NEXT ATTEMPT", "WHEN", "ROUTE", "ID", "ATTEMPT", "SOURCE", "FIRST DUE", "PAYLOAD")
                : new TablePrinter(out(), "DUE", "WHEN", "ROUTE", "ID", "REPEATS", repeating ? "LAST RUN" : "PAYLOAD");
        Consumer<JsonNode> show = json ? this::print : retrying ? row -> addRetry(table, row) : row -> add(table, row);
        ScheduleListReader walk = new ScheduleListReader(api, filters, false, this::warn);
        long found = 0;
        // Only a row beyond the limit shows that there are more.
        while (walk.hasNext() && found <= limit) {
            for (JsonNode row : walk.next(Math.min(limit - found, MAX_PAGE) + 1)) {
                if (++found <= limit) {
                    show.accept(row);
                }
            }
            flush();
        }
        table.flush();
        flush();
        if (found > limit) {
            err().println("There are more. Raise --limit, or narrow the list with --route or --from.");
        } else if (!json && found == 0) {
            err().println(filters.isEmpty() && current ? "Nothing is pending." : "Nothing was found.");
        }
        return ExitStatus.DONE;
    }

    private static void addRetry(TablePrinter table, JsonNode retry) {
        table.add(
                ValueFormatter.time(retry.path("due_at")),
                ValueFormatter.fromNow(retry.path("due_at")),
                retry.path("route_key").asText(),
                ValueFormatter.bytes(retry, "id"),
                retry.path("attempt").asText(),
                retry.path("source").asText(),
                ValueFormatter.time(retry.path("fire_at")),
                ValueFormatter.shortened(ValueFormatter.bytes(retry, "payload")));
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

        @Nullable
        String route() {
            return route;
        }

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
