package dev.tarry.http;

import dev.tarry.access.ServerTls;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.engine.Engine;
import dev.tarry.history.HistoryIndex;
import dev.tarry.http.browse.TopicBrowser;
import dev.tarry.http.cluster.OutcomeWaiter;
import dev.tarry.http.cluster.PeerClient;
import dev.tarry.http.cluster.QueryFanOut;
import dev.tarry.http.cluster.SkippedRows;
import dev.tarry.http.cluster.UpgradeCheck;
import dev.tarry.http.deadletters.DeadLetterCounter;
import dev.tarry.http.deadletters.DeadLetterHandler;
import dev.tarry.http.deadletters.ReplayForecast;
import dev.tarry.http.deadletters.ReplayHandler;
import dev.tarry.http.deadletters.ReplayLog;
import dev.tarry.http.routes.DeliveryTailHandler;
import dev.tarry.http.routes.RouteControlHandler;
import dev.tarry.http.routes.RouteQueryHandler;
import dev.tarry.http.routes.RouteSuggestions;
import dev.tarry.http.schedules.HistoryHandler;
import dev.tarry.http.schedules.ScheduleCommandHandler;
import dev.tarry.http.schedules.ScheduleQueryHandler;
import dev.tarry.http.schedules.WaitingDeliveries;
import dev.tarry.http.server.ApiRequest;
import dev.tarry.http.server.ApiResponse;
import dev.tarry.http.server.Endpoint;
import dev.tarry.http.server.Endpoint.Audience;
import dev.tarry.http.server.HandlerExecutor;
import dev.tarry.http.server.QueryParams;
import dev.tarry.loop.Supervisor;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.writer.CommandWriter;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.function.Supplier;

/** Every route of the API, with who may call it and where it runs. Paths under /internal may change in any version. */
final class ApiEndpoints implements AutoCloseable {
    private static final String ONE = "/v1/routes/{route}/schedules/{id}";
    /** The same with the id in the query, which proxies do not rewrite. */
    private static final String BY_QUERY = "/v1/routes/{route}/schedule";

    private final HandlerExecutors executors = new HandlerExecutors();
    private final List<Endpoint> endpoints = new ArrayList<>();
    private final CommandWriter writer;
    private final TopicBrowser browser;
    private final HistoryIndex historyIndex;
    private final ReplayLog replayLog;

    ApiEndpoints(Settings settings, Engine engine, Optional<ServerTls> tls, MeterRegistry meters, Supervisor supervisor)
            throws IOException {
        endpoints.addAll(StaticFiles.endpoints());
        TopicNames names = engine.installation().names();
        PeerClient peers = new PeerClient(
                tls.map(own -> own.peerContext(settings.get(SettingKeys.TLS_CA_FILE))),
                settings.limits().recordBytes());
        QueryFanOut fanOut = new QueryFanOut(engine.queries(), settings.limits(), peers);
        writer = CommandWriter.start(settings, engine.installation(), engine.routes(), supervisor);
        browser = new TopicBrowser(settings);
        historyIndex = new HistoryIndex(
                settings,
                engine.installation(),
                engine.controls(),
                engine.optionalTopics(),
                engine.clockCheck(),
                supervisor);
        replayLog = new ReplayLog(settings, names.replays(), engine.optionalTopics(), writer);
        UpgradeCheck upgrade = new UpgradeCheck(engine.optionalTopics());
        RouteSuggestions suggestions = new RouteSuggestions(engine.routes());
        HistoryHandler history = new HistoryHandler(historyIndex, engine.controls());
        ScheduleQueryHandler reads = new ScheduleQueryHandler(fanOut, history);
        ScheduleCommandHandler writes = new ScheduleCommandHandler(
                settings.limits(),
                writer,
                reads,
                new OutcomeWaiter(fanOut),
                new WaitingDeliveries(fanOut),
                upgrade,
                engine.controls(),
                suggestions);
        RouteQueryHandler routes = new RouteQueryHandler(
                fanOut, names, engine.routes(), engine.controls(), engine.optionalTopics(), suggestions);
        addSchedules(reads, writes, history);
        addRoutes(
                routes,
                new RouteControlHandler(
                        names.controls(),
                        engine.routes(),
                        engine.controls(),
                        engine.optionalTopics(),
                        upgrade,
                        writer,
                        routes),
                new DeliveryTailHandler(names, browser));
        addDeadLetters(
                names.deadLetters(), () -> new ReplayForecast(settings.limits(), engine.routes(), engine.controls()));
        forUsers("GET /v1/delay-topics", executors.topics(), new DelayTopicsHandler(engine.delayTopics())::list);
        forUsers("GET /v1/status", HandlerExecutor.EVENT_LOOP, new StatusHandler(settings.limits(), meters)::show);
        forUsers("GET /internal/timeline", executors.cluster(), reads::timeline, "window", "route");
        forUsers("GET /internal/activity", executors.cluster(), new ActivityHandler(fanOut)::show);
        forUsers("POST /internal/preview", executors.local(), writes::preview);
        forUsers("POST " + PeerClient.PATH, executors.local(), fanOut::answerPeer);
        historyIndex.start();
    }

