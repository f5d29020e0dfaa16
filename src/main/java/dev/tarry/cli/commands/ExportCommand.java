package dev.tarry.cli.commands;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.cli.api.ApiClient;
import dev.tarry.cli.api.ApiCommand;
import dev.tarry.cli.api.ScheduleListReader;
import dev.tarry.cli.api.WaitingRetries;
import dev.tarry.cli.terminal.ExitStatus;
import dev.tarry.cli.terminal.JsonTreeCodec;
import dev.tarry.cli.terminal.ProgressReporter;
import dev.tarry.http.schedules.BackupRow;
import dev.tarry.schedule.Route;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        description = "Write pending schedules to standard output as JSON Lines.",
        footer = "%nExample:%n  tarry export --all > backup.jsonl")
public final class ExportCommand extends ApiCommand {
    @Mixin
    private ListCommand.Selection selection = new ListCommand.Selection();

    @Option(names = "--all", description = "Also routes' controls, waiting retries and remembered ids.")
    private boolean all;

    private long leftOut;

    @Override
    protected int run(ApiClient api) {
        String filters = selection.query();
        awaitInput(api);
        ProgressReporter progress = new ProgressReporter(err(), "Exported");
        if (all) {
            // First, so that an import pauses a route before it has anything to deliver.
            controls(api).forEach(row -> export(row, BackupRow.ROUTE, progress));
        } else if (!WaitingRetries.probe(api, filters).body().path("schedules").isEmpty()) {
            warn("retries wait in the engine, and are not exported; add --all, or see 'tarry list --retrying'");
        }
        exportList(api, filters, null, progress);
        if (all) {
            exportList(api, filters + WaitingRetries.FILTER, BackupRow.RETRY, progress);
            // Last, so that a schedule which ends meanwhile is in one list or the other.
            exportRemembered(api, progress);
        }
        flush();
        err().println(progress
                + (leftOut == 0 ? "." : ", and left out " + leftOut + " on TCP connections' own routes."));
        return ExitStatus.DONE;
    }

    private List<JsonNode> controls(ApiClient api) {
        List<JsonNode> rows = new ArrayList<>();
        for (JsonNode route : api.get("/v1/routes").path("routes")) {
            boolean hasHistory = !route.path("history_is_default").asBoolean(true);
            boolean hasControls = hasHistory
                    || route.path("paused").asBoolean()
                    || route.hasNonNull("rate")
                    || route.hasNonNull("note");
            if (hasControls
                    && (selection.route() == null
                            || selection.route().equals(route.path("route_key").asText()))) {
                ObjectNode row = ((ObjectNode) route).retain("route_key", "paused", "note", "rate", "history");
                rows.add(hasHistory ? row : row.without("history"));
            }
        }
        return rows;
    }

    private void exportList(ApiClient api, String filters, @Nullable BackupRow kind, ProgressReporter progress) {
        ScheduleListReader walk = new ScheduleListReader(api, filters, false, this::warn);
        while (walk.hasNext()) {
            walk.next(MAX_PAGE).forEach(row -> export(row, kind, progress));
            flush();
        }
    }

    private void exportRemembered(ApiClient api, ProgressReporter progress) {
        String cursor = null;
        do {
            JsonNode page = api.get("/v1/schedules?state=remembered&brief=true&limit=" + MAX_PAGE
                    + parameter("route", selection.route()) + parameter("cursor", cursor));
            page.path("schedules").forEach(row -> export(row, BackupRow.REMEMBERED, progress));
            flush();
            cursor = page.path("cursor").textValue();
        } while (cursor != null);
    }

    private void export(JsonNode row, @Nullable BackupRow kind, ProgressReporter progress) {
        // A connection's own route ends with the connection, and no import could name it.
        if (new Route(row.path("route_key").asText()).isConnection()) {
            leftOut++;
        } else {
            print(
                    kind == null
                            ? row
                            : JsonTreeCodec.object().put("kind", kind.kind()).<ObjectNode>setAll((ObjectNode) row));
            progress.advance();
        }
    }
}
