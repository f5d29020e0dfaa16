package dev.tarry.cli.importer;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.cli.api.ApiClient;
import dev.tarry.cli.api.ApiCommand;
import dev.tarry.cli.terminal.CliException;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.http.schedules.BackupRow;
import java.io.ByteArrayOutputStream;
import java.util.ArrayList;
import java.util.List;

/**
 * Sends an import's rows to the engine in batches of JSON Lines, and reports each row's outcome in the file's order. A
 * batch that may have been stored is never sent again: a row without an id would become two schedules.
 */
final class ImportSender {
    private static final int MAX_BATCH_ROWS = 5000;
    private static final String SCHEDULES = "/v1/schedules";

    private final ApiClient api;
    private final ImportPacer pacer;
    private final ImportReport report;
    private final List<ImportRow> batch = new ArrayList<>();
    private String path = SCHEDULES;
    private long batchBytes;
    private long batchWeight;
    /** At first just under the 1 MiB that nginx allows by default. */
    private long maxBatchBytes = 1_000_000;

    ImportSender(ApiClient api, ImportPacer pacer, ImportReport report) {
        this.api = api;
        this.pacer = pacer;
        this.report = report;
    }

    void add(ImportRow row) {
        BackupRow kind = BackupRow.of(row.json());
        String rowPath = kind == null ? SCHEDULES : BackupRow.PATH;
        if (!rowPath.equals(path) || kind == BackupRow.ROUTE) {
            flush();
            path = rowPath;
        }
        if (kind == BackupRow.ROUTE) {
            setControls(row);
            return;
        }
        long bytes = row.json().length + 1L;
        long weight = ImportPacer.weightOf(row);
        if (batch.size() == MAX_BATCH_ROWS
                || batchBytes + bytes > maxBatchBytes
                || batchWeight + weight > pacer.batchWeight()) {
            flush();
        }
        batch.add(row);
        batchBytes += bytes;
        batchWeight += weight;
    }

    /** @throws CliException if the import cannot go on; the message says which rows are confirmed */
    void flush() {
        send(batch);
        batch.clear();
        batchBytes = 0;
        batchWeight = 0;
    }

    /** It stops the import if they are refused, since the schedules that follow may be meant to stay paused. */
    private void setControls(ImportRow row) {
        ObjectNode controls = BackupRow.parse(row.json());
        String route = controls.path("route_key").asText();
        try {
            api.accepted(api.patch(ApiCommand.routePath(route), controls.remove(List.of("kind", "route_key"))));
        } catch (CliException failure) {
            throw stopped(row, String.valueOf(failure.getMessage()), "nothing from there on was sent");
        }
        report.accepted(row);
    }

    private void send(List<ImportRow> rows) {
        ByteArrayOutputStream body = new ByteArrayOutputStream();
        long weight = 0;
        int lines = 0;
        for (ImportRow row : rows) {
            if (row.problem() == null) {
                body.writeBytes(row.json());
                body.write('\n');
                weight += ImportPacer.weightOf(row);
                lines++;
            }
        }
        if (lines == 0) {
            rows.forEach(this::reportIfUnreadable);
            return;
        }
        try {
            pacer.awaitRoom(weight);
        } catch (CliException failure) {
            throw stopped(rows.get(0), String.valueOf(failure.getMessage()), "nothing from there on was sent");
        }
        ApiClient.Answer answer = post(body.toByteArray(), rows);
        if (answer.body().has("results")) {
            if (answer.status() / 100 == 2) {
                pacer.stored(weight);
            }
            reportResults(rows, answer.body().path("results"));
        } else if (rows.size() > 1) {
            // The body was too large, so none of it was stored.
            maxBatchBytes = lines > 1 ? Math.min(maxBatchBytes, body.size() / 2) : maxBatchBytes;
            send(rows.subList(0, rows.size() / 2));
            send(rows.subList(rows.size() / 2, rows.size()));
        } else {
            String message = answer.body().path("message").asText("a proxy refused a request of this size");
            report.refused(rows.get(0), ErrorCode.TOO_LARGE.code(), message);
        }
    }

    /** The answer has results, or the status 413. */
    private ApiClient.Answer post(byte[] body, List<ImportRow> rows) {
        try {
            ApiClient.Answer answer = api.exchange("POST", path, body, "application/x-ndjson");
            if (answer.status() != 413 && !answer.body().has("results")) {
                api.accepted(answer);
                throw new CliException("the server's answer has no results; is --url Tarry's HTTP API?");
            }
            return answer;
        } catch (CliException failure) {
            throw unconfirmed(rows, String.valueOf(failure.getMessage()));
        }
    }

    private void reportResults(List<ImportRow> rows, JsonNode results) {
        int line = 0;
        int next = 0;
        for (int i = 0; i < rows.size(); i++) {
            ImportRow row = rows.get(i);
            if (reportIfUnreadable(row)) {
                continue;
            }
            JsonNode result = results.path(next);
            String code = result.path("code").asText();
            if (result.path("line").asInt() != ++line) {
                // The engine skips a line that it finds blank, such as a second byte order mark.
                report.refused(row, ErrorCode.MALFORMED.code(), "the line is not a JSON object");
                continue;
            } else if (code.isEmpty()) {
                report.accepted(row);
                result.path("warnings").forEach(warning -> report.warning(row, warning.asText()));
            } else if (code.equals(ErrorCode.UNAVAILABLE.code())) {
                throw unconfirmed(rows.subList(i, rows.size()), ApiClient.refusalOf(result));
            } else {
                report.refused(row, code, result.path("message").asText());
            }
            next++;
        }
    }

    private boolean reportIfUnreadable(ImportRow row) {
        Refusal problem = row.problem();
        if (problem != null) {
            report.refused(row, problem.code().code(), problem.getMessage());
        }
        return problem != null;
    }

    private CliException unconfirmed(List<ImportRow> rows, String cause) {
        ImportRow.Position first = rows.get(0).position();
        ImportRow.Position last = rows.get(rows.size() - 1).position();
        String range = first.sharesLine() || last.sharesLine()
                ? "items " + first.index() + " to " + last.index()
                : "lines " + first.line() + " to " + last.line();
        return stopped(
                rows.get(0),
                ApiClient.withoutAdvice(cause),
                range + " are not confirmed, so their outcome is unknown. Look with 'tarry list' before you import any"
                        + " row again: one with no id is stored each time, and one with by moves its schedule each time. Rows with an id and dedupe are safe to import again");
    }

    private CliException stopped(ImportRow row, String cause, String rest) {
        return new CliException(
                "stopped at " + row.position() + ": " + cause + ". " + report.totals() + " before it; " + rest);
    }
}
