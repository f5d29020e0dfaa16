package dev.tarry.http.server;

import dev.tarry.access.Permission;
import dev.tarry.access.TokenGrant;
import dev.tarry.schedule.ByteString;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * One method on one path.
 *
 * @param template a path with {@code {placeholders}}
 * @param parameters the query parameters that it knows
 * @param executor where the handler runs, which decides whether it may block
 */
public record Endpoint(
        String method,
        String template,
        List<String> parameters,
        Audience audience,
        HandlerExecutor executor,
        Function<ApiRequest, ApiResponse> handler) {

    /** Who may call. */
    public enum Audience {
        /** Anyone who reaches the port: health and metrics. */
        PROBE,
        /** Anyone to whom the API is open, without a token: files that hold no data. */
        PUBLIC_ASSET,
        /** Holders of any token, where tokens are set. The rest need a permission as well. */
        USERS,
        READERS,
        SCHEDULERS,
        CONTROLLERS,
        /** A change of a route answers with the route, so whoever may change one may see it. */
        READERS_AND_CONTROLLERS,
        READERS_AND_RECEIVERS,
        DEAD_LETTER_READERS,
        DEAD_LETTER_REPLAYERS;

        void requirePermission(TokenGrant grant) {
            switch (this) {
                case PROBE, PUBLIC_ASSET, USERS -> {}
                case READERS -> grant.require(Permission.READ);
                case SCHEDULERS -> grant.require(Permission.SCHEDULE);
                case CONTROLLERS -> grant.require(Permission.CONTROL);
                case READERS_AND_CONTROLLERS -> grant.require(Permission.READ, Permission.CONTROL);
                case READERS_AND_RECEIVERS -> grant.require(Permission.READ, Permission.RECEIVE);
                case DEAD_LETTER_READERS -> grant.requireForDeadLetters(Permission.READ);
                case DEAD_LETTER_REPLAYERS -> grant.requireForDeadLetters(Permission.CONTROL);
            }
        }
    }

    /** Such as {@code GET /v1/routes/{route}}. */
    String name() {
        return method + " " + template;
    }

    /** A body sent to any other endpoint is read and dropped. */
    boolean takesBody() {
        return !method.equals("GET");
    }

    /** A cancel may have a body, but one that cannot be read is no error. */
    boolean needsReadableBody() {
        return takesBody() && !method.equals("DELETE");
    }

    /** The placeholders' values, or null if this is another path. */
    @Nullable
    Map<String, ByteString> match(String path) {
        String[] expected = template.split("/", -1);
        String[] actual = path.split("/", -1);
        if (expected.length != actual.length) {
            return null;
        }
        Map<String, ByteString> values = new HashMap<>();
        for (int i = 0; i < expected.length; i++) {
            if (expected[i].startsWith("{")) {
                values.put(expected[i].substring(1, expected[i].length() - 1), PercentEncoding.decode(actual[i]));
            } else if (!expected[i].equals(actual[i])) {
                return null;
            }
        }
        return values;
    }
}
