package dev.tarry.cli;

import dev.tarry.schedule.Route;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

@Command(
        description = "Write pending schedules to standard output as JSON Lines.",
        footer = "%nExample:%n  tarry export > schedules.jsonl")
final class ExportCommand extends ApiCommand {
    @Mixin
    private ListCommand.Selection selection = new ListCommand.Selection();

    private long leftOut;

    @Override
    int run(ApiClient api) {
        ProgressReporter progress = new ProgressReporter(err(), "Exported");
        forEach(api, "/v1/schedules", selection.query(), "schedules", Long.MAX_VALUE, schedule -> {
            // A connection's own route ends with the connection, and no import could name it.
            if (new Route(schedule.path("route_key").asText()).isConnection()) {
                leftOut++;
            } else {
                print(schedule);
                progress.advance();
            }
        });
        err().println(progress
                + (leftOut == 0 ? "." : ", and left out " + leftOut + " on TCP connections' own routes."));
        return Main.DONE;
    }
}
