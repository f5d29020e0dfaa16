package dev.tarry.http;

import dev.tarry.access.ServerTls;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.engine.EngineLifecycle;
import dev.tarry.history.HistoryIndex;
import dev.tarry.http.browse.TopicBrowser;
import dev.tarry.http.cluster.OutcomeWaiter;
import dev.tarry.http.cluster.PeerClient;
import dev.tarry.http.cluster.QueryFanOut;
import dev.tarry.http.cluster.RollingUpgradeCheck;
import dev.tarry.http.deadletters.DeadLetterCounter;
import dev.tarry.http.deadletters.DeadLetterHandler;
import dev.tarry.http.deadletters.ReplayForecast;
import dev.tarry.http.deadletters.ReplayHandler;
import dev.tarry.http.deadletters.ReplayLog;
import dev.tarry.http.routes.DeliveryTailHandler;
import dev.tarry.http.routes.RouteControlHandler;
import dev.tarry.http.routes.RoutePartitions;
import dev.tarry.http.routes.RouteQueryHandler;
import dev.tarry.http.routes.RouteSuggestions;
import dev.tarry.http.routes.WebhookStates;
import dev.tarry.http.schedules.HistoryHandler;
import dev.tarry.http.schedules.RestoreHandler;
import dev.tarry.http.schedules.RetryWatcher;
import dev.tarry.http.schedules.ScheduleCommandHandler;
import dev.tarry.http.schedules.ScheduleQueryHandler;
import dev.tarry.loop.Supervisor;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.writer.CommandWriter;
import java.io.IOException;
import java.util.Optional;

/** Builds the API's handlers, and starts and stops what they use: threads, Kafka clients and the history index. */
final class ApiHandlers implements AutoCloseable {
    final HandlerThreadPools executors = new HandlerThreadPools();
    final QueryFanOut fanOut;
    final HistoryHandler history;
    final ScheduleQueryHandler reads;
    final ScheduleCommandHandler writes;
    final RestoreHandler restores;
    final RouteQueryHandler routes;
    final RouteControlHandler controls;
    final DeliveryTailHandler deliveries;
    final DeadLetterHandler deadLetters;
    final DeadLetterCounter deadLetterCount;
    final ReplayHandler replays;
    final DelayTopicsHandler delayTopics;
    final StatusHandler status;

    private final CommandWriter writer;
    private final TopicBrowser browser;
    private final HistoryIndex historyIndex;
    private final ReplayLog replayLog;
    private final WebhookStates webhooks;

    ApiHandlers(EngineLifecycle engine, Optional<ServerTls> tls, Supervisor supervisor) throws IOException {
        // The port opened before standalone's broker had an address, so only the engine's settings name it.
        Settings settings = engine.settings();
        TopicNames names = engine.installation().names();
        PeerClient peers = new PeerClient(
                tls.map(own -> own.peerContext(settings.get(SettingKeys.TLS_CA_FILE))),
                settings.limits().recordBytes());
        fanOut = new QueryFanOut(engine.queries(), settings.limits(), peers);
        writer = CommandWriter.start(settings, engine.installation(), engine.routes(), supervisor);
        browser = new TopicBrowser(settings);
        historyIndex = new HistoryIndex(
                settings,
                engine.installation(),
                engine.controls(),
                engine.optionalTopics(),
                engine.clockGate(),
                supervisor);
        replayLog = new ReplayLog(settings, names.replays(), engine.optionalTopics(), writer);
        RollingUpgradeCheck upgrade = new RollingUpgradeCheck(engine.admin(), names.name());
        RouteSuggestions suggestions = new RouteSuggestions(engine.routes());
        history = new HistoryHandler(historyIndex, engine.controls());
        reads = new ScheduleQueryHandler(fanOut, history);
        writes = new ScheduleCommandHandler(
                settings.limits(),
                writer,
                reads,
                new OutcomeWaiter(fanOut),
                new RetryWatcher(fanOut),
                upgrade,
                engine.controls(),
                suggestions);
        restores = new RestoreHandler(settings.limits(), writer, engine.routes(), upgrade);
        RoutePartitions partitions = new RoutePartitions(settings, engine.admin());
        webhooks = new WebhookStates(settings, names, engine.optionalTopics(), supervisor);
        routes = new RouteQueryHandler(
                fanOut, names, engine.routes(), engine.controls(), partitions, suggestions, webhooks);

        controls = new RouteControlHandler(
                names,
                engine.routes(),
                engine.controls(),
                engine.optionalTopics(),
                partitions,
                upgrade,
                writer,
                routes);
        deliveries = new DeliveryTailHandler(names, browser);
        deadLetters = new DeadLetterHandler(settings, names, browser, replayLog);
        deadLetterCount = new DeadLetterCounter(settings, names, browser, replayLog);
        replays = new ReplayHandler(
                settings,
                names,
                browser,
                writer,
                replayLog,
                () -> new ReplayForecast(settings, engine.routes(), engine.controls()));
        delayTopics = new DelayTopicsHandler(engine.delayTopics());
        status = new StatusHandler(settings.limits(), engine::inputLagMs, engine::teamInputs);
        historyIndex.start();
        webhooks.start();
    }

    @Override
    public void close() {
        status.stop();
        executors.close();
        writer.close();
        browser.close();
        replayLog.close();
        historyIndex.close();
        webhooks.close();
    }
}
