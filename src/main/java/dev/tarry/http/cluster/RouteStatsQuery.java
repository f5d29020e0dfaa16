package dev.tarry.http.cluster;

import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.access.Permission;
import dev.tarry.access.TokenGrant;
import dev.tarry.engine.query.Queries;
import dev.tarry.http.server.ApiJson;
import dev.tarry.schedule.Route;
import java.io.IOException;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * How many schedules each route has pending and overdue, when the next is due, and how many retries and replays wait. It is
 * sent as a query for counts. An engine of release 0.1 answers with the counts alone, and one of 0.2 leaves out the retries.
 *
 * @param only null for every route
 */
public record RouteStatsQuery(@Nullable Route only) implements PeerQuery<Map<Route, RouteStatsQuery.Figures>> {

    /** Counting reads the rows. After this long, a partition only tells whether a route has any that are overdue. */
    private static final long COUNTING_NANOS = TimeUnit.MILLISECONDS.toNanos(200);

    private static final long PROBLEM_WAIT_NANOS = TimeUnit.MILLISECONDS.toNanos(500);

    /**
     * @param capped whether more may be overdue than were counted
     * @param nextDueMs {@code Long.MAX_VALUE} if none is pending but paused ones
     * @param problem why an engine cannot deliver what waits
     */
    public record Figures(
            long pending,
            long overdue,
            boolean capped,
            long nextDueMs,
            long retrying,
            @Nullable String problem) {
        public static final Figures NONE = new Figures(0, 0, false, Long.MAX_VALUE, 0);

        Figures(long pending, long overdue, boolean capped, long nextDueMs, long retrying) {
            this(pending, overdue, capped, nextDueMs, retrying, null);
        }

        Figures withProblem(@Nullable String found) {
            return new Figures(pending, overdue, capped, nextDueMs, retrying, found);
        }

        Figures plus(Figures other) {
            return new Figures(
                    pending + other.pending,
                    overdue + other.overdue,
                    capped || other.capped,
                    Math.min(nextDueMs, other.nextDueMs),
                    retrying + other.retrying,
                    problem != null ? problem : other.problem);
        }
    }

    static RouteStatsQuery fromJson(JsonNode json) {
        return new RouteStatsQuery(
                json.hasNonNull("route") ? new Route(json.path("route").asText()) : null);
    }

    @Override
    public Map<Route, Figures> run(LocalQueryExecutor local, List<Integer> partitions, TokenGrant grant) {
        Queries queries = local.queries();
        Map<Route, Figures> all = new TreeMap<>(Comparator.comparing(Route::key));
        long untilMs = System.currentTimeMillis() - Queries.OVERDUE_MS;
        long endNanos = System.nanoTime() + COUNTING_NANOS;
        for (int partition : partitions) {
            queries.counts(partition).forEach((route, pending) -> {
                if (grant.allows(route) && (only == null || only.equals(route))) {
                    long most = System.nanoTime() - endNanos < 0 ? Queries.MAX_OVERDUE_COUNTED : 1;
                    long overdue = queries.countDue(partition, route, untilMs, most);
                    long nextDueMs = queries.nextDueMs(
                            partition,
                            route,
                            all.getOrDefault(route, Figures.NONE).nextDueMs());
                    all.merge(
                            route,
                            new Figures(pending, overdue, overdue == most && pending > most, nextDueMs, 0),
                            Figures::plus);
                }
            });
            queries.retryingCounts(partition).forEach((route, retrying) -> {
                if (grant.allows(route) && (only == null || only.equals(route))) {
                    all.merge(route, new Figures(0, 0, false, Long.MAX_VALUE, retrying), Figures::plus);
                }
            });
        }
        long deadlineNanos = System.nanoTime() + PROBLEM_WAIT_NANOS;
        all.replaceAll((route, figures) -> figures.overdue() + figures.retrying() == 0
                ? figures
                : figures.withProblem(queries.problemOf(route, partitions, deadlineNanos)));
        return all;
    }

    @Override
    public void requirePermission(TokenGrant grant) {
        grant.require(Permission.READ, Permission.CONTROL);
    }

    @Override
    public ObjectNode toJson() {
        return ApiJson.object()
                .put("kind", "counts")
                .put("figures", true)
                .put("route", only == null ? null : only.key());
    }

    @Override
    public void writeResult(Map<Route, Figures> all, JsonGenerator json) throws IOException {
        for (Map.Entry<Route, Figures> route : all.entrySet()) {
            json.writeObjectFieldStart(route.getKey().key());
            json.writeNumberField("pending", route.getValue().pending());
            json.writeNumberField("overdue", route.getValue().overdue());
            json.writeBooleanField("capped", route.getValue().capped());
            json.writeNumberField("next", route.getValue().nextDueMs());
            json.writeNumberField("retrying", route.getValue().retrying());
            json.writeStringField("problem", route.getValue().problem());
            json.writeEndObject();
        }
    }

    @Override
    public void addResult(Map<Route, Figures> total, JsonNode fromPeer) {
        for (Map.Entry<String, JsonNode> route : fromPeer.properties()) {
            JsonNode json = route.getValue();
            Figures figures = json.isNumber()
                    ? new Figures(json.asLong(), 0, true, Long.MAX_VALUE, 0)
                    : new Figures(
                            json.path("pending").asLong(),
                            json.path("overdue").asLong(),
                            json.path("capped").asBoolean(),
                            json.path("next").asLong(),
                            json.path("retrying").asLong(),
                            json.path("problem").textValue());
            total.merge(new Route(route.getKey()), figures, Figures::plus);
        }
    }
}
