package dev.tarry.http.cluster;

import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the earliest of the schedules that it is offered, within a count and a size. It remembers the earliest one that
 * was left out, here or by a peer: the page is complete up to there, and the next page starts there.
 */
public final class SchedulePage {
    public static final int MAX_ROWS = 1000;
    public static final int MAX_BYTES = 4 << 20;

    private final int limit;
    /** Each schedule in its JSON form, so that a field which only a newer peer knows is passed on. */
    private final NavigableMap<ScheduleCursor, byte[]> rows = new TreeMap<>();

    private long bytes;
    private @Nullable ScheduleCursor firstLeftOut;

    SchedulePage(int limit) {
        this.limit = limit;
    }

    boolean wants(ScheduleCursor position) {
        return firstLeftOut == null || position.isBefore(firstLeftOut);
    }

    /** No schedule due after this can still get in. */
    long lastWantedMs() {
        return firstLeftOut == null ? Long.MAX_VALUE : firstLeftOut.dueAtMs();
    }

    void offer(ScheduleCursor position, byte[] json) {
        if (wants(position) && rows.putIfAbsent(position, json) == null) {
            bytes += json.length;
            while (rows.size() > limit || (bytes > MAX_BYTES && rows.size() > 1)) {
                endBefore(rows.lastKey());
            }
        }
    }

    public List<byte[]> rows() {
        return List.copyOf(rows.values());
    }

    /** Where the next page starts, or null if this is the last. */
    public @Nullable String cursor() {
        return firstLeftOut == null ? null : firstLeftOut.toString();
    }

    void writeForPeer(JsonGenerator json) throws IOException {
        json.writeStringField("horizon", cursor());
        json.writeObjectFieldStart("rows");
        for (Map.Entry<ScheduleCursor, byte[]> row : rows.entrySet()) {
            json.writeFieldName(row.getKey().toString());
            json.writeUTF8String(row.getValue(), 0, row.getValue().length);
        }
        json.writeEndObject();
    }

    void addFromPeer(JsonNode page) {
        if (page.hasNonNull("horizon")) {
            endBefore(ScheduleCursor.parse(page.path("horizon").asText()));
        }
        for (Map.Entry<String, JsonNode> row : page.path("rows").properties()) {
            offer(ScheduleCursor.parse(row.getKey()), row.getValue().asText().getBytes(StandardCharsets.UTF_8));
        }
    }

    /** Leaves out this position and all after it. */
    void endBefore(ScheduleCursor position) {
        if (wants(position)) {
            firstLeftOut = position;
            Map<ScheduleCursor, byte[]> later = rows.tailMap(position, true);
            later.values().forEach(json -> bytes -= json.length);
            later.clear();
        }
    }
}
