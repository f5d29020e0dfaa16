package dev.tarry.cli.commands;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.cli.api.ApiClient;
import dev.tarry.cli.api.ApiCommand;
import dev.tarry.cli.terminal.CliException;
import dev.tarry.cli.terminal.ExitStatus;
import dev.tarry.cli.terminal.TablePrinter;
import dev.tarry.cli.terminal.ValueFormatter;
import dev.tarry.error.Refusal;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        description = "Show what has happened to a schedule. With no route, look on all of them.",
        footer = "%nExits with 1 if it has no events.%n%nExample:%n  tarry history order-42")
public final class HistoryCommand extends ApiCommand {
    /** An engine gives at most this many for each route. */
    private static final int MAX_EVENTS = 100;

    @Mixin
    private ScheduleIdOptions target = new ScheduleIdOptions();

    @Option(names = "--json", description = "Print each event as a line of JSON.")
    private boolean json;

    @Override
    protected int run(ApiClient api) {
        String route = target.route();
        JsonNode answer = api.get(route == null ? "/v1/history?" + target.idParameter() : target.path("/history"));
        TablePrinter table = new TablePrinter(out(), "TIME", "WHEN", "ROUTE", "EVENT", "DUE", "DETAIL");
        boolean any = false;
        for (JsonNode onRoute : route == null ? answer.path("routes") : List.of(answer)) {
            if (onRoute.path("events").size() >= MAX_EVENTS) {
                warn("these are the latest " + onRoute.path("events").size() + " events on "
                        + onRoute.path("route_key").asText() + ", and there may be earlier ones");
            }
            for (JsonNode event : onRoute.path("events")) {
                any = true;
                if (json) {
                    print(((ObjectNode) event).set("route_key", onRoute.path("route_key")));
                } else {
                    table.add(
                            ValueFormatter.time(event.path("at")),
                            ValueFormatter.fromNow(event.path("at")),
                            onRoute.path("route_key").asText(),
                            event.path("change").asText(event.path("event").asText()),
                            event.has("due_at") ? ValueFormatter.time(event.path("due_at")) : "-",
                            detail(event));
                }
            }
        }
        table.flush();

        if (!answer.path("complete").asBoolean()) {
            warn("this engine is still indexing the history, so the latest events may be missing");
        }
        if (route == null && answer.path("truncated").asBoolean()) {
            warn("more routes have events for this id; name one with --route");
        }
        warnOfLag(api);
        if (!any) {
            throw new CliException("not-found: " + whyNone(api, route, answer));
        }
        return ExitStatus.DONE;
    }

    private String whyNone(ApiClient api, @Nullable String route, JsonNode answer) {
        String none = "the id " + Refusal.quote(target.id()) + " has no events";
        if (route == null) {
            return none + ". Only routes with a history keep any; 'tarry routes' shows which";
        }
        api.get(ApiCommand.routePath(route));
        return answer.hasNonNull("history")
                ? none + " in the last " + answer.path("history").asText()
                : "this route keeps no history; start one with 'tarry route ROUTE --history 7d'";
    }

    private static String detail(JsonNode event) {
        List<String> parts = new ArrayList<>();
        if (event.has("was_due_at")) {
            parts.add("from " + ValueFormatter.time(event.path("was_due_at")) + " to "
                    + ValueFormatter.time(event.path("due_at")));
        }
        if (event.path("event").asText().equals("ended")) {
            parts.add("it ran out with no delivery");
        } else if (event.has("paused") && !event.path("change").asText().equals("paused")) {
            parts.add("paused");
        }
        Stream.of("occurrence", "attempt", "topic", "code")
                .filter(event::has)
                .forEach(name -> parts.add(name + " " + event.path(name).asText()));
        return parts.isEmpty() ? "-" : String.join(", ", parts);
    }
}
