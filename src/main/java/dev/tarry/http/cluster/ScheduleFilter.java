package dev.tarry.http.cluster;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.format.CommandJson;
import dev.tarry.http.server.PercentEncoding;
import dev.tarry.http.server.QueryParams;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.store.entry.Entry;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * The filters of a list that no index serves, so that a page has to scan for them.
 *
 * @param brief whether rows leave out the payload, key and headers
 */
public record ScheduleFilter(
        @Nullable ByteString idPrefix, boolean repeating, boolean brief, Listed listed, SkippedRows skipped) {
    static final ScheduleFilter NONE = new ScheduleFilter(null, false, false, Listed.SCHEDULES, SkippedRows.NONE);
    static final String RETRYING_KIND = "retrying-rows";
    static final String REMEMBERED_KIND = "remembered-rows";

    /** What the rows are. */
    public enum Listed {
        SCHEDULES("filtered-rows"),
        RETRIES(RETRYING_KIND),
        REMEMBERED_IDS(REMEMBERED_KIND);

        private final String queryKind;

        Listed(String queryKind) {
            this.queryKind = queryKind;
        }
    }

    public boolean listsSchedules() {
        return listed == Listed.SCHEDULES;
    }

    public static ScheduleFilter of(QueryParams query, Listed listed, SkippedRows skipped) {
        return new ScheduleFilter(
                query.bytes("id_prefix"), query.flag("repeating"), query.flag("brief"), listed, skipped);
    }

    static ScheduleFilter fromJson(JsonNode json) {
        return new ScheduleFilter(
                json.hasNonNull("prefix")
                        ? PercentEncoding.decode(json.path("prefix").asText())
                        : null,
                json.path("repeating").asBoolean(),
                json.path("brief").asBoolean(),
                Arrays.stream(Listed.values())
                        .filter(listed ->
                                listed.queryKind.equals(json.path("kind").asText()))
                        .findFirst()
                        .orElse(Listed.SCHEDULES),
                SkippedRows.parse(json.path("skip").asText()));
    }

    /**
     * An older engine would ignore a field that it does not know, so the query gets a kind that it refuses. It may ignore
     * {@code skip}, since the reader drops those rows too.
     */
    ObjectNode addTo(ObjectNode query) {
        return equals(NONE)
                ? query
                : query.put("kind", listed.queryKind)
                        .put("prefix", idPrefix == null ? null : PercentEncoding.encode(idPrefix))
                        .put("repeating", repeating)
                        .put("brief", brief)
                        .put("skip", skipped.toText());
    }

    boolean matches(Schedule schedule) {
        return (!repeating || schedule.recurrence() != null)
                && hasPrefix(schedule.id().array())
                && (schedule.recurrence() == null
                        || !skipped.has(schedule.route().key(), schedule.id(), 0));
    }

    boolean matches(Delivery delivery) {
        return (!repeating || delivery.occurrence() > 0)
                && hasPrefix(delivery.id().array())
                && !skipped.has(delivery.route().key(), delivery.id(), delivery.dueAtMs());
    }

    boolean matches(Entry.RememberedId remembered) {
        return !repeating && hasPrefix(remembered.id().array());
    }

    byte[] row(Entry.RememberedId remembered) {
        return briefRow(remembered.id(), remembered.route(), remembered.untilMs(), json -> {});
    }

    byte[] row(Entry.Redelivery waiting) {
        Delivery delivery = waiting.delivery();
        return brief
                ? briefRow(delivery.id(), delivery.route(), waiting.fireAtMs(), json -> {
                    json.writeNumberField("fire_at", delivery.dueAtMs());
                    json.writeNumberField("attempt", delivery.attempt());
                })
                : CommandJson.object(
                        json -> CommandJson.writeWaiting(json, delivery, waiting.fireAtMs(), waiting.retry()));
    }

    byte[] row(Schedule schedule) {
        return brief
                ? briefRow(
                        schedule.id(),
                        schedule.route(),
                        schedule.dueAtMs(),
                        json -> json.writeBooleanField("repeats", schedule.recurrence() != null))
                : CommandJson.write(schedule);
    }

    private boolean hasPrefix(byte[] id) {
        return idPrefix == null
                || Arrays.equals(id, 0, Math.min(id.length, idPrefix.size()), idPrefix.array(), 0, idPrefix.size());
    }

    private static byte[] briefRow(ByteString id, Route route, long dueAtMs, CommandJson.Body more) {
        return CommandJson.object(json -> {
            CommandJson.writeBytes(json, "id", id);
            json.writeStringField("route_key", route.key());
            json.writeNumberField("due_at", dueAtMs);
            more.writeTo(json);
        });
    }
}
