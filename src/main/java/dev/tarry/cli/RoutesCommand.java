package dev.tarry.cli;

import com.fasterxml.jackson.databind.JsonNode;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(description = "List routes with their counts and state.")
final class RoutesCommand extends ApiCommand {
    @Option(names = "--json", description = "Print each route as a line of JSON.")
    private boolean json;

    @Override
    int run(ApiClient api) {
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
