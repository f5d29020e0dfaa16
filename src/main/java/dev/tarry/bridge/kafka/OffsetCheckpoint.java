package dev.tarry.bridge.kafka;

import java.util.ArrayList;
import java.util.List;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.jspecify.annotations.Nullable;

/**
 * How far a partition is settled: everything below {@code offset}, and some spans above it.
 *
 * <p>The spans travel in the metadata of the committed offset, so a restart does not replay what was settled behind one
 * slow delivery. The format is {@code 1} and then, in base 36, {@code ,gap,length} for each span. Leaving spans out
 * can only repeat a delivery, so metadata in any other format counts as none.
 *
 * <p>The topic's id follows as {@code ,id} if it is known. Bridges of release 0.1 ignore it and write none.
 *
 * @param topicId tells an offset of a deleted topic from one of a new topic with the same name
 */
record OffsetCheckpoint(
        long offset, List<Span> settled, @Nullable String topicId) {
    static final OffsetCheckpoint START = new OffsetCheckpoint(0, List.of());

    /** Keeps the metadata well within the broker's default limit of 4,096 bytes. */
    static final int MAX_SPANS = 300;

    private static final int MAX_CHARS = 3000;
    private static final String VERSION = "1";

    /** From {@code start} up to but not including {@code end}. */
    record Span(long start, long end) {}

    OffsetCheckpoint(long offset, List<Span> settled) {
        this(offset, settled, null);
    }

    static OffsetCheckpoint of(@Nullable OffsetAndMetadata committed) {
        if (committed == null) {
            return START;
        }
        String[] parts = committed.metadata().split(",", -1);
        List<Span> spans = new ArrayList<>();
        long at = committed.offset();
        for (int i = 1; parts[0].equals(VERSION) && i + 1 < parts.length; i += 2) {
            if (!isNumber(parts[i]) || !isNumber(parts[i + 1])) {
                return new OffsetCheckpoint(committed.offset(), List.of());
            }
            long start = at + Long.parseLong(parts[i], Character.MAX_RADIX);
            at = start + Long.parseLong(parts[i + 1], Character.MAX_RADIX);
            spans.add(new Span(start, at));
        }
        String last = parts[parts.length - 1];
        boolean hasId = parts[0].equals(VERSION) && parts.length % 2 == 0 && last.matches("[\\w-]{22}");
        return new OffsetCheckpoint(committed.offset(), spans, hasId ? last : null);
    }

    OffsetAndMetadata toCommit() {
        StringBuilder text = new StringBuilder(VERSION);
        long at = offset;
        for (int i = 0; i < settled.size() && text.length() < MAX_CHARS; i++) {
            Span span = settled.get(i);
            text.append(',').append(Long.toString(span.start() - at, Character.MAX_RADIX));
            text.append(',').append(Long.toString(span.end() - span.start(), Character.MAX_RADIX));
            at = span.end();
        }
        if (topicId != null) {
            text.append(',').append(topicId);
        }
        return new OffsetAndMetadata(offset, text.toString());
    }

    boolean covers(long recordOffset) {
        return recordOffset < offset
                || settled.stream().anyMatch(span -> span.start() <= recordOffset && recordOffset < span.end());
    }

    private static boolean isNumber(String text) {
        return text.matches("[0-9a-z]{1,10}");
    }
}
