package dev.tarry.bridge.webhook;

import java.time.Duration;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * How a request has ended. It holds no text of the endpoint's, which could repeat a secret.
 *
 * @param status 0 if none came
 * @param failure null for a 2xx
 * @param retryAfterMs 0 unless the endpoint has asked for a wait
 */
record Answer(int status, @Nullable String failure, long retryAfterMs) {
    static final Duration MAX_RETRY_AFTER = Duration.ofHours(1);

    static Answer none(String failure) {
        return new Answer(0, failure, 0);
    }

    /** @param retryAfter that header: seconds, or a date */
    static Answer of(int status, @Nullable String retryAfter, long nowMs) {
        if (status / 100 == 2) {
            return new Answer(status, null, 0);
        }
        long waitMs = 0;
        if (retryAfter != null && retryAfter.matches("\\d+")) {
            waitMs = retryAfter.length() > 9 ? Long.MAX_VALUE : 1_000 * Long.parseLong(retryAfter);
        } else if (retryAfter != null) {
            waitMs = Optional.ofNullable(io.netty.handler.codec.DateFormatter.parseHttpDate(retryAfter))
                    .map(date -> date.toInstant().toEpochMilli() - nowMs)
                    .orElse(0L);
        }
        return new Answer(
                status,
                "status " + status + (status / 100 == 3 ? ", and a redirect is not followed" : ""),
                Math.max(0, Math.min(waitMs, MAX_RETRY_AFTER.toMillis())));
    }
}
