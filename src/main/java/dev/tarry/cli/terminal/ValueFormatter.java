package dev.tarry.cli.terminal;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.format.CommandJson;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.text.Durations;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.Base64;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Formats the API's JSON values for people. */
public final class ValueFormatter {
    public static final DateTimeFormatter TIME =
            DateTimeFormatter.ofPattern("uuuu-MM-dd'T'HH:mm:ss.SSS'Z'").withZone(ZoneOffset.UTC);

    private static final int SHORT_CHARS = 60;

    private ValueFormatter() {}

    /** A field that comes as {@code name} or {@code name_base64}: its text, or its base64 if it is binary. */
    public static String bytes(JsonNode object, String name) {
        String base64 = object.path(name + "_base64").textValue();
        if (base64 == null) {
            return object.hasNonNull(name) ? object.path(name).asText() : "(null)";
        }
        String text = ByteString.wrap(Base64.getDecoder().decode(base64)).text();
        return text != null ? text : "base64:" + base64;
    }

    public static ByteString id(JsonNode object) {
        return Objects.requireNonNullElse(CommandJson.readBytes(object, "id"), ByteString.EMPTY);
    }

    /** A value for a command that a message suggests, or the placeholder if a shell would need it quoted. */
    public static String argument(@Nullable String value, String placeholder) {
        return value != null && value.matches("\\w[\\w./:@+,-]{0,99}") ? value : placeholder;
    }

    /** How a schedule repeats, on one line; a dash if it does not. */
    public static String repetition(JsonNode schedule) {
        if (schedule.has("every")) {
            return "every " + schedule.path("every").asText();
        } else if (schedule.has("rrule")) {
            return schedule.path("rrule").asText().replaceAll("\\R", " ");
        }
        String dialect = schedule.path("cron_dialect").asText("crontab");
        return schedule.path("cron").asText("-") + (dialect.equals("crontab") ? "" : " (" + dialect + ")");
    }

    /** A route's count, with a plus sign if counting stopped early. */
    public static String overdue(JsonNode route) {
        return route.path("overdue").asText("-") + (route.has("overdue_capped") ? "+" : "");
    }

    public static String shortened(String text) {
        return text.codePointCount(0, text.length()) <= SHORT_CHARS
                ? text
                : text.substring(0, text.offsetByCodePoints(0, SHORT_CHARS)) + "...";
    }

    public static String time(JsonNode epochMs) {
        return epochMs.isNumber() ? TIME.format(Instant.ofEpochMilli(epochMs.asLong())) : epochMs.asText();
    }

    /** Such as "2030-01-01T09:00:00.000Z (in 2h)". */
    public static String timeAndFromNow(JsonNode epochMs) {
        return time(epochMs) + " (" + fromNow(epochMs) + ")";
    }

    /** When a write's schedule is next due, or null if none is. An engine of release 0.2 leaves out the spread. */
    public static @Nullable String nextDue(JsonNode answer) {
        if (answer.has("due_at")) {
            return timeAndFromNow(answer.path("due_at"));
        }
        return answer.has("fire_at") ? timeAndFromNow(answer.path("fire_at")) + ", plus any spread" : null;
    }

    public static String fromNow(JsonNode epochMs) {
        long aheadMs = epochMs.asLong() - System.currentTimeMillis();
        long distanceMs = Math.abs(aheadMs);
        long unitMs = distanceMs >= 86_400_000 ? 3_600_000 : distanceMs >= 3_600_000 ? 60_000 : 1000;
        String rounded = Durations.format(distanceMs / unitMs * unitMs);
        return distanceMs < 1000 ? "now" : aheadMs > 0 ? "in " + rounded : rounded + " ago";
    }
}
