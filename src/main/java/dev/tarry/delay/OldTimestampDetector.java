package dev.tarry.delay;

import dev.tarry.schedule.text.Times;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.record.TimestampType;

/**
 * Finds the records of one partition whose timestamps are so old that they were due before they were written, and so get no
 * delay. A record that is due because of a backlog is not one of them: it must lie past an end that was seen after it was due.
 */
final class OldTimestampDetector {
    /** A producer may take this long to send or commit a record, which matters only for a shorter delay. */
    private static final long USUAL_AGE_MS = 10_000;

    /** At {@code atMs}, no record from {@code offset} on could be read. */
    private record End(long offset, long atMs) {}

    private static final End UNKNOWN = new End(Long.MAX_VALUE, 0);

    private final long mostAgeMs;

    // The last end that reading has reached, and one that it has still to reach.
    private End reached = UNKNOWN;
    private End ahead = UNKNOWN;

    OldTimestampDetector(long delayMs) {
        mostAgeMs = Math.max(delayMs, USUAL_AGE_MS);
    }

    /** @param askedAtMs a time before the broker gave this end */
    void sawEnd(long offset, long askedAtMs) {
        if (offset <= ahead.offset) {
            ahead = new End(offset, askedAtMs);
        }
    }

    boolean isOld(ConsumerRecord<byte[], byte[]> record) {
        if (record.offset() >= ahead.offset) {
            reached = ahead;
            ahead = UNKNOWN;
        }
        long timestamp = record.timestamp();
        if (timestamp < 0 || record.timestampType() == TimestampType.LOG_APPEND_TIME) {
            return false;
        }
        return Times.looksLikeSeconds(timestamp)
                || (record.offset() >= reached.offset && timestamp < reached.atMs - mostAgeMs);
    }
}
