package dev.tarry.adapter;

import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * What a partition held when its topic was taken over. It is kept with the committed offset until that history is
 * translated, so a restart resumes the takeover under the same terms.
 *
 * @param endOffset where the history ends
 */
record TakeoverPoint(long endOffset, long startedAtMs) {
    private static final String VERSION = "takeover-1";
    private static final long GRACE_MS = Duration.ofDays(1).toMillis();

    static @Nullable TakeoverPoint read(String metadata) {
        String[] parts = metadata.split(" ");
        return parts.length == 3 && parts[0].equals(VERSION)
                ? new TakeoverPoint(Long.parseLong(parts[1]), Long.parseLong(parts[2]))
                : null;
    }

    String metadata() {
        return VERSION + " " + endOffset + " " + startedAtMs;
    }

    long expiredBeforeMs() {
        return startedAtMs - GRACE_MS;
    }
}
