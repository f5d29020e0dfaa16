package dev.tarry.cli;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.http.JsonLines;
import dev.tarry.schedule.ErrorCode;
import dev.tarry.schedule.Refusal;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

@Command(
        description = "Schedule each line of a JSON Lines file.",
        footer = {
            "%nA bad line is reported by its number and skipped, and the exit status is then 1.",
            "%nExample:%n  tarry import schedules.jsonl"
        })
final class ImportCommand extends ApiCommand {
    private static final int BATCH_LINES = 5000;
    private static final int BATCH_BYTES = 2 << 20;
    private static final int MAX_LINE_BYTES = 32 << 20;

    private final ByteArrayOutputStream batch = new ByteArrayOutputStream();
    private final List<Long> numbers = new ArrayList<>();
    private long refused;

    @Parameters(paramLabel = "FILE", description = "One schedule or cancel a line, or - for standard input.")
    private String file = "";

    @Override
    int run(ApiClient api) throws IOException {
        ProgressReporter progress = new ProgressReporter(err(), "Imported");
        try (InputStream in = InputFiles.open(file)) {
            JsonLines lines = new JsonLines(in, MAX_LINE_BYTES);
            for (JsonLines.Line line = lines.next(); line != null; line = lines.next()) {
                Refusal problem = line.problem();
                if (problem != null
                        || numbers.size() == BATCH_LINES
                        || batch.size() + line.json().length > BATCH_BYTES) {
                    send(api, progress);
                }
                if (problem != null) {
                    report(line.number(), problem.code().code() + ": " + problem.getMessage());
                } else {
                    batch.writeBytes(line.json());
                    batch.write('\n');
                    numbers.add(line.number());
                }
            }
            send(api, progress);
        }
        err().println(progress + (refused == 0 ? "." : ", refused " + refused + "."));
        return refused == 0 ? Main.DONE : Main.FAILED;
    }

    /** A batch is never sent twice: a line without an id would become two schedules. */
    private void send(ApiClient api, ProgressReporter progress) {
        if (numbers.isEmpty()) {
            return;
        }
        ApiClient.Answer answer;
        try {
            answer = api.exchange("POST", "/v1/schedules", batch.toByteArray(), "application/x-ndjson");
            if (answer.status() == 413 && !answer.body().has("results")) {
                numbers.forEach(number -> report(number, ApiClient.refusalOf(answer.body())));
            } else if (!answer.body().has("results")) {
                api.accepted(answer);
                throw new CliException("the server's answer has no results; is --url Tarry's HTTP API?");
            }
        } catch (CliException failure) {
            throw stopped(numbers.get(0), String.valueOf(failure.getMessage()), progress);
        }
        for (JsonNode result : answer.body().path("results")) {
            long number = numbers.get(result.path("line").asInt() - 1);
            if (!result.has("code")) {
                progress.advance();
            } else if (result.path("code").asText().equals(ErrorCode.UNAVAILABLE.code())) {
                throw stopped(number, ApiClient.refusalOf(result), progress);
            } else {
                report(number, ApiClient.refusalOf(result));
            }
        }
        batch.reset();
        numbers.clear();
    }

    private CliException stopped(long number, String cause, ProgressReporter progress) {
        return new CliException("stopped at line " + number + ": " + cause + ". " + progress + " before it; lines "
                + number + " to " + numbers.get(numbers.size() - 1) + " are not confirmed");
    }

    private void report(long number, String problem) {
        refused++;
        err().println("line " + number + ": " + TerminalEscaper.of(problem));
    }
}
