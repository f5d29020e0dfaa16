package dev.tarry.http.server;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A whole response. None is streamed: every list is paged. */
public record ApiResponse(int status, Map<String, String> headers, byte[] body) {
    public static ApiResponse of(int status, String contentType, byte[] body) {
        return new ApiResponse(status, Map.of("Content-Type", contentType), body);
    }

    public static ApiResponse json(int status, JsonNode node) {
        return json(status, ApiJson.write(node));
    }

    public static ApiResponse json(int status, byte[] json) {
        byte[] line = Arrays.copyOf(json, json.length + 1);
        line[json.length] = '\n';
        ApiResponse response = of(status, "application/json", line);
        return switch (status) {
            case 401 -> response.with("WWW-Authenticate", "Bearer");
            case 503 -> response.with("Retry-After", "1");
            default -> response;
        };
    }

    /**
     * {@code {"field":[rows],"cursor":cursor}}, from rows that are JSON already.
     *
     * @param cursor letters, digits and dashes
     */
    public static ApiResponse page(String field, List<byte[]> rows, @Nullable String cursor) {
        byte[] start = ("{\"" + field + "\":[").getBytes(StandardCharsets.UTF_8);
        byte[] end = ("],\"cursor\":" + (cursor == null ? "null" : '"' + cursor + '"') + "}\n")
                .getBytes(StandardCharsets.UTF_8);
        int commas = Math.max(0, rows.size() - 1);
        ByteBuffer body = ByteBuffer.allocate(
                start.length + rows.stream().mapToInt(row -> row.length).sum() + commas + end.length);
        body.put(start);
        for (byte[] row : rows) {
            if (body.position() > start.length) {
                body.put((byte) ',');
            }
            body.put(row);
        }
        return of(200, "application/json", body.put(end).array());
    }

    static ApiResponse refused(Refusal refusal) {
        return json(statusOf(refusal.code()), ApiJson.error(refusal));
    }

    public static int statusOf(ErrorCode code) {
        return switch (code) {
            case MALFORMED, BAD_ROUTE, BAD_TIME, TOO_FAR, EXPIRED, TOO_MANY_ATTEMPTS -> 400;
            case UNAUTHORIZED -> 401;
            case FORBIDDEN -> 403;
            case NOT_FOUND -> 404;
            case TOO_MANY_ROUTES, ROUTE_UNAVAILABLE, CONFLICT -> 409;
            case TOO_LARGE -> 413;
            case UNAVAILABLE -> 503;
        };
    }

    ApiResponse with(String header, String value) {
        Map<String, String> more = new HashMap<>(headers);
        more.put(header, value);
        return new ApiResponse(status, more, body);
    }
}
