package dev.tarry.http.schedules;

import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.audit.AuditedAction;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.http.cluster.PeerQuery;
import dev.tarry.http.cluster.PeerQuery.Slots;
import dev.tarry.http.cluster.QueryFanOut;
import dev.tarry.http.cluster.ScheduleCursor;
import dev.tarry.http.cluster.ScheduleFilter;
import dev.tarry.http.cluster.SchedulePage;
import dev.tarry.http.cluster.SkippedRows;
import dev.tarry.http.server.ApiJson;
import dev.tarry.http.server.ApiRequest;
import dev.tarry.http.server.ApiResponse;
import dev.tarry.http.server.QueryParams;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.text.Durations;
import dev.tarry.schedule.text.Times;
import dev.tarry.store.entry.QueuePosition;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Handles the queries about pending schedules, for the whole cluster. */
public final class ScheduleQueryHandler {
    private static final int DEFAULT_ROWS = 100;

    /** A list with payloads that asks for pages of this size is audited as an export. */
    private static final int EXPORTED_ROWS = 200;

    private static final List<String> STATES = List.of("", "paused", "retrying", "remembered");
    private static final ScheduleCursor START = new ScheduleCursor(0, 0, 0);

    private final QueryFanOut fanOut;
    private final HistoryHandler history;

    public ScheduleQueryHandler(QueryFanOut fanOut, HistoryHandler history) {
        this.fanOut = fanOut;
        this.history = history;
    }

    public ApiResponse show(ApiRequest request) {
        byte[] found = find(request);
        if (found == null) {
            throw notFound(request, "");
        }
        return ApiResponse.json(200, found);
    }

    /** The schedule that the request names, as JSON, if it is pending. */
    byte @Nullable [] find(ApiRequest request) {
        return find(request.route(), request.id(), request);
    }

    byte @Nullable [] find(Route route, ByteString id, ApiRequest request) {
        List<byte[]> found = page(new PeerQuery.Rows(route, id, START, Long.MAX_VALUE, 1), request)
                .rows();
        return found.isEmpty() ? null : found.get(0);
    }

    static Refusal notFound(ApiRequest request, String hint) {
        return new Refusal(
                ErrorCode.NOT_FOUND,
                "nothing is pending with the id " + Refusal.quote(request.id()) + " on the route "
                        + Refusal.quote(request.route())
                        + (hint.isEmpty() ? "; it has fired, was cancelled or was never accepted" : hint));
    }

    public ApiResponse list(ApiRequest request) {
        return list(request, SkippedRows.NONE);
    }

    public ApiResponse listUnseen(ApiRequest request) {
        return list(request, SkippedRows.parse(new String(request.body(), StandardCharsets.US_ASCII)));
    }

    private ApiResponse list(ApiRequest request, SkippedRows skipped) {
        QueryParams query = request.query();
        String cursor = query.text("cursor");
        String state = Objects.requireNonNullElse(query.text("state"), "").toLowerCase(Locale.ROOT);
        if (!STATES.contains(state)) {
            throw Refusal.malformed("the parameter state cannot be " + Refusal.quote(state)
                    + "; use paused, retrying or remembered, or leave it out");
        }
        long offsetMs = state.equals("paused") ? QueuePosition.PAUSED_MS : 0;
        ScheduleCursor from = new ScheduleCursor(offsetMs + time(query.text("from"), 0), 0, 0);
        ScheduleCursor resumed = cursor == null ? START : ScheduleCursor.parse(cursor);
        PeerQuery.Rows rows = new PeerQuery.Rows(
                request.routeFilter(),
                query.id(),
                resumed.isBefore(from) ? from : resumed,
                offsetMs + time(query.text("to"), Long.MAX_VALUE - offsetMs),
                query.count("limit", DEFAULT_ROWS, SchedulePage.MAX_ROWS),
                ScheduleFilter.of(
                        query,
                        switch (state) {
                            case "retrying" -> ScheduleFilter.Listed.RETRIES;
                            case "remembered" -> ScheduleFilter.Listed.REMEMBERED_IDS;
                            default -> ScheduleFilter.Listed.SCHEDULES;
                        },
                        skipped));
        SchedulePage page = page(rows, request);
        if (!from.isBefore(resumed) && rows.id() == null && !rows.filter().brief() && rows.limit() >= EXPORTED_ROWS) {
            request.audit().log(AuditedAction.export(rows.route()), "started");
        }
        List<byte[]> found = rows.filter().repeating() && rows.filter().listsSchedules()
                ? page.rows().stream().map(history::withLastRun).toList()
                : page.rows();
        return ApiResponse.page("schedules", found, page.cursor());
    }

    public ApiResponse timeline(ApiRequest request) {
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
