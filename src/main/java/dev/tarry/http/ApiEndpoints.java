package dev.tarry.http;

import static dev.tarry.http.server.Endpoint.Audience.CONTROLLERS;
import static dev.tarry.http.server.Endpoint.Audience.DEAD_LETTER_READERS;
import static dev.tarry.http.server.Endpoint.Audience.DEAD_LETTER_REPLAYERS;
import static dev.tarry.http.server.Endpoint.Audience.READERS;
import static dev.tarry.http.server.Endpoint.Audience.READERS_AND_CONTROLLERS;
import static dev.tarry.http.server.Endpoint.Audience.READERS_AND_RECEIVERS;
import static dev.tarry.http.server.Endpoint.Audience.SCHEDULERS;
import static dev.tarry.http.server.Endpoint.Audience.USERS;

import dev.tarry.http.cluster.PeerClient;
import dev.tarry.http.cluster.SkippedRows;
import dev.tarry.http.schedules.BackupRow;
import dev.tarry.http.server.ApiRequest;
import dev.tarry.http.server.ApiResponse;
import dev.tarry.http.server.Endpoint;
import dev.tarry.http.server.Endpoint.Audience;
import dev.tarry.http.server.HandlerExecutor;
import dev.tarry.http.server.QueryParams;
import java.util.List;
import java.util.function.Function;
import java.util.stream.Stream;

/** Every endpoint of the API, with who may call it and where it runs. Paths under /internal may change in any version. */
final class ApiEndpoints {
    private static final String ONE = "/v1/routes/{route}/schedules/{id}";
    /** The same with the id in the query, which proxies do not rewrite. */
    private static final String BY_QUERY = "/v1/routes/{route}/schedule";

    private ApiEndpoints() {}

    static List<Endpoint> of(ApiHandlers api) {
        return Stream.of(schedules(api), routes(api), deadLetters(api), others(api))
                .flatMap(List::stream)
                .toList();
    }

    private static List<Endpoint> schedules(ApiHandlers api) {
        HandlerExecutor cluster = api.executors.cluster;
        HandlerExecutor writes = api.executors.writes();
        HandlerExecutor history = api.executors.history;
        String filters = "route id id_base64 id_prefix repeating brief from to limit cursor state";
        String identity = "id id_base64 route";
        String others = " " + QueryParams.IGNORE_OTHERS;
        return List.of(
                endpoint(SCHEDULERS, "POST /v1/schedules", writes, api.writes::submit, "wait" + others),
                endpoint(SCHEDULERS, "POST " + BackupRow.PATH, writes, api.restores::restore, ""),
                endpoint(READERS, "GET /v1/schedules", cluster, api.reads::list, filters),
                endpoint(READERS, "POST " + SkippedRows.PATH, cluster, api.reads::listUnseen, filters),
                endpoint(READERS, "GET " + ONE, cluster, api.reads::show, ""),
                endpoint(SCHEDULERS, "PATCH " + ONE, writes, api.writes::change, "wait unless_due_at"),
                endpoint(SCHEDULERS, "DELETE " + ONE, writes, api.writes::cancel, "wait retries" + others),
                endpoint(SCHEDULERS, "POST " + ONE + "/fire", writes, api.writes::fire, "wait extra" + others),
                endpoint(READERS, "GET " + ONE + "/history", history, api.history::onRoute, ""),
                endpoint(READERS, "GET " + BY_QUERY, cluster, api.reads::show, identity),
                endpoint(SCHEDULERS, "PATCH " + BY_QUERY, writes, api.writes::change, identity + " wait unless_due_at"),
                endpoint(SCHEDULERS, "DELETE " + BY_QUERY, writes, api.writes::cancel, identity + " wait retries"),
                endpoint(SCHEDULERS, "POST " + BY_QUERY + "/fire", writes, api.writes::fire, identity + " wait extra"),
                endpoint(READERS, "GET " + BY_QUERY + "/history", history, api.history::onRoute, identity),
                endpoint(READERS, "GET /v1/history", history, api.history::onEveryRoute, "id id_base64"));
    }

    private static List<Endpoint> routes(ApiHandlers api) {
        HandlerThreadPools on = api.executors;
        return List.of(
                endpoint(READERS, "GET /v1/routes", on.cluster, api.routes::list, ""),
                endpoint(READERS_AND_CONTROLLERS, "GET /v1/routes/{route}", on.controls, api.routes::show, "route"),
                endpoint(CONTROLLERS, "PATCH /v1/routes/{route}", on.controls, api.controls::change, "route"),
                endpoint(
                        READERS_AND_RECEIVERS,
                        "GET /v1/routes/{route}/deliveries",
                        on.topics,
                        api.deliveries::read,
                        "since limit cursor route"));
    }

    private static List<Endpoint> deadLetters(ApiHandlers api) {
        HandlerExecutor topics = api.executors.topics;
        return List.of(
                endpoint(
                        DEAD_LETTER_READERS,
                        "GET /v1/dead-letters",
                        topics,
                        api.deadLetters::browse,
                        "route code id id_base64 limit cursor"),
                endpoint(DEAD_LETTER_READERS, "GET /v1/dead-letters/count", topics, api.deadLetterCount::count, ""),
                endpoint(DEAD_LETTER_REPLAYERS, "POST /v1/dead-letters/replay", topics, api.replays::replay, ""),
                endpoint(DEAD_LETTER_READERS, "GET /internal/dead-letter", topics, api.deadLetters::show, "position"),
                endpoint(DEAD_LETTER_REPLAYERS, "POST /internal/replay-preview", topics, api.replays::preview, ""));
    }

    private static List<Endpoint> others(ApiHandlers api) {
        HandlerThreadPools on = api.executors;
        return List.of(
                endpoint(READERS, "GET /v1/delay-topics", on.topics, api.delayTopics::list, ""),
                endpoint(USERS, "GET /v1/status", HandlerExecutor.EVENT_LOOP, api.status::show, ""),
                endpoint(READERS, "GET /internal/timeline", on.cluster, api.reads::timeline, "window route"),
                endpoint(READERS, "GET /internal/activity", on.cluster, new ActivityHandler(api.fanOut)::show, ""),
                endpoint(USERS, "POST /internal/preview", on.local, api.writes::preview, ""),
                endpoint(USERS, "POST " + PeerClient.PATH, on.local, api.fanOut::answerPeer, ""));
    }

    /** @param parameters the names that the query may have, separated by spaces */
    private static Endpoint endpoint(
            Audience audience,
            String request,
            HandlerExecutor executor,
            Function<ApiRequest, ApiResponse> handler,
            String parameters) {
        String[] methodAndPath = request.split(" ");
        List<String> names = parameters.isEmpty() ? List.of() : List.of(parameters.split(" "));
        return new Endpoint(methodAndPath[0], methodAndPath[1], names, audience, executor, handler);
    }
}
