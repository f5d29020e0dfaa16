package dev.tarry.http;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.http.PeerQuery.Slots;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Durations;
import dev.tarry.schedule.ErrorCode;
import dev.tarry.schedule.Refusal;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Times;
import dev.tarry.topics.RouteDirectory;
import dev.tarry.topics.TopicNames;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** Answers what is pending, for the whole cluster. */
final class ScheduleQueryHandler {
    private static final int DEFAULT_ROWS = 100;
    private static final ScheduleCursor START = new ScheduleCursor(0, 0, 0);

    private final QueryFanOut fanOut;
    private final TopicNames names;
    private final RouteDirectory directory;

    ScheduleQueryHandler(QueryFanOut fanOut, TopicNames names, RouteDirectory directory) {
        this.fanOut = fanOut;
        this.names = names;
        this.directory = directory;
    }

    ApiResponse show(ApiRequest request) {
        return ApiResponse.json(200, pending(request));
    }

    /** The schedule that the path names. Throws {@code not-found} if its holder says that there is none. */
    JsonNode pending(ApiRequest request) {
        PeerQuery.Rows question = new PeerQuery.Rows(request.route(), request.id(), START, Long.MAX_VALUE, 1);
        JsonNode found = page(question, request).path("schedules");
        if (found.isEmpty()) {
            throw new Refusal(
                    ErrorCode.NOT_FOUND,
                    "nothing is pending with the id " + Refusal.quote(request.id()) + " on the route "
                            + Refusal.quote(request.route()) + "; it has fired, was cancelled or was never accepted");
        }
        return found.path(0);
    }

    ApiResponse list(ApiRequest request) {
        QueryParams query = request.query();
        String cursor = query.text("cursor");
        ScheduleCursor from = new ScheduleCursor(time(query.text("from"), 0), 0, 0);
        ScheduleCursor resumed = cursor == null ? START : ScheduleCursor.parse(cursor);
        PeerQuery.Rows question = new PeerQuery.Rows(
                request.routeFilter(),
                query.id(),
                resumed.isBefore(from) ? from : resumed,
                time(query.text("to"), Long.MAX_VALUE),
                query.count("limit", DEFAULT_ROWS, SchedulePage.MAX_ROWS));
        return ApiResponse.json(200, page(question, request));
    }

    ApiResponse routes(ApiRequest request) {
        Map<Route, Long> counts = counts(request);
        directory.routes().stream().filter(request.grant()::allows).forEach(route -> counts.putIfAbsent(route, 0L));
        ObjectNode answer = ApiJson.object();
        ArrayNode routes = answer.putArray("routes");
        counts.forEach((route, pending) -> routes.addObject()
                .put("route_key", route.key())
                .put("topic", names.topicOf(route))
                .put("pending", pending));
        return ApiResponse.json(200, answer);
    }

    ApiResponse timeline(ApiRequest request) {
        long windowMs =
                Durations.parseMs(Objects.requireNonNullElse(request.query().text("window"), "1h"));
        long stepMs = Math.max(1, windowMs / Slots.COUNT);
        long fromMs = System.currentTimeMillis() / stepMs * stepMs;
        Route only = request.routeFilter();
        Map<Route, Long> counts = counts(request);
        counts.keySet().removeIf(route -> only != null && !only.equals(route));
        List<Route> largest = counts.entrySet().stream()
                .sorted(Map.Entry.<Route, Long>comparingByValue().reversed())
                .limit(Slots.LANES)
                .map(Map.Entry::getKey)
                .toList();
        List<JsonNode> parts = fanOut.askAll(new Slots(largest, fromMs, stepMs), request);
        ObjectNode answer = ApiJson.object()
                .put("from", fromMs)
                .put("step_ms", stepMs)
                .put("cap", Slots.CAP)
                .put("routes", counts.size());
        ArrayNode lanes = answer.putArray("lanes");
        for (Route route : largest) {
            ArrayNode sums = lanes.addObject().put("route_key", route.key()).putArray("counts");
            for (int slot = 0; slot < Slots.COUNT; slot++) {
                int sum = 0;
                for (JsonNode part : parts) {
                    sum += part.path(route.key()).path(slot).asInt();
                }
                sums.add(Math.min(sum, Slots.CAP));
            }
        }
        return ApiResponse.json(200, answer);
    }

    private ObjectNode page(PeerQuery.Rows question, ApiRequest request) {
        ByteString id = question.id();
        SchedulePage page = new SchedulePage(question.limit());
        (id == null ? fanOut.askAll(question, request) : fanOut.askHomeOf(id, question, request)).forEach(page::merge);
        return page.forUsers();
    }

    private Map<Route, Long> counts(ApiRequest request) {
        Map<Route, Long> counts = new TreeMap<>(Comparator.comparing(Route::key));
        for (JsonNode part : fanOut.askAll(new PeerQuery.Counts(), request)) {
            part.properties()
                    .forEach(count -> counts.merge(
                            new Route(count.getKey()), count.getValue().asLong(), Long::sum));
        }
        return counts;
    }

    /** A query turns an offset's plus sign into a space, unless the caller thought of encoding it. */
    private static long time(@Nullable String text, long absent) {
        return text == null
                ? absent
                : Times.parseMs(text.replaceFirst("(:\\d\\d(\\.\\d+)?) (\\d\\d(:?\\d\\d)?)$", "$1+$3"), null);
    }
}
