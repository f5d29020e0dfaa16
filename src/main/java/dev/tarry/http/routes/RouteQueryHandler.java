package dev.tarry.http.routes;

import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.controls.ControlsReader;
import dev.tarry.controls.RouteControl;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.http.cluster.QueryFanOut;
import dev.tarry.http.cluster.RouteStatsQuery;
import dev.tarry.http.server.ApiJson;
import dev.tarry.http.server.ApiRequest;
import dev.tarry.http.server.ApiResponse;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.text.Durations;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.routes.RouteTopicCache;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Shows routes with their counts, controls and state. */
public final class RouteQueryHandler {
    private static final long STATE_WAIT_NANOS = TimeUnit.MILLISECONDS.toNanos(500);

    private final QueryFanOut fanOut;
    private final TopicNames names;
    private final RouteTopicCache directory;
    private final ControlsReader controls;
    private final RouteSuggestions suggestions;
    private final WebhookStates webhooks;
    private final RoutePartitions topics;

    public RouteQueryHandler(
            QueryFanOut fanOut,
            TopicNames names,
            RouteTopicCache directory,
            ControlsReader controls,
            RoutePartitions topics,
            RouteSuggestions suggestions,
            WebhookStates webhooks) {
        this.webhooks = webhooks;
        this.fanOut = fanOut;
        this.names = names;
        this.directory = directory;
        this.controls = controls;
        this.suggestions = suggestions;
        this.topics = topics;
    }

    public ApiResponse list(ApiRequest request) {
        Map<Route, RouteStatsQuery.Figures> figures = fanOut.onAllPartitions(new RouteStatsQuery(null), request);
        Stream.concat(directory.routes().stream(), controls.all().keySet().stream())
                .filter(request.grant()::allows)
                .forEach(route -> figures.putIfAbsent(route, RouteStatsQuery.Figures.NONE));
        Map<String, Integer> partitions = topics.partitionsOf(
                figures.keySet().stream().map(names::topicOf).collect(Collectors.toSet()));
        long deadlineNanos = System.nanoTime() + STATE_WAIT_NANOS;
        ObjectNode answer = ApiJson.object();
        ArrayNode rows = answer.putArray("routes");
        figures.forEach((route, counts) -> {
            Integer count = partitions.get(names.topicOf(route));
            // Asking keeps a topic under watch, so it is done only where something is or will be waiting.
            boolean missing = count != null && count == 0;
            boolean inDoubt = counts.overdue() > 0 || (missing && (route.isUserTopic() || hasWaiting(counts)));
            rows.add(row(route, counts, count, problemOf(route, counts, inDoubt, deadlineNanos)));
        });
        return ApiResponse.json(200, answer);
    }

    public ApiResponse show(ApiRequest request) {
        Route route = request.route();
        RouteStatsQuery.Figures figures = figuresOf(route, request);
        int partitions = partitionsOf(route);
        boolean inUse = isInUse(route, figures);
        if (route.isUserTopic() && !inUse) {
            directory.admit(route);
        }
        if (partitions == 0 && !inUse) {
            String nearest = suggestions.nearest(route, request.grant());
            throw new Refusal(
                    ErrorCode.NOT_FOUND,
                    "there is no route " + Refusal.quote(route)
                            + (nearest == null ? "" : "; the nearest is " + Refusal.quote(nearest)));
        }
        return ApiResponse.json(200, checkedRow(route, figures, partitions));
    }

    /** A route that has just been changed. Its counts are null while an engine cannot give them. */
    ObjectNode changed(Route route, ApiRequest request) {
        topics.expire();
        try {
            return checkedRow(route, figuresOf(route, request), partitionsOf(route));
        } catch (Refusal unavailable) {
            return row(route, RouteStatsQuery.Figures.NONE, null, directory.knownProblem(route))
                    .putNull("pending")
                    .putNull("overdue")
                    .putNull("retrying");
        }
    }

    /** Whether it has controls, or anything that waits to be delivered. */
    boolean isInUse(Route route, ApiRequest request) {
        return !controls.of(route).equals(RouteControl.NONE) || hasWaiting(figuresOf(route, request));
    }

    private boolean isInUse(Route route, RouteStatsQuery.Figures figures) {
        return !controls.of(route).equals(RouteControl.NONE) || hasWaiting(figures);
    }

    private RouteStatsQuery.Figures figuresOf(Route route, ApiRequest request) {
        return fanOut.onAllPartitions(new RouteStatsQuery(route), request)
                .getOrDefault(route, RouteStatsQuery.Figures.NONE);
    }

    private int partitionsOf(Route route) {
        return topics.current(names.topicOf(route));
    }

    /** Asking for the state of a missing topic would create it again, after an operator has removed the route. */
    private ObjectNode checkedRow(Route route, RouteStatsQuery.Figures figures, int partitions) {
        boolean ask = partitions > 0 || route.isUserTopic() || hasWaiting(figures);
        return row(route, figures, partitions, problemOf(route, figures, ask, System.nanoTime() + STATE_WAIT_NANOS));
    }

    private ObjectNode row(
            Route route, RouteStatsQuery.Figures figures, @Nullable Integer partitions, @Nullable String ofTopic) {
        String problem = ofTopic != null ? ofTopic : webhooks.problemOf(route);
        RouteControl control = controls.of(route);
        long historyMs = controls.historyMs(route);
        String state = control.paused()
                ? "paused"
                : problem != null ? "unavailable" : control.rate() != null ? "limited" : "ok";
        ObjectNode row = ApiJson.object()
                .put("route_key", route.key())
                .put("topic", names.topicOf(route))
                .put("pending", figures.pending())
                .put("overdue", figures.overdue())
                .put("retrying", figures.retrying())
                .put("next_due_at", figures.nextDueMs() == Long.MAX_VALUE ? null : Long.valueOf(figures.nextDueMs()))
                .put("state", state)
                .put("paused", control.paused())
                .put("note", control.note())
                .put("rate", control.valueOf(RouteControl.Field.RATE))
                .put("history", historyMs == 0 ? null : Durations.format(historyMs))
                .put("history_is_default", control.historyMs() == null)
                .put("partitions", partitions == null || partitions == 0 ? null : partitions);
        webhooks.addTo(row, route);
        if (figures.capped()) {
            row.put("overdue_capped", true);
        }
        return problem == null ? row : row.put("reason", problem);
    }

    /**
     * Why the route cannot deliver, or null.
     *
     * @param ask whether to ask Kafka about its topic, or only to go by what is known
     */
    private @Nullable String problemOf(Route route, RouteStatsQuery.Figures figures, boolean ask, long deadlineNanos) {
        if (figures.problem() != null) {
            return figures.problem();
        }
        return ask ? directory.awaitProblem(route, false, deadlineNanos) : directory.knownProblem(route);
    }

    private static boolean hasWaiting(RouteStatsQuery.Figures figures) {
        return figures.pending() + figures.retrying() > 0;
    }
}
