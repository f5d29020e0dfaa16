package dev.tarry.http;

import dev.tarry.access.ServerTls;
import dev.tarry.access.Tokens;
import dev.tarry.audit.AuditLog;
import dev.tarry.config.Setting;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.engine.EngineLifecycle;
import dev.tarry.engine.Health;
import dev.tarry.http.server.ApiRequest;
import dev.tarry.http.server.ApiResponse;
import dev.tarry.http.server.Endpoint;
import dev.tarry.http.server.Endpoint.Audience;
import dev.tarry.http.server.FairThreadPool;
import dev.tarry.http.server.HandlerExecutor;
import dev.tarry.http.server.HttpLimits;
import dev.tarry.http.server.HttpServerBootstrap;
import dev.tarry.http.server.RequestAuthorizer;
import dev.tarry.http.server.Router;
import dev.tarry.loop.Supervisor;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One HTTP port. It answers for health and metrics from the start, so probes work while an engine restores. */
public final class WebServer implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(WebServer.class);
    private static final String EXPIRY_METRIC = "tarry.tls.certificate.expiry.timestamp.seconds";

    private final FairThreadPool scrapes = new FairThreadPool("metrics", 1);
    private final Supervisor supervisor = new Supervisor();
    private final Optional<ServerTls> tls;
    private final Tokens tokens;
    private final Router router;
    private final HttpServerBootstrap listener;

    private WebServer(
            Settings settings,
            Setting<InetSocketAddress> bind,
            boolean hasApi,
            PrometheusMeterRegistry meters,
            Supplier<Health> health)
            throws IOException {
        tls = ServerTls.load(settings);
        tokens = Tokens.load(hasApi ? settings.get(SettingKeys.AUTH_TOKENS_FILE) : Optional.empty());
        tokens.keepReloading(supervisor);
        RequestAuthorizer authorizer = new RequestAuthorizer(settings, tokens);
        router = new Router(authorizer, new AuditLog(settings, meters), hasApi);
        HealthHandler probes = new HealthHandler(
                health, settings.get(SettingKeys.AUTH_TOKENS_FILE).isPresent());
        router.add(List.of(
                probe("/health/live", HandlerExecutor.EVENT_LOOP, probes::live),
                probe("/health/ready", HandlerExecutor.EVENT_LOOP, probes::ready),
                probe("/metrics", scrapes, request -> scrape(meters))));
        tls.ifPresent(own -> exportExpiry(own, meters));
        HttpLimits limits =
                hasApi ? HttpLimits.forEngine(settings.get(SettingKeys.LIMITS_RECORD_BYTES)) : HttpLimits.forBridge();
        try {
            listener = new HttpServerBootstrap(settings.get(bind), tls, router, limits);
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

    /** Listens on {@code http.bind}. The health is asked on the event loop, and must not block. */
    public static WebServer forEngine(Settings settings, PrometheusMeterRegistry meters, Supplier<Health> health)
            throws IOException {
        return new WebServer(settings, SettingKeys.HTTP_BIND, true, meters, health);
    }

    /** Listens on {@code bridge.http.bind}, for health and metrics alone. */
    public static WebServer forBridge(Settings settings, PrometheusMeterRegistry meters, Supplier<Health> health)
            throws IOException {
        return new WebServer(settings, SettingKeys.BRIDGE_HTTP_BIND, false, meters, health);
    }

    /** Listens on {@code http.bind}, for health and metrics alone. */
    public static WebServer forFollower(Settings settings, PrometheusMeterRegistry meters, Supplier<Health> health)
            throws IOException {
        return new WebServer(settings, SettingKeys.HTTP_BIND, false, meters, health);
    }

    /** Adds the API and the console. Close what this returns before the engine, so that running requests finish. */
    public AutoCloseable serve(EngineLifecycle engine) throws IOException {
        List<Endpoint> endpoints = new ArrayList<>(StaticFiles.endpoints());
        ApiHandlers api = new ApiHandlers(engine, tls, supervisor);
        endpoints.addAll(ApiEndpoints.of(api));
        router.addApi(endpoints);
        return api;
    }

    /** Of the background threads behind this port. */
    public Supervisor supervisor() {
        return supervisor;
    }

    public InetSocketAddress address() {
        return listener.address();
    }

    /** For the test that compares the routes with openapi.json. */
    List<Endpoint> endpoints() {
        return router.endpoints();
    }

    @Override
    public void close() {
        listener.close();
        scrapes.stopBy(System.nanoTime());
        tokens.close();
    }

    private static Endpoint probe(String path, HandlerExecutor executor, Function<ApiRequest, ApiResponse> handler) {
        return new Endpoint("GET", path, List.of(), Audience.PROBE, executor, handler);
    }

    private static void exportExpiry(ServerTls tls, PrometheusMeterRegistry meters) {
        // In standalone, two ports share the registry and the certificate.
        if (meters.find(EXPIRY_METRIC).gauge() == null) {
            Gauge.builder(EXPIRY_METRIC, () -> tls.expiry().getEpochSecond())
                    .description("When the certificate that this process serves expires, in seconds since 1970")
                    .register(meters);
        }
    }

    private static ApiResponse scrape(PrometheusMeterRegistry meters) {
        return ApiResponse.of(
                200, "text/plain; version=0.0.4; charset=utf-8", meters.scrape().getBytes(StandardCharsets.UTF_8));
    }
}
