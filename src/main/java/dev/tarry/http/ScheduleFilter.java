package dev.tarry.http;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.format.JsonForm;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Schedule;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * The filters of a list that no index serves, so that a page has to scan for them.
 *
 * @param brief whether rows leave out the payload, key and headers
 */
record ScheduleFilter(@Nullable ByteString idPrefix, boolean repeating, boolean brief) {
    static final ScheduleFilter NONE = new ScheduleFilter(null, false, false);

    static ScheduleFilter of(QueryParams query) {
        return new ScheduleFilter(query.bytes("id_prefix"), query.flag("repeating"), query.flag("brief"));
    }

    static ScheduleFilter fromJson(JsonNode json) {
        return new ScheduleFilter(
                json.hasNonNull("prefix") ? Percent.decode(json.path("prefix").asText()) : null,
                json.path("repeating").asBoolean(),
                json.path("brief").asBoolean());
    }

    /** An engine of release 0.1 would ignore these fields, so the query gets a kind that it refuses. */
    ObjectNode addTo(ObjectNode query) {
        return equals(NONE)
                ? query
                : query.put("kind", "filtered-rows")
                        .put("prefix", idPrefix == null ? null : Percent.encode(idPrefix))
                        .put("repeating", repeating)
                        .put("brief", brief);
    }

    boolean matches(Schedule schedule) {
        byte[] id = schedule.id().array();
        return (!repeating || schedule.recurrence() != null)
                && (idPrefix == null
                        || Arrays.equals(
                                id, 0, Math.min(id.length, idPrefix.size()), idPrefix.array(), 0, idPrefix.size()));
    }

    byte[] row(Schedule schedule) {
        return !brief
                ? JsonForm.write(schedule)
                : JsonForm.object(json -> {
                    JsonForm.writeBytes(json, "id", schedule.id());
                    json.writeStringField("route_key", schedule.route().key());
                    json.writeNumberField("due_at", schedule.dueAtMs());
                });
    }
}
