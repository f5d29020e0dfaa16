package dev.tarry.http.cluster;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.schedule.ByteString;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.Arrays;
import java.util.Base64;

/**
 * The fingerprints of rows that a page is to leave out, because its reader has them already.
 *
 * <p>A list is in order of due time, so a repetition that fires comes again further on. Many fast ones can stay ahead
 * of a reader for ever. An engine passes over them faster than it fires them, however slow the reader is.
 */
public final class SkippedRows {
    /** Takes the parameters of {@code GET /v1/schedules}, and {@link #toText(long[])} as its body. */
    public static final String PATH = "/internal/v1/unseen-schedules";

    /** As a body, they fit the 1 MiB that nginx allows by default. */
    public static final int MAX = 90_000;

    public static final SkippedRows NONE = new SkippedRows(new long[0]);

    private final long[] sorted;

    private SkippedRows(long[] sorted) {
        this.sorted = sorted;
    }

    /**
     * Ids are the users' to choose, so the hash is one that does not let them hide another's schedule.
     *
     * @param firstDueMs tells the retries of one id apart; 0 for a schedule
     */
    public static long fingerprint(String route, ByteString id, long firstDueMs) {
        try {
            MessageDigest hash = MessageDigest.getInstance("SHA-256");
            hash.update(ByteBuffer.allocate(Long.BYTES + Integer.BYTES)
                    .putLong(firstDueMs)
                    .putInt(id.size())
                    .array());
            hash.update(id.array());
            return ByteBuffer.wrap(hash.digest(route.getBytes(StandardCharsets.UTF_8)))
                    .getLong();
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException(e);
        }
    }

    /** Base64 of 8 bytes for each. */
    public static String toText(long[] fingerprints) {
        ByteBuffer bytes = ByteBuffer.allocate(fingerprints.length * Long.BYTES);
        bytes.asLongBuffer().put(fingerprints);
        return Base64.getEncoder().encodeToString(bytes.array());
    }

    public static SkippedRows parse(String text) {
        byte[] bytes;
        try {
            bytes = Base64.getDecoder().decode(text);
        } catch (IllegalArgumentException e) {
            throw malformed();
        }
        if (bytes.length % Long.BYTES != 0 || bytes.length > MAX * Long.BYTES) {
            throw malformed();
        }
        long[] fingerprints = new long[bytes.length / Long.BYTES];
        ByteBuffer.wrap(bytes).asLongBuffer().get(fingerprints);
        Arrays.sort(fingerprints);
        return bytes.length == 0 ? NONE : new SkippedRows(fingerprints);
    }

    String toText() {
        return toText(sorted);
    }

    boolean has(String route, ByteString id, long firstDueMs) {
        return sorted.length > 0 && Arrays.binarySearch(sorted, fingerprint(route, id, firstDueMs)) >= 0;
    }

    private static Refusal malformed() {
        return new Refusal(ErrorCode.MALFORMED, "give up to " + MAX + " fingerprints of 8 bytes each, in base64");
    }
}
