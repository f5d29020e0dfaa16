package dev.tarry.controls;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.tarry.error.Refusal;
import dev.tarry.format.CommandJson;
import dev.tarry.format.LaterFormatException;
import dev.tarry.schedule.Route;
import java.io.IOException;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * A record of the controls topic. Its key is {@code field:route}, and its value {@code {"version":1,"value":"…"}}.
 *
 * @param value null in a tombstone, which gives the field its default
 */
public record ControlRecord(
        Route route, RouteControl.Field field, @Nullable String value) {
    private static final int VERSION = 1;
    private static final ObjectMapper JSON = new ObjectMapper();

    /**
     * Null for a field that only a later release knows.
     *
     * @throws IllegalArgumentException if Tarry did not write it
     * @throws LaterFormatException if this release cannot obey it
     */
    static @Nullable ControlRecord read(byte @Nullable [] key, byte @Nullable [] value) {
        String[] parts = new String(key == null ? new byte[0] : key, UTF_8).split(":", 2);
        try {
            Route route = new Route(parts.length == 2 ? parts[1] : "");
            RouteControl.Field field = Arrays.stream(RouteControl.Field.values())
                    .filter(known -> known.text().equals(parts[0]))
                    .findFirst()
                    .orElse(null);
            if (field == null || value == null) {
                return field == null ? null : new ControlRecord(route, field, null);
            }
            JsonNode json = JSON.readTree(value);
            if (json.path("version").asInt() > VERSION) {
                throw new LaterFormatException(
                        "A record on the controls topic", json.path("version").asInt(), VERSION);
            }
            String text = json.required("value").asText();
            return new ControlRecord(
                    route, field, RouteControl.NONE.with(field, text).valueOf(field));
        } catch (IOException | Refusal e) {
            throw new IllegalArgumentException(e);
        }
    }

    public byte[] keyBytes() {
        return (field.text() + ":" + route.key()).getBytes(UTF_8);
    }

    public byte @Nullable [] valueBytes() {
        return value == null
                ? null
                : CommandJson.object(json -> {
                    json.writeNumberField("version", VERSION);
                    json.writeStringField("value", value);
                });
    }
}
