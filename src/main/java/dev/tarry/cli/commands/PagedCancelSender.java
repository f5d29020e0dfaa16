package dev.tarry.cli.commands;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.cli.api.ApiClient;
import dev.tarry.cli.api.ApiCommand;
import dev.tarry.cli.api.ScheduleListReader;
import dev.tarry.cli.terminal.CliException;
import dev.tarry.cli.terminal.JsonTreeCodec;
import dev.tarry.cli.terminal.ProgressReporter;
import dev.tarry.schedule.Route;
import java.io.PrintWriter;
import java.util.List;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;

/** Cancels all that a filter lists, a page at a time. It can be run again after any failure. */
public final class PagedCancelSender {
    private final ApiClient api;
    private final String filters;
    private final boolean withRetries;
    private final PrintWriter err;
    private final Consumer<String> warnings;

    /**
     * @param filters query parameters, each with its leading {@code &}
     * @param withRetries whether each cancel also ends its id's retries
     */
    public PagedCancelSender(
            ApiClient api, String filters, boolean withRetries, PrintWriter err, Consumer<String> warnings) {
        this.api = api;
        this.filters = filters;
        this.withRetries = withRetries;
        this.err = err;
        this.warnings = warnings;
    }

    long count() {
        ProgressReporter progress = new ProgressReporter(err, "Counted");
        long leftOut = forEachPage(progress, page -> {});
        if (leftOut > 0) {
            warnings.accept("left out " + leftOut + " on TCP connections' own routes, which only they can cancel");
        }
        return progress.count();
    }

    /**
     * Returns how many cancels it wrote.
     *
     * @param goOn is asked once, before more are cancelled than were counted
     */
    public long cancel(long counted, BooleanSupplier goOn) {
        ProgressReporter progress = new ProgressReporter(err, "Cancelled");
        try {
            forEachPage(progress, page -> {
                if (progress.count() <= counted && progress.count() + page.size() > counted && !goOn.getAsBoolean()) {
                    throw new CliException("stopped");
                }
                send(page);
            });
        } catch (CliException failure) {
            throw new CliException(failure.getMessage() + ". " + progress + " before that; run it again for the rest");
        }
        return progress.count();
    }

    /** Returns how many rows it left out. */
    private long forEachPage(ProgressReporter progress, Consumer<List<JsonNode>> action) {
        long leftOut = 0;
        ScheduleListReader walk = new ScheduleListReader(api, filters, true, warnings);
        while (walk.hasNext()) {
            List<JsonNode> page = walk.next(ApiCommand.MAX_PAGE);
            List<JsonNode> rows = page.stream()
                    .filter(row -> !new Route(row.path("route_key").asText()).isConnection())
                    .toList();
            leftOut += page.size() - rows.size();
            if (!rows.isEmpty()) {
                action.accept(rows);
            }
            progress.advance(rows.size());
        }
        return leftOut;
    }

    private void send(List<JsonNode> rows) {
        StringBuilder lines = new StringBuilder();
        for (JsonNode row : rows) {
            ObjectNode cancel =
                    ((ObjectNode) row).retain("id", "id_base64", "route_key").put("kind", "cancel");
            lines.append(JsonTreeCodec.write(withRetries ? cancel.put("retries", true) : cancel))
                    .append('\n');
        }
        String unknown = "Up to " + rows.size() + " more may be cancelled";
        JsonNode answer = api.accepted(api.write(
                () -> api.exchange("POST", "/v1/schedules", lines.toString().getBytes(UTF_8), "application/x-ndjson"),
                unknown));
        for (JsonNode result : answer.path("results")) {
            if (result.has("code")) {
                throw new CliException(ApiClient.refusalOf(result) + ". " + unknown);
            }
        }
    }
}
