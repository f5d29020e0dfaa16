package dev.tarry.http;

import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.controls.ControlsReader;
import dev.tarry.history.HistoryIndex;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Durations;
import dev.tarry.schedule.Route;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;

/** Answers what has happened to a schedule, from this engine's own index. */
final class HistoryHandler {
    private static final int MAX_EVENTS = 100;
    private static final int MAX_ROUTES = 100;

    /** A few changes, or an update at each start of a service, may have followed the last delivery. */
    private static final int SEARCHED_FOR_LAST_RUN = 20;

    private final HistoryIndex index;
    private final ControlsReader controls;

    HistoryHandler(HistoryIndex index, ControlsReader controls) {
        this.index = index;
        this.controls = controls;
    }

    ApiResponse onRoute(ApiRequest request) {
        Route route = request.route();
        boolean complete = controls.historyMs(route) == 0 || index.awaitCurrent(request.id());
        return ApiResponse.json(200, describe(route, request.id()).put("complete", complete));
    }

    /** On every route that the token allows. */
    ApiResponse onEveryRoute(ApiRequest request) {
        boolean isOn = controls.longestHistoryMs() > 0;
        ObjectNode answer = ApiJson.object();
        ArrayNode routes = answer.putArray("routes");
        answer.put("complete", !isOn || index.awaitCurrent(request.id()));
        for (Route route : index.routesOf(request.id(), request.grant()::allows, MAX_ROUTES)) {
            ObjectNode found = describe(route, request.id());
            if (!found.path("events").isEmpty()) {
                routes.add(found);
            }
        }
        return ApiResponse.json(200, answer);
    }

    /** A listed schedule, with {@code last_run_at} if its history has a delivery. */
    byte[] withLastRun(byte[] row) {
        if (controls.longestHistoryMs() == 0) {
            return row;
        }
        ObjectNode schedule = (ObjectNode) ApiJson.read(row);
        ByteString id = schedule.has("id")
                ? ByteString.utf8(schedule.path("id").asText())
                : ByteString.wrap(
                        Base64.getDecoder().decode(schedule.path("id_base64").asText()));
        events(new Route(schedule.path("route_key").asText()), id, SEARCHED_FOR_LAST_RUN).stream()
                .filter(event -> event.path("event").asText().equals("delivered") && !event.has("attempt"))
                .forEach(event -> schedule.set("last_run_at", event.get("at")));
        return ApiJson.write(schedule);
    }

    private ObjectNode describe(Route route, ByteString id) {
        ObjectNode answer = ApiJson.object();
        answer.putArray("events").addAll(events(route, id, MAX_EVENTS));
        long historyMs = controls.historyMs(route);
        return answer.put("route_key", route.key()).put("history", historyMs == 0 ? null : Durations.format(historyMs));
    }

    private List<ObjectNode> events(Route route, ByteString id, int most) {
        long historyMs = controls.historyMs(route);
        long fromMs = index.nowMs() - historyMs;
        List<ObjectNode> events = new ArrayList<>();
        for (byte[] json : historyMs == 0 ? List.<byte[]>of() : index.latest(id, route, most)) {
            if (ApiJson.read(json) instanceof ObjectNode event
                    && event.path("at").asLong() >= fromMs) {
                events.add(event.remove(List.of("version", "route_key")));
            }
        }
        return events;
    }
}
