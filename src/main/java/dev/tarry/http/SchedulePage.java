package dev.tarry.http;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import com.fasterxml.jackson.databind.util.RawValue;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the earliest of the schedules that it is offered, within a count and a size. Its horizon is the earliest place
 * that was left out, here or at a source: the page is complete up to there, and the next one starts there.
 */
final class SchedulePage {
    static final int MAX_ROWS = 1000;
    static final int MAX_BYTES = 4 << 20;

    private final int limit;
    private final NavigableMap<ScheduleCursor, String> rows = new TreeMap<>();
    private long chars;
    private @Nullable ScheduleCursor horizon;

    SchedulePage(int limit) {
        this.limit = limit;
    }

    boolean wants(ScheduleCursor cursorAt) {
        return horizon == null || cursorAt.isBefore(horizon);
    }

    /** No schedule due after this can still get in. */
    long lastWantedMs() {
        return horizon == null ? Long.MAX_VALUE : horizon.dueAtMs();
    }

    void offer(ScheduleCursor cursorAt, String json) {
        if (wants(cursorAt) && rows.putIfAbsent(cursorAt, json) == null) {
            chars += json.length();
            while (rows.size() > limit || (chars > MAX_BYTES && rows.size() > 1)) {
                endBefore(rows.lastKey());
            }
        }
    }

    /** Takes in what {@link #forMerging} wrote on another instance, or on this one. */
    void merge(JsonNode other) {
        if (other.hasNonNull("horizon")) {
            endBefore(ScheduleCursor.parse(other.path("horizon").asText()));
        }
        for (Map.Entry<String, JsonNode> row : other.path("rows").properties()) {
            offer(ScheduleCursor.parse(row.getKey()), row.getValue().asText());
        }
    }

    ObjectNode forMerging() {
        ObjectNode page = ApiJson.object().put("horizon", cursor());
        ObjectNode byPlace = page.putObject("rows");
        rows.forEach((cursorAt, json) -> byPlace.put(cursorAt.toString(), json));
        return page;
    }

    ObjectNode forUsers() {
        ObjectNode page = ApiJson.object();
        rows.values().stream().map(RawValue::new).forEach(page.putArray("schedules")::addRawValue);
        return page.put("cursor", cursor());
    }

    private @Nullable String cursor() {
        return horizon == null ? null : horizon.toString();
    }

    private void endBefore(ScheduleCursor cursorAt) {
        if (wants(cursorAt)) {
            horizon = cursorAt;
            Map<ScheduleCursor, String> later = rows.tailMap(cursorAt, true);
            later.values().forEach(json -> chars -= json.length());
            later.clear();
        }
    }
}
