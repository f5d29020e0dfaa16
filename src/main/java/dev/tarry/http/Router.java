package dev.tarry.http;

import dev.tarry.access.Grant;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.ErrorCode;
import dev.tarry.schedule.Refusal;
import io.netty.handler.codec.http.HttpRequest;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;

/** Finds the endpoint for a request and asks the guard, both before any of the body is held. */
final class Router {
    sealed interface Outcome {}

    /** The request still lacks its body. */
    record Admitted(Endpoint endpoint, ApiRequest request) implements Outcome {}

    record Answered(ApiResponse response) implements Outcome {}

    private final RequestAuthorizer authorizer;
    private final List<Endpoint> endpoints = new CopyOnWriteArrayList<>();
    private volatile boolean apiToCome;

    Router(RequestAuthorizer authorizer, boolean apiToCome) {
        this.authorizer = authorizer;
        this.apiToCome = apiToCome;
    }

    void add(List<Endpoint> more) {
        endpoints.addAll(more);
    }

    void addApi(List<Endpoint> api) {
        add(api);
        apiToCome = false;
    }

    List<Endpoint> endpoints() {
        return List.copyOf(endpoints);
    }

    Outcome route(HttpRequest head) {
        try {
            return find(head);
        } catch (Refusal refusal) {
            return new Answered(ApiResponse.refused(refusal));
        }
    }

    private Outcome find(HttpRequest head) {
        boolean starting = apiToCome;
        String[] target = head.uri().split("\\?", 2);
        String method =
                head.method().name().equals("HEAD") ? "GET" : head.method().name();
        List<String> allowed = new ArrayList<>();
        for (Endpoint endpoint : endpoints) {
            Map<String, ByteString> values = endpoint.match(target[0]);
            if (values != null && endpoint.method().equals(method)) {
                Grant grant = authorizer.admit(endpoint.audience(), head.headers());
                QueryParams query = new QueryParams(target.length > 1 ? target[1] : "", endpoint.parameters());
                String type = head.headers().get("Content-Type", "");
                return new Admitted(
                        endpoint,
                        new ApiRequest(
                                values, query, type, grant, RequestAuthorizer.token(head.headers()), new byte[0]));
            } else if (values != null) {
                allowed.add(endpoint.method());
            }
        }
        authorizer.admit(Endpoint.Audience.PROBE, head.headers());
        if (!allowed.isEmpty()) {
            String methods = String.join(", ", allowed);
            Refusal refusal = new Refusal(ErrorCode.MALFORMED, "this path takes only " + methods);
            return new Answered(ApiResponse.json(405, ApiJson.error(refusal)).with("Allow", methods));
        }
        if (starting) {
            throw new Refusal(ErrorCode.UNAVAILABLE, "the engine is still starting; try again");
        }
        throw new Refusal(
                ErrorCode.NOT_FOUND,
                "there is no path " + Refusal.quote(target[0]) + " here; an engine lists its paths at /openapi.json");
    }
}
