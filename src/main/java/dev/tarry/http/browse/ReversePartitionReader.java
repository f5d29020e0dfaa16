package dev.tarry.http.browse;

import dev.tarry.format.DeliveryRecords;
import dev.tarry.http.browse.TopicBrowser.Span;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.OptionalLong;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.jspecify.annotations.Nullable;

/**
 * Reads one partition backwards, by reading forwards through windows that step back. Of each record in a window it keeps
 * the offset and timestamp. It keeps the newest records themselves within a budget, and reads the others again if asked.
 */
public final class ReversePartitionReader {
    /** Aborted transactions and markers can fill any number of windows, so one request tries only this many. */
    private static final int MAX_WINDOWS = 32;

    /** Small, since a few large records may fill the page. */
    private static final int FIRST_WINDOW = 8;

    private record Seen(long offset, long timestampMs) {}

    private final TopicBrowser browser;
    private final Span span;
    private final int maxWindow;
    private final long maxCachedBytes;
    private final Deque<Seen> seen = new ArrayDeque<>();
    /** The records of the last entries of {@code seen}. */
    private final Deque<ConsumerRecord<byte[], byte[]>> cached = new ArrayDeque<>();

    private long cachedBytes;
    private long unreadEnd;
    private int window;
    private int windows;

    /** Starts just before {@code end}, to yield at most {@code limit} records. */
    public ReversePartitionReader(TopicBrowser browser, Span span, long end, int limit, long maxCachedBytes) {
        this.browser = browser;
        this.span = span;
        this.maxCachedBytes = maxCachedBytes;
        // A record alone in its transaction takes two offsets.
        maxWindow = 2 * limit + 2;
        window = Math.min(FIRST_WINDOW, maxWindow);
        unreadEnd = end;
    }

    /** Of the newest record not yet taken. Empty if there is none, or this request has read enough. */
    public OptionalLong nextTimestampMs() {
        while (seen.isEmpty() && unreadEnd > span.start() && windows++ < MAX_WINDOWS) {
            Span next = new Span(span.partition(), Math.max(span.start(), unreadEnd - window), unreadEnd);
            unreadEnd = next.start();
            window = Math.min(4 * window, maxWindow);
            browser.read(next, this::remember);
        }
        return seen.isEmpty()
                ? OptionalLong.empty()
                : OptionalLong.of(seen.getLast().timestampMs());
    }

    /** The record that {@link #nextTimestampMs} found, or null if retention has removed it since. */
    public @Nullable ConsumerRecord<byte[], byte[]> take() {
        long offset = seen.removeLast().offset();
        if (cached.isEmpty()) {
            return browser.readOne(span.partition(), offset);
        }
        cachedBytes -= size(cached.getLast());
        return cached.removeLast();
    }

    /** Where the next request goes on: every record before this offset is still to be shown. */
    public long end() {
        return seen.isEmpty() ? unreadEnd : seen.getLast().offset() + 1;
    }

    public boolean hasMore() {
        return end() > span.start();
    }

    public static long size(ConsumerRecord<byte[], byte[]> record) {
        return DeliveryRecords.recordBytes(record.key(), record.value(), record.headers());
    }

    private boolean remember(ConsumerRecord<byte[], byte[]> record) {
        seen.addLast(new Seen(record.offset(), record.timestamp()));
        cached.addLast(record);
        cachedBytes += size(record);
        while (cachedBytes > maxCachedBytes) {
            cachedBytes -= size(cached.removeFirst());
        }
        return true;
    }
}
