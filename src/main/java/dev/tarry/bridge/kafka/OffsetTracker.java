package dev.tarry.bridge.kafka;

import dev.tarry.bridge.kafka.OffsetCheckpoint.Span;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/**
 * Which offsets of one partition are settled. Below {@link #next}, all except the open ones. From there on, only
 * those that an earlier reader's checkpoint names. Safe for any thread.
 */
final class OffsetTracker {
    private final TreeSet<Long> open = new TreeSet<>();
    private final TreeMap<Long, Long> inherited = new TreeMap<>();
    private long next;
    private @Nullable String topicId;

    OffsetTracker(OffsetCheckpoint from) {
        next = from.offset();
        topicId = from.topicId();
        from.settled().forEach(span -> inherited.put(span.start(), span.end()));
    }

    /** Whether these offsets can belong to the topic with this id. An id that is not known matches any. */
    synchronized boolean matchesTopicId(@Nullable String id) {
        return id == null || topicId == null || topicId.equals(id);
    }

    synchronized void setTopicId(String id) {
        topicId = id;
    }

    /** The offset to read from. */
    synchronized long next() {
        return next;
    }

    synchronized boolean wasSettledEarlier(long offset) {
        Map.Entry<Long, Long> span = inherited.floorEntry(offset);
        return span != null && offset < span.getValue();
    }

    /** Notes a record that must be settled. Those skipped on the way to it need not be. */
    synchronized void open(long offset) {
        open.add(offset);
        next = offset + 1;
    }

    /** Passes over offsets that hold nothing to deliver. */
    synchronized void advanceTo(long offset) {
        next = Math.max(next, offset);
    }

    synchronized void settle(long offset) {
        open.remove(offset);
    }

    /** Forgets that this offset and all after it were read. None of them may have been handed out. */
    synchronized void rewindTo(long offset) {
        open.tailSet(offset).clear();
        next = Math.min(next, offset);
    }

    synchronized boolean hasOpen() {
        return !open.isEmpty();
    }

    synchronized OffsetCheckpoint checkpoint() {
        long lowest = open.isEmpty() ? next : open.first();
        List<Span> spans = new ArrayList<>();
        long at = lowest;
        for (long offset : open) {
            add(spans, at, offset);
            at = offset + 1;
        }
        add(spans, at, next);
        inherited.values().removeIf(end -> end <= lowest);
        inherited.forEach((start, end) -> add(spans, Math.max(start, next), end));
        return new OffsetCheckpoint(lowest, spans, topicId);
    }

    private static void add(List<Span> spans, long start, long end) {
        if (start < end && spans.size() < OffsetCheckpoint.MAX_SPANS) {
            spans.add(new Span(start, end));
        }
    }
}
