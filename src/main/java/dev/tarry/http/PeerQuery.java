package dev.tarry.http;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.ErrorCode;
import dev.tarry.schedule.Refusal;
import dev.tarry.schedule.Route;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What one instance asks another about the partitions that it holds. */
sealed interface PeerQuery {
    /** Answered with a {@link SchedulePage}. With an id, it is a look-up on one route or on each. */
    record Rows(@Nullable Route route, @Nullable ByteString id, ScheduleCursor from, long toMs, int limit)
            implements PeerQuery {}

    /** Answered with each route's count. */
    record Counts() implements PeerQuery {}

    /** Answered with each route's counts in the timeline's slots. */
    record Slots(List<Route> routes, long fromMs, long stepMs) implements PeerQuery {
        static final int LANES = 6;
        static final int COUNT = 60;
        /** Counting stops here in each slot, so that the work does not grow with what is pending. */
        static final int CAP = 100;
    }

    default ObjectNode toJson() {
        ObjectNode json = ApiJson.object();
        if (this instanceof Rows rows) {
            return json.put("kind", "rows")
                    .put("route", rows.route() == null ? null : rows.route().key())
                    .put("id", rows.id() == null ? null : Percent.encode(rows.id()))
                    .put("from", rows.from().toString())
                    .put("to", rows.toMs())
                    .put("limit", rows.limit());
        }
        if (this instanceof Slots slots) {
            slots.routes().stream().map(Route::key).forEach(json.putArray("routes")::add);
            return json.put("kind", "slots").put("from", slots.fromMs()).put("step", slots.stepMs());
        }
        return json.put("kind", "counts");
    }

    static PeerQuery fromJson(JsonNode json) {
        return switch (json.path("kind").asText()) {
            case "rows" ->
                new Rows(
                        json.hasNonNull("route") ? new Route(json.path("route").asText()) : null,
                        json.hasNonNull("id") ? Percent.decode(json.path("id").asText()) : null,
                        ScheduleCursor.parse(json.path("from").asText()),
                        json.path("to").asLong(),
                        Math.max(1, Math.min(json.path("limit").asInt(), SchedulePage.MAX_ROWS)));
            case "slots" -> {
                List<Route> routes = new ArrayList<>();
                json.path("routes").forEach(key -> routes.add(new Route(key.asText())));
                yield new Slots(
                        routes.stream().limit(Slots.LANES).toList(),
                        Math.max(0, json.path("from").asLong()),
                        Math.max(1, json.path("step").asLong()));
            }
            case "counts" -> new Counts();
            default -> throw new Refusal(ErrorCode.MALFORMED, "this instance does not know that kind of question");
        };
    }
}
