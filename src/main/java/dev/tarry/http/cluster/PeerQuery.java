package dev.tarry.http.cluster;

import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.access.Permission;
import dev.tarry.access.TokenGrant;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.http.server.ApiJson;
import dev.tarry.http.server.PercentEncoding;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Route;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * A query about some partitions, which this instance runs on its own and sends to the instances that hold the others.
 * The JSON of queries and results is exchanged with older versions of Tarry, so it must not change.
 *
 * @param <R> the result, which is mutable so that the peers' can be added to the local one
 */
public interface PeerQuery<R> {
    /** What every version answers to a query from a later one. */
    String UNKNOWN_KIND = "this instance does not know that kind of query";

    R run(LocalQueryExecutor local, List<Integer> partitions, TokenGrant grant);

    /** Any caller can send what an instance sends to its peers, so a peer checks the token's permissions itself. */
    default void requirePermission(TokenGrant grant) {
        grant.require(Permission.READ);
    }

    ObjectNode toJson();

    /** Writes a result's fields for the peer that asked. */
    void writeResult(R result, JsonGenerator json) throws IOException;

    /** Adds what {@link #writeResult} wrote on a peer. */
    void addResult(R total, JsonNode fromPeer);

    static PeerQuery<?> fromJson(JsonNode json) {
        return switch (json.path("kind").asText()) {
            case "rows", "filtered-rows", ScheduleFilter.RETRYING_KIND, ScheduleFilter.REMEMBERED_KIND ->
                new Rows(
                        json.hasNonNull("route") ? new Route(json.path("route").asText()) : null,
                        json.hasNonNull("id")
                                ? PercentEncoding.decode(json.path("id").asText())
                                : null,
                        ScheduleCursor.parse(json.path("from").asText()),
                        json.path("to").asLong(),
                        Math.max(1, Math.min(json.path("limit").asInt(), SchedulePage.MAX_ROWS)),
                        ScheduleFilter.fromJson(json));
            case "slots" -> {
                List<Route> routes = new ArrayList<>();
                json.path("routes").forEach(key -> routes.add(new Route(key.asText())));
                yield new Slots(
                        routes.stream().limit(Slots.MAX_ROUTES).toList(),
                        Math.max(0, json.path("from").asLong()),
                        Math.max(1, json.path("step").asLong()));
            }
            case "counts" -> json.has("figures") ? RouteStatsQuery.fromJson(json) : new Counts();
            case RetryCountQuery.KIND -> RetryCountQuery.fromJson(json);
            case "activity" -> new ActivityQuery();
            case "outcome" ->
                new OutcomeQuery(
                        json.path("internal").asBoolean(),
                        Math.max(0, json.path("offset").asLong()));
            default -> throw new Refusal(ErrorCode.MALFORMED, UNKNOWN_KIND);
        };
    }

    /** A page of schedules. With an id, it is a look-up on one route or on each. */
    record Rows(
            @Nullable Route route,
            @Nullable ByteString id,
            ScheduleCursor from,
            long toMs,
            int limit,
            ScheduleFilter filter)
            implements PeerQuery<SchedulePage> {
        public Rows(@Nullable Route route, @Nullable ByteString id, ScheduleCursor from, long toMs, int limit) {
            this(route, id, from, toMs, limit, ScheduleFilter.NONE);
        }

        /** A change or a firing looks its schedule up first. */
        @Override
        public void requirePermission(TokenGrant grant) {
            if (route == null || id == null || !filter.listsSchedules() || !grant.has(Permission.SCHEDULE)) {
                grant.require(Permission.READ);
            }
        }

        @Override
        public SchedulePage run(LocalQueryExecutor local, List<Integer> partitions, TokenGrant grant) {
            return local.page(this, partitions, grant);
        }

        @Override
        public ObjectNode toJson() {
            return filter.addTo(ApiJson.object()
                    .put("kind", "rows")
                    .put("route", route == null ? null : route.key())
                    .put("id", id == null ? null : PercentEncoding.encode(id))
                    .put("from", from.toString())
                    .put("to", toMs)
                    .put("limit", limit));
        }

        @Override
        public void writeResult(SchedulePage page, JsonGenerator json) throws IOException {
            page.writeForPeer(json);
        }

        @Override
        public void addResult(SchedulePage total, JsonNode fromPeer) {
            total.addFromPeer(fromPeer);
        }
    }

    /** How many schedules each route has pending. */
    record Counts() implements PeerQuery<Map<Route, Long>> {
        @Override
        public Map<Route, Long> run(LocalQueryExecutor local, List<Integer> partitions, TokenGrant grant) {
            return local.counts(partitions, grant);
        }

        @Override
        public ObjectNode toJson() {
            return ApiJson.object().put("kind", "counts");
        }

        @Override
        public void writeResult(Map<Route, Long> counts, JsonGenerator json) throws IOException {
            for (Map.Entry<Route, Long> count : counts.entrySet()) {
                json.writeNumberField(count.getKey().key(), count.getValue());
            }
        }

        @Override
        public void addResult(Map<Route, Long> total, JsonNode fromPeer) {
            fromPeer.properties()
                    .forEach(count -> total.merge(
                            new Route(count.getKey()), count.getValue().asLong(), Long::sum));
        }
    }

    /** How many schedules of each route are due in each slot of the console's timeline. */
    record Slots(List<Route> routes, long fromMs, long stepMs) implements PeerQuery<Map<Route, int[]>> {
        public static final int MAX_ROUTES = 6;
        public static final int COUNT = 60;
        /** Counting stops here in each slot, so that the work does not grow with what is pending. */
        public static final int CAP = 100;

        @Override
        public Map<Route, int[]> run(LocalQueryExecutor local, List<Integer> partitions, TokenGrant grant) {
            return local.slots(this, partitions, grant);
        }

        @Override
        public ObjectNode toJson() {
            ObjectNode json = ApiJson.object();
            routes.stream().map(Route::key).forEach(json.putArray("routes")::add);
            return json.put("kind", "slots").put("from", fromMs).put("step", stepMs);
        }

        @Override
        public void writeResult(Map<Route, int[]> counts, JsonGenerator json) throws IOException {
            for (Map.Entry<Route, int[]> route : counts.entrySet()) {
                json.writeFieldName(route.getKey().key());
                json.writeArray(route.getValue(), 0, COUNT);
            }
        }

        @Override
        public void addResult(Map<Route, int[]> total, JsonNode fromPeer) {
            total.forEach((route, counts) -> {
                for (int slot = 0; slot < COUNT; slot++) {
                    counts[slot] = Math.min(
                            CAP,
                            counts[slot] + fromPeer.path(route.key()).path(slot).asInt());
                }
            });
        }
    }
}
