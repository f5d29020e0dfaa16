package dev.tarry.cli.commands;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.cli.api.ApiClient;
import dev.tarry.cli.api.ApiCommand;
import dev.tarry.cli.terminal.ExitStatus;
import dev.tarry.cli.terminal.TablePrinter;
import dev.tarry.cli.terminal.ValueFormatter;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(description = "List routes with their counts and state.")
public final class RoutesCommand extends ApiCommand {
    @Option(names = "--json", description = "Print each route as a line of JSON.")
    private boolean json;

    @Override
    protected int run(ApiClient api) {
        TablePrinter table = new TablePrinter(
                out(), "ROUTE", "STATE", "PENDING", "OVERDUE", "RETRYING", "NEXT", "RATE", "HISTORY", "REASON");
        for (JsonNode route : api.get("/v1/routes").path("routes")) {
            if (json) {
                print(route);
            } else {
                table.add(
                        route.path("route_key").asText(),
                        route.path("state").asText("-"),
                        route.path("pending").asText(),
                        ValueFormatter.overdue(route),
                        route.path("retrying").asText("-"),
                        route.hasNonNull("next_due_at") ? ValueFormatter.fromNow(route.path("next_due_at")) : "-",
                        route.path("rate").asText("-"),
                        route.path("history").asText("-"),
                        route.path("reason").asText(route.path("note").asText("-")));
            }
        }
        table.flush();
        if (!json && table.isEmpty()) {
            err().println("There are no routes.");
        }
        warnOfLag(api);
        return ExitStatus.DONE;
    }
}
