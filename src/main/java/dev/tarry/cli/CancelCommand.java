package dev.tarry.cli;

import com.fasterxml.jackson.databind.JsonNode;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        description = "Cancel a schedule. Cancelling nothing is no error.",
        footer = "%nExample:%n  tarry cancel --route billing order-42")
final class CancelCommand extends ApiCommand {
    @Mixin
    private ScheduleIdOptions target = new ScheduleIdOptions();

    @Option(names = "--json", description = "Print the id and route as JSON.")
    private boolean json;

    @Override
    int run(ApiClient api) {
        JsonNode stored = target.call(api, "DELETE");
        print(json ? stored : "cancelled " + ValueFormatter.bytes(stored, "id") + " on " + target.route());
        return Main.DONE;
    }
}