    List<Endpoint> endpoints() {
        return endpoints;
    }

    @Override
    public void close() {
        executors.close();
        writer.close();
        browser.close();
        replayLog.close();
        historyIndex.close();
    }

    private void addSchedules(ScheduleQueryHandler reads, ScheduleCommandHandler writes, HistoryHandler history) {

        forUsers("POST /v1/schedules", executors.writes(), writes::submit, "wait", QueryParams.IGNORE_OTHERS);
        String[] filters = {
            "route", "id", "id_base64", "id_prefix", "repeating", "brief", "from", "to", "limit", "cursor", "state"
        };
        forUsers("GET /v1/schedules", executors.cluster(), reads::list, filters);
        forUsers("POST " + SkippedRows.PATH, executors.cluster(), reads::listUnseen, filters);
        forUsers("GET " + ONE, executors.cluster(), reads::show);
        forUsers("PATCH " + ONE, executors.writes(), writes::change, "wait", "unless_due_at");
        forUsers("DELETE " + ONE, executors.writes(), writes::cancel, "wait", "retries", QueryParams.IGNORE_OTHERS);
        forUsers("POST " + ONE + "/fire", executors.writes(), writes::fire, "wait", "extra", QueryParams.IGNORE_OTHERS);
        forUsers("GET " + ONE + "/history", executors.history(), history::onRoute);
        String[] identity = {"id", "id_base64", "route"};

        forUsers("GET " + BY_QUERY, executors.cluster(), reads::show, identity);
        forUsers(
                "PATCH " + BY_QUERY,
                executors.writes(),
                writes::change,
                "id",
                "id_base64",
                "route",
                "wait",
                "unless_due_at");
        forUsers(
                "DELETE " + BY_QUERY,
                executors.writes(),
                writes::cancel,
                "id",
                "id_base64",
                "route",
                "wait",
                "retries");
        forUsers(
                "POST " + BY_QUERY + "/fire",
                executors.writes(),
                writes::fire,
                "id",
                "id_base64",
                "route",
                "wait",
                "extra");
        forUsers("GET " + BY_QUERY + "/history", executors.history(), history::onRoute, identity);
        forUsers("GET /v1/history", executors.history(), history::onEveryRoute, "id", "id_base64");
    }

    private void addRoutes(RouteQueryHandler routes, RouteControlHandler controls, DeliveryTailHandler tail) {
        forUsers("GET /v1/routes", executors.cluster(), routes::list);
        forUsers("GET /v1/routes/{route}", executors.controls(), routes::show, "route");
        forUsers("PATCH /v1/routes/{route}", executors.controls(), controls::change, "route");
        forUsers(
                "GET /v1/routes/{route}/deliveries",
                executors.topics(),
                tail::read,
                "since",
                "limit",
                "cursor",
                "route");
    }

    private void addDeadLetters(String topic, Supplier<ReplayForecast> forecasts) {
        DeadLetterHandler letters = new DeadLetterHandler(topic, browser, replayLog);
        ReplayHandler replays = new ReplayHandler(topic, browser, writer, replayLog, forecasts);
        String[] filters = {"route", "code", "id", "id_base64", "limit", "cursor"};
        add(Audience.ADMINS, "GET /v1/dead-letters", executors.topics(), letters::browse, filters);
        add(
                Audience.ADMINS,
                "GET /v1/dead-letters/count",
                executors.topics(),
                new DeadLetterCounter(topic, browser, replayLog)::count);
        add(Audience.ADMINS, "POST /v1/dead-letters/replay", executors.topics(), replays::replay);
        add(Audience.ADMINS, "GET /internal/dead-letter", executors.topics(), letters::show, "position");
        add(Audience.ADMINS, "POST /internal/replay-preview", executors.topics(), replays::preview);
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
