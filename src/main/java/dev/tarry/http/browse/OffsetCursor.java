package dev.tarry.http.browse;

import dev.tarry.http.cluster.ScheduleCursor;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.LongStream;

/** The text of a cursor into a topic: one offset for each partition, in order. */
public final class OffsetCursor {
    private OffsetCursor() {}

    public static String cursor(long[] offsets) {
        return LongStream.of(offsets).mapToObj(Long::toString).collect(Collectors.joining("-", "at-", ""));
    }

    /** The cursor's offsets, moved into what the topic holds now. A partition that it lacks is at its start. */
    public static long[] resume(String cursor, List<TopicBrowser.Span> spans) {
        if (!cursor.matches("at-(?:\\d{1,18}+(?:-\\d{1,18}+)*+)?")) {
            throw ScheduleCursor.badCursor(cursor);
        }
        String[] parts = cursor.split("-");
        return spans.stream()
                .mapToLong(span -> {
                    int part = span.partition().partition() + 1;
                    long offset = part < parts.length ? Long.parseLong(parts[part]) : 0;
                    return Math.max(span.start(), Math.min(offset, span.end()));
                })
                .toArray();
    }
}
