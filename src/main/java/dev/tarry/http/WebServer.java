package dev.tarry.http;

import dev.tarry.access.Tls;
import dev.tarry.access.Tokens;
import dev.tarry.config.Keys;
import dev.tarry.config.Setting;
import dev.tarry.config.Settings;
import dev.tarry.engine.Engine;
import dev.tarry.http.Endpoint.Audience;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.ExecutorService;
import java.util.function.Predicate;
import java.util.function.Supplier;
import javax.net.ssl.SSLContext;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One HTTP port. It answers for health and metrics from the start, so probes work while an engine restores. */
public final class WebServer implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(WebServer.class);
    private static final int BATCH_BYTES = 8 << 20;

    private final ExecutorService scrapes = HandlerExecutors.pool("metrics", 1);
    private final Tokens tokens;
    private final Router router;
    private final HttpServerBootstrap listener;

    private WebServer(
            Settings settings,
            Setting<InetSocketAddress> bind,
            PrometheusMeterRegistry meters,
            Supplier<Condition> health)
            throws IOException {
        boolean hasApi = bind.equals(Keys.HTTP_BIND);
        Optional<SSLContext> tls = Tls.serverContext(settings.get(Keys.TLS_CERT_FILE), settings.get(Keys.TLS_KEY_FILE));
        tokens = Tokens.load(hasApi ? settings.get(Keys.AUTH_TOKENS_FILE) : Optional.empty());
        RequestAuthorizer authorizer = new RequestAuthorizer(settings, tokens);
        router = new Router(authorizer, hasApi);
        router.add(List.of(
                probe("/health/live", health, Condition::live),
                probe("/health/ready", health, Condition::ready),
                new Endpoint("GET", "/metrics", List.of(), Audience.PROBE, scrapes, request -> scrape(meters))));
        try {
            // Base64 and JSON's escapes make a record larger on its way here.
            int maxBodyBytes = Math.max(BATCH_BYTES, 3 * settings.get(Keys.LIMITS_RECORD_BYTES));
            listener = new HttpServerBootstrap(settings.get(bind), tls, router, maxBodyBytes);
        } catch (IOException e) {
            tokens.close();
            InetSocketAddress address = settings.get(bind);
            throw new IOException(
                    "cannot listen on " + address.getHostString() + ":" + address.getPort() + " (" + e.getMessage()
                            + "); free that port, or change " + bind,
                    e);
        }
        if (hasApi && !authorizer.isOpen()) {
            LOG.warn("http.bind is beyond loopback and no tokens are set, so it serves only health and metrics."
                    + " Set auth.tokens.file, or http.allow.anonymous=true");
        }
    }

    /** Listens on {@code http.bind}. The condition is asked on the event loop, and must not block. */
    public static WebServer forEngine(Settings settings, PrometheusMeterRegistry meters, Supplier<Condition> health)
            throws IOException {
        return new WebServer(settings, Keys.HTTP_BIND, meters, health);
    }

    /** Listens on {@code bridge.http.bind}, for health and metrics alone. */
    public static WebServer forBridge(Settings settings, PrometheusMeterRegistry meters, Supplier<Condition> health)
            throws IOException {
        return new WebServer(settings, Keys.BRIDGE_HTTP_BIND, meters, health);
    }

    /** Adds the API and the console. Close what this returns before the engine, so that requests in hand finish. */
    public AutoCloseable serve(Engine engine) throws IOException {
        // This port opened before standalone's broker had an address, so only the engine's settings name it.
        ApiRoutes api = new ApiRoutes(engine.settings(), engine);
        router.addApi(api.endpoints());
        return api;
    }

    public InetSocketAddress address() {
        return listener.address();
    }

    /** Each route's method and path, for holding the API's description to them. */
    List<Endpoint> endpoints() {
        return router.endpoints();
    }

    @Override
    public void close() {
        listener.close();
        scrapes.shutdownNow();
        tokens.close();
    }

    private static Endpoint probe(String path, Supplier<Condition> health, Predicate<Condition> passes) {
        return new Endpoint("GET", path, List.of(), Audience.PROBE, Runnable::run, request -> {
            Condition now = health.get();
            boolean up = passes.test(now);
            return ApiResponse.json(
                    up ? 200 : 503,
                    ApiJson.object().put("status", up ? "up" : "down").put("detail", now.detail()));
        });
    }

    private static ApiResponse scrape(PrometheusMeterRegistry meters) {
        return ApiResponse.of(
                200, "text/plain; version=0.0.4; charset=utf-8", meters.scrape().getBytes(StandardCharsets.UTF_8));
    }
}
