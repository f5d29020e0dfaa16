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
    private ScheduleIdOptions identity = new ScheduleIdOptions();

    @Option(names = "--json", description = "Print the id and route as JSON.")
    private boolean json;

    @Override
    int run(ApiClient api) {
        JsonNode stored = api.delete(identity.path());
        print(json ? stored : "cancelled " + ValueFormatter.bytes(stored, "id") + " on " + identity.route());
        return Main.DONE;
    }
}
