package dev.tarry.cli.commands;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.cli.api.ApiClient;
import dev.tarry.cli.api.ApiCommand;
import dev.tarry.cli.api.ScheduleListReader;
import dev.tarry.cli.api.WaitingRetries;
import dev.tarry.cli.terminal.ExitStatus;
import dev.tarry.cli.terminal.ProgressReporter;
import dev.tarry.schedule.Route;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

@Command(
        description = "Write pending schedules to standard output as JSON Lines.",
        footer = "%nExample:%n  tarry export > schedules.jsonl")
public final class ExportCommand extends ApiCommand {
    @Mixin
    private ListCommand.Selection selection = new ListCommand.Selection();

    @Override
    protected int run(ApiClient api) {
        String filters = selection.query();
        awaitInput(api);
        if (!WaitingRetries.probe(api, filters).body().path("schedules").isEmpty()) {
            warn("retries wait in the engine, and are not exported; see 'tarry list --retrying'");
        }
        ProgressReporter progress = new ProgressReporter(err(), "Exported");
        long leftOut = 0;
        ScheduleListReader walk = new ScheduleListReader(api, filters, false, this::warn);
        while (walk.hasNext()) {
            for (JsonNode schedule : walk.next(MAX_PAGE)) {
                // A connection's own route ends with the connection, and no import could name it.
                if (new Route(schedule.path("route_key").asText()).isConnection()) {
                    leftOut++;
                } else {
                    print(schedule);
                    progress.advance();
                }
            }
            flush();
        }
        err().println(progress
                + (leftOut == 0 ? "." : ", and left out " + leftOut + " on TCP connections' own routes."));
        return ExitStatus.DONE;
    }
}
