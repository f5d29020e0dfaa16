package dev.tarry.http;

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
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Handles the queries about pending schedules, for the whole cluster. */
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

    /** The schedule that the request names, as JSON. Throws {@code not-found} if its partition has none. */
    byte[] pending(ApiRequest request) {
        PeerQuery.Rows rows = new PeerQuery.Rows(request.route(), request.id(), START, Long.MAX_VALUE, 1);
        List<byte[]> found = page(rows, request).rows();
        if (found.isEmpty()) {
            throw new Refusal(
                    ErrorCode.NOT_FOUND,
                    "nothing is pending with the id " + Refusal.quote(request.id()) + " on the route "
                            + Refusal.quote(request.route()) + "; it has fired, was cancelled or was never accepted");
        }
        return found.get(0);
    }

    ApiResponse list(ApiRequest request) {
        QueryParams query = request.query();
        String cursor = query.text("cursor");
        ScheduleCursor from = new ScheduleCursor(time(query.text("from"), 0), 0, 0);
        ScheduleCursor resumed = cursor == null ? START : ScheduleCursor.parse(cursor);
        PeerQuery.Rows rows = new PeerQuery.Rows(
                request.routeFilter(),
                query.id(),
                resumed.isBefore(from) ? from : resumed,
                time(query.text("to"), Long.MAX_VALUE),
                query.count("limit", DEFAULT_ROWS, SchedulePage.MAX_ROWS));
        SchedulePage page = page(rows, request);
        return ApiResponse.page("schedules", page.rows(), page.cursor());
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
                .limit(Slots.MAX_ROUTES)
                .map(Map.Entry::getKey)
                .toList();
        Map<Route, int[]> slots = fanOut.onAllPartitions(new Slots(largest, fromMs, stepMs), request);
        ObjectNode answer = ApiJson.object()
                .put("from", fromMs)
                .put("step_ms", stepMs)
                .put("cap", Slots.CAP)
                .put("routes", counts.size());
        ArrayNode lanes = answer.putArray("lanes");
        slots.forEach((route, due) -> Arrays.stream(due)
                .forEach(lanes.addObject().put("route_key", route.key()).putArray("counts")::add));
        return ApiResponse.json(200, answer);
    }

    private SchedulePage page(PeerQuery.Rows rows, ApiRequest request) {
        ByteString id = rows.id();
        return id == null ? fanOut.onAllPartitions(rows, request) : fanOut.onPartitionOf(id, rows, request);
    }

    private Map<Route, Long> counts(ApiRequest request) {
        return fanOut.onAllPartitions(new PeerQuery.Counts(), request);
    }

    /** A query turns an offset's plus sign into a space, unless the caller thought of encoding it. */
    private static long time(@Nullable String text, long absent) {
        return text == null
                ? absent
                : Times.parseMs(text.replaceFirst("(:\\d\\d(\\.\\d+)?) (\\d\\d(:?\\d\\d)?)$", "$1+$3"), null);
    }
}
