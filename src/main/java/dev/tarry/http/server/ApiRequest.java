package dev.tarry.http.server;

import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.access.TokenGrant;
import dev.tarry.audit.AuditLog;
import dev.tarry.audit.AuditedAction;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Header;
import dev.tarry.schedule.Route;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A request that has been authorized.
 *
 * @param endpoint its method and template
 * @param path the values of the endpoint's {@code {placeholders}}
 * @param trace its W3C trace headers, if it has valid ones
 * @param token as the caller sent it, to be shown to other instances on the caller's behalf
 * @param client whom its memory and its turn for a thread are charged to: a token, an address, or {@link #NO_TOKEN}
 */
public record ApiRequest(
        String endpoint,
        Map<String, ByteString> path,
        QueryParams query,
        String contentType,
        List<Header> trace,
        TokenGrant grant,
        @Nullable String token,
        String client,
        AuditLog.Caller audit,
        byte[] body) {

    /** All callers that have not been admitted to the API count as one client. */
    static final String NO_TOKEN = "no token";

    ApiRequest withBody(byte[] bytes) {
        return new ApiRequest(endpoint, path, query, contentType, trace, grant, token, client, audit, bytes);
    }

    /** Runs a write, and puts its answer's {@code outcome} in the audit log, or {@code accepted} if it has none. */
    public ObjectNode audited(AuditedAction action, Supplier<ObjectNode> write) {
        try {
            ObjectNode answer = write.get();
            audit.log(action, answer.path("outcome").asText("accepted"));
            return answer;
        } catch (Refusal refusal) {
            audit.logFailure(action, refusal);
            throw refusal;
        } catch (RuntimeException e) {
            audit.log(action, "unknown");
            throw e;
        }
    }

    public void auditIfDenied(Refusal refusal) {
        audit.logIfDenied(endpoint, refusal);
    }

    /** The id in the path, or in the query where the path has none. */
    public ByteString id() {
        ByteString id = path.containsKey("id") ? path.get("id") : query.id();
        if (id == null) {
            throw Refusal.malformed("name the schedule with ?id= or ?id_base64=");
        }
        if (id.size() == 0 || id.size() > Command.MAX_ID_BYTES) {
            throw Refusal.malformed("the id has " + id.size() + " bytes; use 1 to " + Command.MAX_ID_BYTES);
        }
        return id;
    }

    /** The route in the path, or in the query where the path has "-". The caller's token must allow it. */
    public Route route() {
        String key = Objects.requireNonNull(path.get("route")).text();
        if (key == null) {
            throw new Refusal(ErrorCode.BAD_ROUTE, "the route in the path is not UTF-8");
        }
        String inQuery = query.text("route");
        if (inQuery != null && !key.equals("-") && !key.equals(inQuery)) {
            throw new Refusal(
                    ErrorCode.BAD_ROUTE,
                    "the path names the route " + Refusal.quote(key) + " and the query " + Refusal.quote(inQuery)
                            + "; with ?route=, write - in the path");
        }
        return allowed(inQuery == null ? key : inQuery);
    }

    /** The route in the query, likewise. */
    public @Nullable Route routeFilter() {
        String key = query.text("route");
        return key == null ? null : allowed(key);
    }

    /** The route in the path, for anything but a look-up: a connection's own route is not for others to use. */
    public Route sharedRoute() {
        Route route = route();
        if (route.isConnection()) {
            throw Refusal.forbidden("the route " + route + " belongs to one TCP connection alone");
        }
        return route;
    }

    private Route allowed(String key) {
        Route route = new Route(key);
        grant.check(route);
        return route;
    }
}
