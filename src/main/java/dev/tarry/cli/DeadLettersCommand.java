package dev.tarry.cli;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.util.ArrayList;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        description = "List dead letters, newest first, or send some again.",
        customSynopsis = {
            "tarry dead-letters [list] [OPTIONS]",
            "       tarry dead-letters replay [OPTIONS] POSITION..."
        },
        footer = "%nExample:%n  tarry dead-letters replay 0@17 0@19")
final class DeadLettersCommand extends ApiCommand {
    @Parameters(index = "0", arity = "0..1", paramLabel = "ACTION", description = "list (the default) or replay.")
    private String action = "list";

    @Parameters(index = "1..*", paramLabel = "POSITION", description = "partition@offset, as the list shows it.")
    private List<String> positions = new ArrayList<>();

    @Option(names = "--limit", paramLabel = "N", description = "List at most this many. Default: 100.")
    private long limit = 100;

    @Option(names = "--json", description = "Print lines of JSON.")
    private boolean json;

    @Override
    int run(ApiClient api) {
        if (action.equals("list") && positions.isEmpty()) {
            list(api);
        } else if (action.equals("replay") && !positions.isEmpty()) {
            ObjectNode request = JsonNodeFactory.instance.objectNode();
            positions.forEach(request.putArray("letters")::add);
            JsonNode answer = api.post("/v1/dead-letters/replay", request);
            print(json ? answer : "replayed " + answer.path("replayed").asText());
        } else {
            throw CliException.usage("use 'dead-letters list', or 'dead-letters replay' with positions such as 0@17");
        }
        return Main.DONE;
    }

    private void list(ApiClient api) {
        TablePrinter table = new TablePrinter(out(), "POSITION", "TIME", "CODE", "ROUTE", "ID", "CAUSE");
        boolean more = forEach(
                api, "/v1/dead-letters", "", "dead_letters", limit, json ? this::print : row -> add(table, row));
        table.flush();
        flush();
        if (more) {
            err().println("There may be more. Raise --limit to see them.");
        } else if (!json && table.isEmpty()) {
            err().println("There are no dead letters.");
        }
    }

    private static void add(TablePrinter table, JsonNode deadLetter) {
        table.add(
                deadLetter.path("position").asText(),
                ValueFormatter.time(deadLetter.path("time")),
                deadLetter.path("code").asText(),
                ValueFormatter.shortened(deadLetter.path("route_key").asText("-")),
                ValueFormatter.shortened(ValueFormatter.bytes(deadLetter, "id")),
                deadLetter.path("message").asText());
    }
}
