package dev.tarry.cli.commands;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.cli.api.ApiClient;
import dev.tarry.cli.api.ApiCommand;
import dev.tarry.cli.terminal.CliException;
import dev.tarry.cli.terminal.ExitStatus;
import dev.tarry.cli.terminal.JsonTreeCodec;
import dev.tarry.cli.terminal.TablePrinter;
import dev.tarry.cli.terminal.TerminalEscaper;
import dev.tarry.cli.terminal.ValueFormatter;
import dev.tarry.schedule.Route;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        description = "Show a route, create it, or change its rate, history or partitions.",
        footer = "%nExample:%n  tarry route mail --rate 100/s --history 7d")
public final class RouteCommand extends ApiCommand {
    private static final List<String> FIELDS =
            List.of("topic", "partitions", "state", "reason", "note", "rate", "history", "pending", "retrying");

    @Parameters(paramLabel = "ROUTE", description = "It is created if it does not exist.")
    private String route = "";

    @Option(names = "--rate", paramLabel = "RATE", description = "The most deliveries: 100/s, 30/m, 1000/h, or none.")
    private @Nullable String rate;

    @Option(names = "--history", paramLabel = "D", description = "How long its events are kept: 7d, none, or default.")
    private @Nullable String history;

    @Option(names = "--partitions", paramLabel = "N", description = "Of its topic. They can only grow.")
    private @Nullable String partitions;

    @Option(names = "--json", description = "Print the route as JSON.")
    private boolean json;

    public static JsonNode change(ApiClient api, String route, ObjectNode fields) {
        return api.accepted(
                api.write(() -> api.patch(routePath(route), fields), "Look with 'tarry routes', or run this again"));
    }

    @Override
    protected int run(ApiClient api) {
        ObjectNode fields = JsonTreeCodec.object();
        putIfGiven(fields, "rate", rate);
        putIfGiven(fields, "history", history);
        putIfGiven(fields, "partitions", partitions);
        ApiClient.Answer found = fields.isEmpty() ? api.send("GET", routePath(route)) : api.getOnce(routePath(route));
        boolean missing = found.status() == 404 && !found.isUnknownPath();
        JsonNode shown = missing || !fields.isEmpty() ? change(api, route, fields) : api.accepted(found);
        // A control can be set on a route whose topic is missing. Such a route shows no partitions.
        if (missing && shown.hasNonNull("partitions") && !new Route(route).isUserTopic()) {
            err().println("created it, because "
                    + TerminalEscaper.of(found.body().path("message").asText().replaceFirst("^there is", "there was")));
        }
        if (json) {
            print(shown);
        } else {
            describe(shown);
        }
        warnAll(shown);
        if (fields.isEmpty()) {
            warnOfLag(api);
        }
        return ExitStatus.DONE;
    }

    /** An empty value would mean none, and is more likely a shell variable that was not set. */
    private static void putIfGiven(ObjectNode fields, String name, @Nullable String value) {
        if (value != null && value.isBlank()) {
            throw CliException.usage("--" + name + " is empty; give it a value");
        } else if (value != null) {
            fields.put(name, value);
        }
    }

    private void describe(JsonNode shown) {
        TablePrinter table = new TablePrinter(out());
        table.add("route", shown.path("route_key").asText());
        for (String field : FIELDS) {
            if (shown.hasNonNull(field) || field.equals("rate") || field.equals("history")) {
                table.add(field, shown.path(field).asText("none"));
            }
        }
        table.add("overdue", ValueFormatter.overdue(shown));
        if (shown.hasNonNull("next_due_at")) {
            table.add("next due", ValueFormatter.timeAndFromNow(shown.path("next_due_at")));
        }
        table.flush();
    }
}
