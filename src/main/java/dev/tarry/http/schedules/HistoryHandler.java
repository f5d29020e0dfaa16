package dev.tarry.http.schedules;

import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.controls.ControlsReader;
import dev.tarry.format.CommandJson;
import dev.tarry.history.HistoryIndex;
import dev.tarry.http.server.ApiJson;
import dev.tarry.http.server.ApiRequest;
import dev.tarry.http.server.ApiResponse;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.text.Durations;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Answers what has happened to a schedule, from this engine's own index. */
public final class HistoryHandler {
    private static final int MAX_EVENTS = 100;
    private static final int MAX_ROUTES = 100;

    /** A few changes, or an update at each start of a service, may have followed the last delivery. */
    private static final int SEARCHED_FOR_LAST_RUN = 20;

    /** If those were all of other kinds, such as retries. */
    private static final int SEARCHED_FURTHER = 200;

    private final HistoryIndex index;
    private final ControlsReader controls;

    public HistoryHandler(HistoryIndex index, ControlsReader controls) {
        this.index = index;
        this.controls = controls;
    }

    public ApiResponse onRoute(ApiRequest request) {
        Route route = request.route();
        boolean complete = controls.historyMs(route) == 0 || index.awaitCurrent(request.id());
        return ApiResponse.json(200, describe(route, request.id()).put("complete", complete));
    }

    /** On every route that the token allows. */
    public ApiResponse onEveryRoute(ApiRequest request) {
        boolean isOn = controls.longestHistoryMs() > 0;
        ObjectNode answer = ApiJson.object();
        ArrayNode routes = answer.putArray("routes");
        answer.put("complete", !isOn || index.awaitCurrent(request.id()));
        List<Route> withEvents = List.copyOf(index.routesOf(request.id(), request.grant()::allows, MAX_ROUTES + 1));
        if (withEvents.size() > MAX_ROUTES) {
            answer.put("truncated", true);
        }
        for (Route route : withEvents.subList(0, Math.min(withEvents.size(), MAX_ROUTES))) {
            ObjectNode found = describe(route, request.id());
            if (!found.path("events").isEmpty()) {
                routes.add(found);
            }
        }
        return ApiResponse.json(200, answer);
    }

    /** A listed repetition, with {@code last_run_at} if its history has a delivery of it. */
    byte[] withLastRun(byte[] row) {
        if (controls.longestHistoryMs() == 0) {
            return row;
        }
        ObjectNode schedule = (ObjectNode) ApiJson.read(row);
        ByteString id = Objects.requireNonNull(CommandJson.readBytes(schedule, "id"));
        Route route = new Route(schedule.path("route_key").asText());
        List<ObjectNode> events = events(route, id, SEARCHED_FOR_LAST_RUN);
        if (events.size() == SEARCHED_FOR_LAST_RUN && lastRun(events) == null) {
            events = events(route, id, SEARCHED_FURTHER);
        }
        ObjectNode last = lastRun(events);
        if (last != null) {
            schedule.set("last_run_at", last.get("at"));
        }
        return ApiJson.write(schedule);
    }

    /**
     * What came before {@code scheduled} belongs to an earlier schedule with this id. So does a later delivery with no number
     * that was due before it: that is a one-off's replay, where an extra run is due when it is asked for.
     */
    private static @Nullable ObjectNode lastRun(List<ObjectNode> events) {
        long scheduledAtMs = 0;
        ObjectNode last = null;
        for (ObjectNode event : events) {
            String kind = event.path("event").asText();
            if (kind.equals("scheduled")) {
                scheduledAtMs = event.path("at").asLong();
                last = null;
            } else if (kind.equals("delivered")
                    && !event.has("attempt")
                    && (event.has("occurrence") || event.path("due_at").asLong() >= scheduledAtMs)) {
                last = event;
            }
        }
        return last;
    }

    private ObjectNode describe(Route route, ByteString id) {
        ObjectNode answer = ApiJson.object();
        List<ObjectNode> events = events(route, id, MAX_EVENTS + 1);
        answer.putArray("events").addAll(events.subList(Math.max(0, events.size() - MAX_EVENTS), events.size()));
        if (events.size() > MAX_EVENTS) {
            answer.put("truncated", true);
        }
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
