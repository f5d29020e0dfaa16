package dev.tarry.http;

import dev.tarry.access.Tls;
import dev.tarry.config.Keys;
import dev.tarry.config.Settings;
import dev.tarry.engine.Engine;
import dev.tarry.http.Endpoint.Audience;
import dev.tarry.topics.CommandWriter;
import dev.tarry.topics.TopicNames;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;

/** Every route of the API, with who may call it and where it runs. Paths under /internal may change in any version. */
final class ApiRoutes implements AutoCloseable {
    private static final String ONE = "/v1/routes/{route}/schedules/{id}";
    /** The same with the id in the query, which proxies do not rewrite. */
    private static final String BY_QUERY = "/v1/routes/{route}/schedule";

    private final HandlerExecutors executors = new HandlerExecutors();
    private final List<Endpoint> endpoints = new ArrayList<>();
    private final CommandWriter writer;
    private final TopicBrowser browser;

    ApiRoutes(Settings settings, Engine engine, Optional<Tls> tls, MeterRegistry meters) throws IOException {
        endpoints.addAll(StaticFiles.endpoints());
        TopicNames names = engine.installation().names();
        PeerClient peers = new PeerClient(
                tls.map(own -> own.peerContext(settings.get(Keys.TLS_CA_FILE))),
                settings.limits().recordBytes());
        QueryFanOut fanOut = new QueryFanOut(engine.queries(), settings.limits(), peers);
        writer = CommandWriter.start(settings, engine.installation(), engine.routes());
        browser = new TopicBrowser(settings);
        ScheduleQueryHandler reads = new ScheduleQueryHandler(fanOut, names, engine.routes());
        ScheduleCommandHandler writes = new ScheduleCommandHandler(settings.limits(), writer, reads);
        DeadLetterHandler deadLetters = new DeadLetterHandler(names.deadLetters(), browser, writer);
        DeliveryTailHandler tail = new DeliveryTailHandler(names, browser);

        forUsers("POST /v1/schedules", executors.writes(), writes::submit);
        String[] filters = {"route", "id", "id_base64", "from", "to", "limit", "cursor"};
        forUsers("GET /v1/schedules", executors.cluster(), reads::list, filters);
        forUsers("GET " + ONE, executors.cluster(), reads::show);
        forUsers("DELETE " + ONE, executors.writes(), writes::cancel);
        forUsers("POST " + ONE + "/fire", executors.writes(), writes::fire);
        String[] identity = {"id", "id_base64", "route"};
        forUsers("GET " + BY_QUERY, executors.cluster(), reads::show, identity);
        forUsers("DELETE " + BY_QUERY, executors.writes(), writes::cancel, identity);
        forUsers("POST " + BY_QUERY + "/fire", executors.writes(), writes::fire, identity);
        forUsers("GET /v1/routes", executors.cluster(), reads::routes);
        String[] paging = {"since", "limit", "cursor", "route"};
        forUsers("GET /v1/routes/{route}/deliveries", executors.topics(), tail::read, paging);
        forUsers("GET /v1/status", HandlerExecutor.EVENT_LOOP, new StatusHandler(settings.limits(), meters)::show);
        add(Audience.ADMINS, "GET /v1/dead-letters", executors.topics(), deadLetters::browse, "limit", "cursor");
        add(Audience.ADMINS, "POST /v1/dead-letters/replay", executors.topics(), deadLetters::replay);
        forUsers("GET /internal/timeline", executors.cluster(), reads::timeline, "window", "route");
        forUsers("POST /internal/preview", executors.local(), writes::preview);
        forUsers("POST " + PeerClient.PATH, executors.local(), fanOut::answerPeer);
    }

    List<Endpoint> endpoints() {
        return endpoints;
    }

    @Override
    public void close() {
        executors.close();
        writer.close();
        browser.close();
    }

    private void forUsers(
            String route, HandlerExecutor executor, Function<ApiRequest, ApiResponse> handler, String... parameters) {
        add(Audience.USERS, route, executor, handler, parameters);
    }

    private void add(
            Audience audience,
            String route,
            HandlerExecutor executor,
            Function<ApiRequest, ApiResponse> handler,
            String... parameters) {
        String[] methodAndPath = route.split(" ");
        endpoints.add(
                new Endpoint(methodAndPath[0], methodAndPath[1], List.of(parameters), audience, executor, handler));
    }
}
