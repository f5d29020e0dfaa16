package dev.tarry.client;

import dev.tarry.format.DeliveryRecords;
import java.nio.charset.StandardCharsets;
import org.apache.kafka.common.header.Header;
import org.apache.kafka.common.header.Headers;
import org.apache.kafka.common.header.internals.RecordHeaders;

/** The headers that a retry carries. Each is replaced at every attempt, so they never pile up. */
final class RetryHeaders {
    /** Not {@code tarry-}, which the engine would read as a command. */
    private static final String PREFIX = "tarry.retry.";

    static final String LISTENER = PREFIX + "listener";
    static final String ATTEMPT = PREFIX + "attempt";
    static final String TOPIC = PREFIX + "topic";
    static final String PARTITION = PREFIX + "partition";
    static final String OFFSET = PREFIX + "offset";
    static final String TIMESTAMP = PREFIX + "timestamp";

    /** A delivery always has a key, so this says that the failed record had none. */
    static final String NULL_KEY = PREFIX + "null-key";

    /** Goes before the name of a {@code tarry-} header of the failed record, which may itself have been a delivery. */
    private static final String SAVED = PREFIX + "saved.";

    private static final String RESERVED = "tarry-";

    private RetryHeaders() {}

    /** The failed record's own headers, in a form that the engine passes on. */
    static Headers save(Headers original) {
        Headers saved = new RecordHeaders();
        for (Header header : original) {
            if (!header.key().startsWith(PREFIX)) {
                saved.add(isReserved(header) ? SAVED + header.key() : header.key(), header.value());
            }
        }
        return saved;
    }

    /** Undoes {@link #save}, and keeps the attempt's number. */
    static Headers restore(Headers retry) {
        Headers original = new RecordHeaders();
        for (Header header : retry) {
            if (header.key().startsWith(SAVED)) {
                original.add(header.key().substring(SAVED.length()), header.value());
            } else if (header.key().equals(ATTEMPT)
                    || !(isReserved(header) || header.key().startsWith(PREFIX))) {
                original.add(header);
            }
        }
        return original;
    }

    static void put(Headers headers, String name, Object value) {
        headers.add(name, value.toString().getBytes(StandardCharsets.UTF_8));
    }

    static long number(Headers headers, String name, long fallback) {
        String text = DeliveryRecords.lastText(headers, name);
        return text != null && text.matches("-?[0-9]{1,18}") ? Long.parseLong(text) : fallback;
    }

    private static boolean isReserved(Header header) {
        return header.key().regionMatches(true, 0, RESERVED, 0, RESERVED.length());
    }
}
