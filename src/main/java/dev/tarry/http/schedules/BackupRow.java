package dev.tarry.http.schedules;

import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.format.CommandJson;
import dev.tarry.format.InternalCommand;
import dev.tarry.http.server.ApiJson;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.ValueChecks;
import dev.tarry.schedule.text.Times;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** The lines that {@code tarry export --all} writes besides schedules. Each has one of these as its {@code kind}. */
public enum BackupRow {
    ROUTE,
    RETRY,
    REMEMBERED;

    /** Takes the last two. A route's controls have their own endpoint. */
    public static final String PATH = "/internal/restore";

    private static final Pattern HAS_KIND = Pattern.compile("\"kind\"\\s*:\\s*\"(route|retry|remembered)\"");
    private static final ObjectMapper JSON = new ObjectMapper();

    public String kind() {
        return name().toLowerCase(Locale.ROOT);
    }

    /** Null for any other line, which may not be JSON at all. */
    public static @Nullable BackupRow of(byte[] line) {
        if (!HAS_KIND.matcher(new String(line, StandardCharsets.ISO_8859_1)).find()) {
            return null;
        }
        try {
            String kind = parse(line).path("kind").asText();
            return Arrays.stream(values())
                    .filter(row -> row.kind().equals(kind))
                    .findFirst()
                    .orElse(null);
        } catch (Refusal notJson) {
            return null;
        }
    }

    public static ObjectNode parse(byte[] line) {
        try {
            if (JSON.readTree(line) instanceof ObjectNode object) {
                return object;
            }
            throw Refusal.malformed("the line is not a JSON object");
        } catch (IOException e) {
            throw Refusal.malformed("the line is not valid JSON");
        }
    }

    /** The command that brings back a retry or a remembered id. Its due time is that of the next attempt, or of the expiry. */
    public static InternalCommand toCommand(byte[] line, Limits limits, long nowMs) {
        ObjectNode json = parse(line);
        String kind = json.path("kind").asText();
        long dueAtMs = Times.parseMs(json.path("due_at").asText(), null);
        if (dueAtMs - nowMs > limits.delayMs()) {
            throw new Refusal(ErrorCode.TOO_FAR, "due_at is further ahead than limits.delay");
        }
        boolean isRetry = json.path("source").asText().equals("retry");
        int attempt =
                (int) ValueChecks.checkRange("attempt", json.path("attempt").asLong(1), 1, Integer.MAX_VALUE);
        long occurrence =
                ValueChecks.checkRange("occurrence", json.path("occurrence").asLong(), 0, Long.MAX_VALUE);
        json.remove(List.of("kind", "source", "attempt"));
        if (kind.equals(REMEMBERED.kind())) {
            json.put("fire_at", dueAtMs);
        } else if (!kind.equals(RETRY.kind())) {
            throw Refusal.malformed("kind is not retry or remembered");
        }
        if (!(new CommandJson(limits).read(ApiJson.write(json), warning -> {}) instanceof Command.Submit submit)
                || submit.id() == null
                || submit.timing().fireAtMs() == null) {
            throw Refusal.malformed(
                    "a " + kind + " line needs an id and its times, as 'tarry export --all' writes them");
        } else if (submit.route().isConnection() || (isRetry && submit.route().isUserTopic())) {
            throw Refusal.forbidden("the route " + Refusal.quote(submit.route()) + " cannot have this line");
        } else if (kind.equals(REMEMBERED.kind())) {
            return new InternalCommand.Remember(submit.route(), submit.id(), dueAtMs);
        }
        Delivery delivery = new Delivery(
                submit.route(), submit.id(), submit.message(), submit.timing().fireAtMs(), occurrence, attempt);
        return isRetry
                ? new InternalCommand.Retry(delivery, Math.max(0, dueAtMs - nowMs))
                : new InternalCommand.Replay(delivery);
    }
}
