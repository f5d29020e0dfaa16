package dev.tarry.http.schedules;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.error.Refusal;
import dev.tarry.format.JsonLines;
import dev.tarry.http.server.ApiJson;
import dev.tarry.http.server.ApiRequest;
import dev.tarry.http.server.ApiResponse;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;

/** The commands in a request's body: one JSON object, however it is laid out, or JSON Lines. */
public record CommandBatch(List<JsonLines.Line> lines, boolean isSingle) {
    private static final int MAX_LINES = 10_000;
    private static final int MANY_LINES = 100;

    static CommandBatch of(ApiRequest request) {
        byte[] body = request.body();
        boolean declared = request.contentType().matches("(?i).*(ndjson|jsonl|json-lines).*");
        CommandBatch whole = new CommandBatch(List.of(new JsonLines.Line(1, body, null)), true);
        if (!declared && isOneObject(body)) {
            return whole;
        }
        List<JsonLines.Line> lines = split(body);
        // curl -d sends a form's content type, so the body's own shape counts too.
        long objects = lines.stream()
                .filter(line -> line.json().length > 1 && line.json()[0] == '{')
                .count();
        return declared || objects > 1 ? new CommandBatch(lines, false) : whole;
    }

    public static boolean hasManyLines(byte[] body) {
        int lineEnds = 0;
        for (int i = 0; i < body.length && lineEnds <= MANY_LINES; i++) {
            lineEnds += body[i] == '\n' || body[i] == '\r' ? 1 : 0;
        }
        return lineEnds > MANY_LINES;
    }

    JsonLines.Line single() {
        return lines.get(0);
    }

    /** @param outcomes one for each line, which waits for its result or throws its refusal */
    ApiResponse response(List<Supplier<ObjectNode>> outcomes, ApiRequest request) {
        ObjectNode answer = ApiJson.object();
        ArrayNode results = answer.arrayNode();
        int refused = 0;
        Refusal first = null;
        for (int i = 0; i < outcomes.size(); i++) {
            ObjectNode result = results.addObject().put("line", lines.get(i).number());
            try {
                result.setAll(outcomes.get(i).get());
            } catch (Refusal refusal) {
                request.auditIfDenied(refusal);
                result.setAll(ApiJson.error(refusal));
                first = first == null ? refusal : first;
                refused++;
            }
        }
        int status = refused == 0 ? 202 : 207;
        if (first != null && refused == outcomes.size()) {
            status = ApiResponse.statusOf(first.code());
            answer.setAll(ApiJson.error(first));
        }
        answer.put("accepted", outcomes.size() - refused).put("refused", refused);
        return ApiResponse.json(status, answer.set("results", results));
    }

    private static boolean isOneObject(byte[] body) {
        try (JsonParser parser = ApiJson.parser(body)) {
            return parser.nextToken() == JsonToken.START_OBJECT
                    && parser.skipChildren().nextToken() == null;
        } catch (IOException e) {
            return false;
        }
    }

    private static List<JsonLines.Line> split(byte[] body) {
        List<JsonLines.Line> lines = new ArrayList<>();
        try {
            JsonLines reader = new JsonLines(new ByteArrayInputStream(body), body.length);
            for (JsonLines.Line line = reader.next(); line != null; line = reader.next()) {
                if (lines.size() == MAX_LINES) {
                    throw Refusal.tooLarge("the batch has over " + MAX_LINES + " lines; split it");
                }
                lines.add(line);
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return lines;
    }
}
