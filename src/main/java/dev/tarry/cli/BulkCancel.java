package dev.tarry.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.schedule.Route;
import java.io.PrintWriter;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;

/** Cancels every schedule that a filter lists, a page at a time. It keeps nothing, so it can be run again after any failure. */
final class BulkCancel {
    private static final long APPLY_WAIT_NANOS = TimeUnit.SECONDS.toNanos(10);

    private final ApiClient api;
    private final String filters;
    private final PrintWriter err;

    /** @param filters query parameters, each with its leading {@code &} */
    BulkCancel(ApiClient api, String filters, PrintWriter err) {
        this.api = api;
        this.filters = filters;
        this.err = err;
    }

    long count() {
        ProgressReporter progress = new ProgressReporter(err, "Counted");
        forEachPage(progress, page -> {});
        return progress.count();
    }

    /** Returns how many cancels it wrote. */
    long cancel() {
        ProgressReporter progress = new ProgressReporter(err, "Cancelled");
        try {
            forEachPage(progress, this::send);
        } catch (CliException failure) {
            throw new CliException(failure.getMessage() + ". " + progress + " before that; run it again for the rest");
        }
        awaitApplied();
        return progress.count();
    }

    private void forEachPage(ProgressReporter progress, Consumer<List<JsonNode>> action) {
        String cursor = null;
        do {
            JsonNode page =
                    api.get("/v1/schedules?brief=true&limit=1000" + filters + ApiCommand.parameter("cursor", cursor));
            List<JsonNode> rows = new ArrayList<>();
            page.path("schedules").forEach(rows::add);
            // Only its own connection can cancel on such a route.
            rows.removeIf(row -> new Route(row.path("route_key").asText()).isConnection());
            if (!rows.isEmpty()) {
                action.accept(rows);
            }
            progress.advance(rows.size());
            cursor = page.path("cursor").textValue();
        } while (cursor != null);
    }

    private void send(List<JsonNode> rows) {
        StringBuilder lines = new StringBuilder();
        for (JsonNode row : rows) {
            lines.append(JsonTreeCodec.write(((ObjectNode) row)
                            .retain("id", "id_base64", "route_key")
                            .put("kind", "cancel")))
                    .append('\n');
        }
        JsonNode answer = api.accepted(
                api.exchange("POST", "/v1/schedules", lines.toString().getBytes(UTF_8), "application/x-ndjson"));
        for (JsonNode result : answer.path("results")) {
            if (result.has("code")) {
                throw new CliException(ApiClient.refusalOf(result));
            }
        }
    }

    /** So that a list straight afterwards no longer shows them. */
    private void awaitApplied() {
        EngineStatus status = new EngineStatus(api);
        long startNanos = System.nanoTime();
        for (long waitedNanos = 0; waitedNanos < APPLY_WAIT_NANOS; waitedNanos = System.nanoTime() - startNanos) {
            if (status.lagMs().orElse(-1) < TimeUnit.NANOSECONDS.toMillis(waitedNanos)) {
                return;
            }
            LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(50));
        }
        err.println("Kafka has every cancel, and they count. The engines are still applying them.");
    }
}
