package dev.tarry.delay;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.header.Header;
import org.jspecify.annotations.Nullable;

/** The records of one source partition that have been read ahead, in order, each with its due time. */
final class ReadAheadQueue {
    /** About what the JVM spends on a record beyond its bytes, and on each header. */
    private static final int RECORD_OVERHEAD_BYTES = 300;

    private static final int HEADER_OVERHEAD_BYTES = 100;

    /**
     * @param releaseAtMs its due time, or that of a record before it if that is later
     * @param hasOldTimestamp whether it was due before it was written
     */
    record Waiting(
            ConsumerRecord<byte[], byte[]> record,
            long dueAtMs,
            long releaseAtMs,
            int heapBytes,
            boolean hasOldTimestamp) {}

    final TopicPartition partition;
    final OldTimestampDetector oldTimestamps;

    private final long delayMs;
    private final RecordDueTimes dueTimes;
    private final Deque<Waiting> waiting = new ArrayDeque<>();
    private long bytes;
    private long nextFetchOffset;
    private long committedOffset;
    private boolean hasNewSamples;

    /** Of the first record that {@link #trimTo} gave back, until it is read again. */
    private long droppedReleaseAtMs = Long.MAX_VALUE;

    private long droppedBytes;

    ReadAheadQueue(TopicPartition partition, long delayMs, long offset, RecordDueTimes dueTimes) {
        this.partition = partition;
        this.delayMs = delayMs;
        this.dueTimes = dueTimes;
        oldTimestamps = new OldTimestampDetector(delayMs);
        nextFetchOffset = offset;
        committedOffset = -1;
    }

    /** @param nextOffset where the consumer goes on, which is past any transaction markers and aborted records */
    void add(List<ConsumerRecord<byte[], byte[]>> records, long nextOffset, long nowMs) {
        long releaseAtMs = waiting.isEmpty() ? 0 : waiting.getLast().releaseAtMs;
        for (ConsumerRecord<byte[], byte[]> record : records) {
            long timestamp = record.timestamp() < 0 ? Long.MAX_VALUE : record.timestamp();
            if (timestamp > nowMs) {
                sawEnd(nextOffset, nowMs);
            }
            long dueAtMs = dueTimes.dueAtMs(record.offset(), timestamp, delayMs);
            releaseAtMs = Math.max(releaseAtMs, dueAtMs);
            Waiting added = new Waiting(record, dueAtMs, releaseAtMs, heapBytes(record), oldTimestamps.isOld(record));
            waiting.addLast(added);
            bytes += added.heapBytes;
        }
        nextFetchOffset = nextOffset;
        droppedReleaseAtMs = Long.MAX_VALUE;
        droppedBytes = 0;
    }

    void sawEnd(long endOffset, long nowMs) {
        if (endOffset > nextOffset()) {
            hasNewSamples |= dueTimes.add(endOffset, nowMs);
        }
    }

    /** Removes the first record if it is due. */
    @Nullable
    Waiting pollDue(long nowMs) {
        if (!hasDue(nowMs)) {
            return null;
        }
        Waiting due = waiting.removeFirst();
        bytes -= due.heapBytes;
        return due;
    }

    boolean hasDue(long nowMs) {
        return !waiting.isEmpty() && waiting.getFirst().releaseAtMs <= nowMs;
    }

    /**
     * Gives back the last records, while over the limit and unless they are due.
     *
     * @return whether any went, so that the consumer must seek to {@link #nextFetchOffset}
     */
    boolean trimTo(long maxBytes, long nowMs) {
        boolean trimmed = false;
        while (bytes > maxBytes && waiting.getLast().releaseAtMs > nowMs) {
            Waiting dropped = waiting.removeLast();
            bytes -= dropped.heapBytes;
            nextFetchOffset = dropped.record.offset();
            droppedReleaseAtMs = dropped.releaseAtMs;
            droppedBytes = dropped.heapBytes;
            trimmed = true;
        }
        return trimmed;
    }

    /** Whether to fetch. A record that is too large to be read ahead is fetched again only when it is due. */
    boolean wantsRecords(long maxBytes, long nowMs) {
        return bytes + Math.max(droppedBytes, maxBytes / 2) <= maxBytes || droppedReleaseAtMs <= nowMs;
    }

    /** When the first record is due, or {@link Long#MAX_VALUE} if none has been read. */
    long nextDueAtMs() {
        return waiting.isEmpty() ? droppedReleaseAtMs : waiting.getFirst().releaseAtMs;
    }

    long bytes() {
        return bytes;
    }

    long nextFetchOffset() {
        return nextFetchOffset;
    }

    /** The first offset that has not been sent. */
    long nextOffset() {
        return waiting.isEmpty() ? nextFetchOffset : waiting.getFirst().record.offset();
    }

    boolean hasMoved() {
        return nextOffset() != committedOffset;
    }

    boolean hasNewSamples() {
        return hasNewSamples;
    }

    /** What to commit. If that commit fails, this queue must not be used again. */
    OffsetAndMetadata startCommit(String topicId, PairStartOffsets.Cutoff cutoff) {
        committedOffset = nextOffset();
        hasNewSamples = false;
        dueTimes.dropBefore(committedOffset);
        return new OffsetAndMetadata(committedOffset, new PairCheckpoint(topicId, cutoff, dueTimes.toList()).encode());
    }

    private static int heapBytes(ConsumerRecord<byte[], byte[]> record) {
        int size = RECORD_OVERHEAD_BYTES
                + Math.max(0, record.serializedKeySize())
                + Math.max(0, record.serializedValueSize());
        for (Header header : record.headers()) {
            byte[] value = header.value();
            size += HEADER_OVERHEAD_BYTES + header.key().length() + (value == null ? 0 : value.length);
        }
        return size;
    }
}
