package dev.tarry.http.server;

import java.time.Duration;

/**
 * The bounds of one HTTP port.
 *
 * @param connections unless the process may open too few files for that
 * @param maxBodyBytes of one request
 * @param stalledReader how long a client may take none of its response before it is disconnected
 */
public record HttpLimits(int connections, int maxBodyBytes, Duration stalledReader) {
    /** For the request line, and again for the headers. */
    static final int MAX_HEAD_BYTES = 32 << 10;

    /** A body or a response of up to this size needs no shared budget, so it is never refused for lack of room. */
    static final int SMALL_BYTES = 8 << 10;

    /** For a request with its response, and for an idle connection. */
    static final Duration EXCHANGE = Duration.ofSeconds(60);

    private static final int BATCH_BYTES = 8 << 20;
    private static final Duration STALLED_READER = Duration.ofSeconds(20);

    public static HttpLimits forEngine(int recordBytes) {
        // Base64 and JSON's escapes make a record larger on its way here.
        return new HttpLimits(2048, Math.max(BATCH_BYTES, 3 * recordBytes), STALLED_READER);
    }

    public static HttpLimits forBridge() {
        return new HttpLimits(256, BATCH_BYTES, STALLED_READER);
    }

    /** For all request bodies together, and again for all responses. */
    long budgetBytes() {
        return 4L * maxBodyBytes;
    }

    /** For all request lines, headers and pipelined bytes together. */
    long headBudgetBytes() {
        return (long) connections * SMALL_BYTES;
    }
}
