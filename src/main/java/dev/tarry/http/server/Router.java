package dev.tarry.http.server;

import dev.tarry.access.TokenGrant;
import dev.tarry.audit.AuditLog;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.format.TraceHeaders;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Header;
import io.netty.handler.codec.http.HttpHeaders;
import io.netty.handler.codec.http.HttpRequest;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Finds the endpoint for a request and authorizes it, both before any of the body is held. */
public final class Router {
    sealed interface Outcome {}

    /** The request still lacks its body. */
    record Admitted(Endpoint endpoint, ApiRequest request) implements Outcome {}

    record Answered(ApiResponse response) implements Outcome {}

    private static final Pattern ABSOLUTE_FORM = Pattern.compile("(?i)https?://([\\w.:\\[\\]-]+)(?:/|$|(?=\\?))");
    /** Some clients put a character set in Content-Encoding by mistake, and send plain text. */
    private static final Set<String> PLAIN_CODINGS = Set.of("", "identity", "chunked", "utf-8", "utf8");

    private final RequestAuthorizer authorizer;
    private final AuditLog auditLog;
    private final List<Endpoint> endpoints = new CopyOnWriteArrayList<>();
    private volatile boolean apiPending;

    public Router(RequestAuthorizer authorizer, AuditLog auditLog, boolean apiPending) {
        this.auditLog = auditLog;
        this.authorizer = authorizer;
        this.apiPending = apiPending;
    }

    public void add(List<Endpoint> more) {
        endpoints.addAll(more);
    }

    public void addApi(List<Endpoint> api) {
        add(api);
        apiPending = false;
    }

    public List<Endpoint> endpoints() {
        return List.copyOf(endpoints);
    }

    /** @param address of the connection's other end */
    Outcome route(HttpRequest head, String address) {
        try {
            return find(head, address);
        } catch (Refusal refusal) {
            return new Answered(ApiResponse.refused(refusal));
        }
    }

    private Outcome find(HttpRequest head, String address) {
        boolean starting = apiPending;
        String[] target = originForm(head).split("\\?", 2);
        String method =
                head.method().name().equals("HEAD") ? "GET" : head.method().name();
        List<String> allowed = new ArrayList<>();
        for (Endpoint endpoint : endpoints) {
            Map<String, ByteString> values = endpoint.match(target[0]);
            if (values != null && endpoint.method().equals(method)) {
                TokenGrant grant = admit(endpoint, head.headers(), address);
                QueryParams query = new QueryParams(target.length > 1 ? target[1] : "", endpoint.parameters());
                if (endpoint.needsReadableBody() && isCompressed(head.headers())) {
                    return new Answered(unsupportedEncoding());
                }
                String type = head.headers().get("Content-Type", "");
                String token = RequestAuthorizer.token(head.headers());
                String client = authorizer.client(endpoint.audience(), grant, address);
                AuditLog.Caller audit = caller(authorizer.tokenName(grant), head.headers(), address);
                List<Header> trace = TraceHeaders.ofRequest(
                        head.headers().getAll(TraceHeaders.PARENT),
                        head.headers().getAll(TraceHeaders.STATE));
                return new Admitted(
                        endpoint,
                        new ApiRequest(
                                endpoint.name(), values, query, type, trace, grant, token, client, audit, new byte[0]));
            } else if (values != null) {
                allowed.add(endpoint.method());
            }
        }
        authorizer.admit(Endpoint.Audience.PROBE, head.headers());
        if (!allowed.isEmpty()) {
            String methods = String.join(", ", allowed);
            Refusal refusal = Refusal.malformed("this path takes only " + methods);
            return new Answered(ApiResponse.json(405, ApiJson.error(refusal)).with("Allow", methods));
        }
        if (starting) {
            throw Refusal.unavailable("the engine is still starting; try again");
        }
        throw new Refusal(
                ErrorCode.NOT_FOUND,
                "there is no path " + Refusal.quote(target[0]) + " here; an engine lists its paths at /openapi.json");
    }

    private TokenGrant admit(Endpoint endpoint, HttpHeaders headers, String address) {
        try {
            return authorizer.admit(endpoint.audience(), headers);
        } catch (Refusal refusal) {
            // The console finds out that it needs a token by asking without one.
            if (refusal.code() != ErrorCode.UNAUTHORIZED || RequestAuthorizer.hasToken(headers)) {
                caller(authorizer.tokenName(headers), headers, address).logIfDenied(endpoint.name(), refusal);
            }
            throw refusal;
        }
    }

    private AuditLog.Caller caller(@Nullable String tokenName, HttpHeaders headers, String address) {
        return auditLog.caller(tokenName, "http", address, headers.get("X-Forwarded-For"));
    }

    /** The path and query. In a target such as {@code http://host/path}, the host replaces the Host header (RFC 9112). */
    private static String originForm(HttpRequest head) {
        Matcher absolute = ABSOLUTE_FORM.matcher(head.uri());
        if (!absolute.lookingAt()) {
            return head.uri();
        }
        head.headers().set("Host", absolute.group(1));
        return "/" + head.uri().substring(absolute.end());
    }

    private static boolean isCompressed(HttpHeaders headers) {
        return Stream.of("Content-Encoding", "Transfer-Encoding")
                .flatMap(name -> headers.getAll(name).stream())
                .flatMap(value -> Stream.of(value.split(",")))
                .anyMatch(coding -> !PLAIN_CODINGS.contains(coding.strip().toLowerCase(Locale.ROOT)));
    }

    private static ApiResponse unsupportedEncoding() {
        Refusal refusal =
                Refusal.malformed("a compressed body is not taken; send it as it is, without Content-Encoding");
        return ApiResponse.json(415, ApiJson.error(refusal)).with("Accept-Encoding", "identity");
    }
}
