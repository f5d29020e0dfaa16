package dev.tarry.http.routes;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.controls.RouteControl;
import dev.tarry.error.Refusal;
import dev.tarry.error.SpellingSuggestions;
import dev.tarry.http.server.ApiJson;
import dev.tarry.schedule.Rate;
import dev.tarry.schedule.ValueChecks;
import dev.tarry.schedule.text.Durations;
import java.time.Duration;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * The body of a request that changes a route.
 *
 * @param fields each new value as it is stored, or empty for the field's default
 */
public record RoutePatch(
        Map<RouteControl.Field, Optional<String>> fields,
        @Nullable Integer partitions) {
    public static final List<String> NAMES = List.of("paused", "note", "rate", "history", "partitions");
    private static final int MAX_NOTE_CHARS = 500;
    private static final int MAX_PARTITIONS = 1_000;
    private static final long MIN_HISTORY_MS = 1_000;
    private static final long MAX_HISTORY_MS = Duration.ofDays(36_500).toMillis();

    /** @throws Refusal at the first field that is wrong */
    public static RoutePatch read(byte[] body) {
        JsonNode json = ApiJson.readSmall(body);
        if (!json.isObject()) {
            throw Refusal.malformed(
                    "the body is not a JSON object; send one such as {\"paused\":true}, or {} to create the route");
        }
        Map<String, Optional<String>> given = new HashMap<>();
        for (Map.Entry<String, JsonNode> field : json.properties()) {
            String name = field.getKey().toLowerCase(Locale.ROOT);
            if (!NAMES.contains(name)) {
                throw Refusal.malformed("a route has no field " + Refusal.quote(field.getKey())
                        + " to change; the nearest is " + SpellingSuggestions.nearest(name, NAMES));
            } else if (field.getValue().isContainerNode()) {
                throw Refusal.malformed(name + " is a list or an object; give a single value");
            } else if (given.put(
                            name,
                            Optional.of(field.getValue().asText("").strip()).filter(text -> !text.isEmpty()))
                    != null) {
                throw Refusal.malformed(name + " is given twice; keep one");
            }
        }
        Map<RouteControl.Field, Optional<String>> fields = new EnumMap<>(RouteControl.Field.class);
        for (RouteControl.Field field : RouteControl.Field.values()) {
            Optional<String> text = given.get(field.text());
            if (text != null) {
                fields.put(field, Optional.ofNullable(stored(field, text.orElse(null))));
            }
        }
        if (Optional.empty().equals(fields.get(RouteControl.Field.PAUSED))) {
            // The note gave the reason for the pause.
            fields.putIfAbsent(RouteControl.Field.NOTE, Optional.empty());
        }
        return new RoutePatch(
                fields,
                given.getOrDefault("partitions", Optional.empty())
                        .map(RoutePatch::partitions)
                        .orElse(null));
    }

    /** Each field that it names, with the new value in one spelling, which {@link #read} takes. */
    public Map<String, String> describe() {
        Map<String, String> described = new LinkedHashMap<>();
        fields.forEach((field, stored) -> described.put(
                field.text(),
                switch (field) {
                    case PAUSED -> stored.orElse("false");
                    case NOTE -> stored.orElse("");
                    case RATE -> stored.orElse("none");
                    case HISTORY ->
                        stored.map(ms -> ms.equals("0") ? "none" : Durations.format(Long.parseLong(ms)))
                                .orElse("default");
                }));
        if (partitions != null) {
            described.put("partitions", partitions.toString());
        }
        return described;
    }

    boolean sets(RouteControl.Field field) {
        return fields.getOrDefault(field, Optional.empty()).isPresent();
    }

    RouteControl applyTo(RouteControl control) {
        RouteControl changed = control;
        for (Map.Entry<RouteControl.Field, Optional<String>> field : fields.entrySet()) {
            changed = changed.with(field.getKey(), field.getValue().orElse(null));
        }
        return changed;
    }

    private static @Nullable String stored(RouteControl.Field field, @Nullable String text) {
        return switch (field) {
            case PAUSED -> ValueChecks.parseFlag("paused", String.valueOf(text)) ? "true" : null;
            case NOTE -> {
                if (text != null && text.length() > MAX_NOTE_CHARS) {
                    throw Refusal.tooLarge(
                            "the note has " + text.length() + " characters; use at most " + MAX_NOTE_CHARS);
                }
                yield text;
            }
            case RATE ->
                text == null || text.equalsIgnoreCase("none")
                        ? null
                        : Rate.parse(text).toString();
            case HISTORY ->
                text == null || text.equalsIgnoreCase("none")
                        ? "0"
                        : text.equalsIgnoreCase("default") ? null : Long.toString(historyMs(text));
        };
    }

    private static long historyMs(String text) {
        long ms = Durations.parseMs(text);
        if (ms < MIN_HISTORY_MS || ms > MAX_HISTORY_MS) {
            throw Refusal.badTime(
                    "history is " + Durations.format(ms) + "; use 1s to 36500d, such as 7d, or null for none");
        }
        return ms;
    }

    private static int partitions(String text) {
        if (!text.matches("\\d{1,9}(\\.0)?")) {
            throw ValueChecks.notInRange("partitions", text, 1, MAX_PARTITIONS);
        }
        return (int) ValueChecks.checkRange("partitions", Long.parseLong(text.replace(".0", "")), 1, MAX_PARTITIONS);
    }
}
