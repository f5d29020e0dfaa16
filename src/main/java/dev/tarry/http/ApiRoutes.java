package dev.tarry.http;

import dev.tarry.config.Settings;
import dev.tarry.engine.Engine;
import dev.tarry.http.Endpoint.Audience;
import dev.tarry.topics.CommandWriter;
import dev.tarry.topics.TopicNames;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Executor;
import java.util.function.Function;

/** Every route of the API, with who may call it and where it runs. Paths under /internal are no promise to users. */
final class ApiRoutes implements AutoCloseable {
    private static final String ONE = "/v1/routes/{route}/schedules/{id}";
    /** The same with the id in the query, which proxies do not rewrite. */
    private static final String BY_QUERY = "/v1/routes/{route}/schedule";

    private final HandlerExecutors workers = new HandlerExecutors();
    private final List<Endpoint> endpoints = new ArrayList<>();
    private final CommandWriter writer;
    private final TopicBrowser reader;

    ApiRoutes(Settings settings, Engine engine) throws IOException {
        endpoints.addAll(StaticFiles.endpoints());
        TopicNames names = engine.installation().names();
        QueryFanOut fanOut = new QueryFanOut(settings, engine.queries());
        writer = CommandWriter.start(settings, engine.installation(), engine.routes());
        reader = new TopicBrowser(settings);
        ScheduleQueryHandler reads = new ScheduleQueryHandler(fanOut, names, engine.routes());
        ScheduleCommandHandler writes = new ScheduleCommandHandler(settings.limits(), writer, reads);
        DeadLetterHandler letters = new DeadLetterHandler(names.deadLetters(), reader, writer);
        DeliveryTailHandler tail = new DeliveryTailHandler(names, reader);

        forUsers("POST /v1/schedules", workers.writes(), writes::submit);
        String[] filters = {"route", "id", "id_base64", "from", "to", "limit", "cursor"};
        forUsers("GET /v1/schedules", workers.cluster(), reads::list, filters);
        forUsers("GET " + ONE, workers.cluster(), reads::show);
        forUsers("DELETE " + ONE, workers.writes(), writes::cancel);
        forUsers("POST " + ONE + "/fire", workers.writes(), writes::fire);
        String[] identity = {"id", "id_base64", "route"};
        forUsers("GET " + BY_QUERY, workers.cluster(), reads::show, identity);
        forUsers("DELETE " + BY_QUERY, workers.writes(), writes::cancel, identity);
        forUsers("POST " + BY_QUERY + "/fire", workers.writes(), writes::fire, identity);
        forUsers("GET /v1/routes", workers.cluster(), reads::routes);
        String[] paging = {"since", "limit", "cursor", "route"};
        forUsers("GET /v1/routes/{route}/deliveries", workers.topics(), tail::read, paging);
        add(Audience.ADMINS, "GET /v1/dead-letters", workers.topics(), letters::browse, "limit", "cursor");
        add(Audience.ADMINS, "POST /v1/dead-letters/replay", workers.topics(), letters::replay);
        forUsers("GET /internal/timeline", workers.cluster(), reads::timeline, "window", "route");
        forUsers("POST /internal/preview", workers.local(), writes::preview);
        forUsers("POST " + QueryFanOut.PATH, workers.local(), fanOut::answer);
    }

    List<Endpoint> endpoints() {
        return endpoints;
    }

    @Override
    public void close() {
        workers.close();
        writer.close();
        reader.close();
    }

    private void forUsers(
            String route, Executor executor, Function<ApiRequest, ApiResponse> handler, String... parameters) {
        add(Audience.USERS, route, executor, handler, parameters);
    }

    private void add(
            Audience audience,
            String route,
            Executor executor,
            Function<ApiRequest, ApiResponse> handler,
            String... parameters) {
        String[] methodAndPath = route.split(" ");
        endpoints.add(
                new Endpoint(methodAndPath[0], methodAndPath[1], List.of(parameters), audience, executor, handler));
    }
}
