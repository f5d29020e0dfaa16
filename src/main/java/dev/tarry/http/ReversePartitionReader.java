package dev.tarry.http;

import dev.tarry.format.Deliveries;
import dev.tarry.http.TopicBrowser.Span;
import java.util.ArrayDeque;
import java.util.Deque;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.jspecify.annotations.Nullable;

/** Walks one partition backwards, by reading forwards through windows that step back. */
final class ReversePartitionReader {
    /** Aborted transactions and markers can fill any number of windows, so one request tries only this many. */
    private static final int MAX_WINDOWS = 32;

    private final TopicBrowser reader;
    private final Span span;
    private final int window;
    private final Deque<ConsumerRecord<byte[], byte[]>> held = new ArrayDeque<>();
    private long heldBytes;
    private long unreadEnd;
    private int windows;

    /** Starts just before {@code end}. */
    ReversePartitionReader(TopicBrowser reader, Span span, long end, int limit) {
        this.reader = reader;
        this.span = span;
        // A letter alone in its transaction takes two offsets.
        this.window = 2 * limit + 2;
        this.unreadEnd = end;
    }

    /** The newest record not yet taken, or null if there is none or this request has read enough. */
    @Nullable
    ConsumerRecord<byte[], byte[]> peek() {
        while (held.isEmpty() && unreadEnd > span.start() && windows++ < MAX_WINDOWS) {
            Span next = new Span(span.partition(), Math.max(span.start(), unreadEnd - window), unreadEnd);
            unreadEnd = next.start();
            reader.read(next, this::hold);
        }
        return held.peekLast();
    }

    ConsumerRecord<byte[], byte[]> take() {
        heldBytes -= size(held.getLast());
        return held.removeLast();
    }

    /** Where the next request goes on: every record before this offset is still to be shown. */
    long end() {
        return held.isEmpty() ? unreadEnd : held.getLast().offset() + 1;
    }

    boolean hasMore() {
        return end() > span.start();
    }

    static long size(ConsumerRecord<byte[], byte[]> record) {
        return Deliveries.recordBytes(record.key(), record.value(), record.headers());
    }

    private boolean hold(ConsumerRecord<byte[], byte[]> record) {
        held.addLast(record);
        heldBytes += size(record);
        while (heldBytes > SchedulePage.MAX_BYTES && held.size() > 1) {
            ConsumerRecord<byte[], byte[]> oldest = held.removeFirst();
            heldBytes -= size(oldest);
            unreadEnd = oldest.offset() + 1;
        }
        return true;
    }
}
