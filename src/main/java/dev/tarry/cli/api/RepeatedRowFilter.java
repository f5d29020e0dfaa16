package dev.tarry.cli.api;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.cli.terminal.ValueFormatter;
import dev.tarry.http.cluster.SkippedRows;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;

/**
 * Remembers the rows of a list that can come again further on: repetitions, which move when they fire, and retries,
 * which move when they fail again. A one-off takes no memory.
 */
final class RepeatedRowFilter {
    /** About 65 MB. The list is in order of due time, so these are the ones that move first. */
    private static final int MAX_REMEMBERED = 1_000_000;

    /** By fingerprint: a retry's attempt, or 0 for a repetition. */
    private final Map<Long, Integer> attempts = new HashMap<>();

    private final Set<Long> metAgain = new HashSet<>();
    private long firstForgottenMs = Long.MAX_VALUE;

    /** Whether a brief row has what {@link #add} needs. From an engine of release 0.2 it does not. */
    static boolean canJudgeBrief(JsonNode row) {
        return row.has("repeats") || row.has("attempt");
    }

    /** Returns false if the list has had this row before. */
    boolean add(JsonNode row) {
        boolean isRetry = row.has("attempt");
        if (!isRetry && !repeats(row)) {
            return true;
        }
        long fingerprint = SkippedRows.fingerprint(
                row.path("route_key").asText(),
                ValueFormatter.id(row),
                isRetry ? row.path("fire_at").asLong() : 0);
        int attempt = row.path("attempt").asInt();
        Integer earlier = attempts.get(fingerprint);
        if (earlier == null && attempts.size() < MAX_REMEMBERED) {
            attempts.put(fingerprint, attempt);
        } else if (earlier == null && !row.has("paused")) {
            firstForgottenMs = Math.min(firstForgottenMs, row.path("due_at").asLong());
        }
        // A letter that was replayed twice is two deliveries, alike in all.
        boolean isNew = earlier == null || (isRetry && attempt <= earlier);
        if (!isNew && metAgain.size() < SkippedRows.MAX) {
            metAgain.add(fingerprint);
        }
        return isNew;
    }

    /** Those that have come more than once, as the body of a request to {@link SkippedRows#PATH}. */
    byte[] toSkip() {
        return SkippedRows.toText(metAgain.stream().mapToLong(Long::longValue).toArray())
                .getBytes(StandardCharsets.US_ASCII);
    }

    /** Whether a row that there was no room to remember has fallen due, and so may have come again. */
    boolean mayHaveRepeated(long nowMs) {
        return firstForgottenMs <= nowMs;
    }

    private static boolean repeats(JsonNode row) {
        return row.path("repeats").asBoolean() || row.has("every") || row.has("cron") || row.has("rrule");
    }
}
