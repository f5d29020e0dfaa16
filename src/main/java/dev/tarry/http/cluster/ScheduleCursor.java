package dev.tarry.http.cluster;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.store.entry.QueuePosition;
import java.util.Comparator;

/** A schedule's position in the order of all partitions together. Its text is a cursor, which any instance can resume from. */
public record ScheduleCursor(long dueAtMs, int partition, long arrival) implements Comparable<ScheduleCursor> {
    private static final Comparator<ScheduleCursor> ORDER = Comparator.comparingLong(ScheduleCursor::dueAtMs)
            .thenComparingInt(ScheduleCursor::partition)
            .thenComparingLong(ScheduleCursor::arrival);

    public static ScheduleCursor parse(String text) {
        if (!text.matches("\\d{1,18}-\\d{1,9}-\\d{1,18}")) {
            throw badCursor(text);
        }
        String[] parts = text.split("-");
        return new ScheduleCursor(Long.parseLong(parts[0]), Integer.parseInt(parts[1]), Long.parseLong(parts[2]));
    }

    public static Refusal badCursor(String text) {
        return new Refusal(
                ErrorCode.MALFORMED,
                Refusal.quote(text) + " is not a cursor of this list; pass on the one from the page before, unchanged");
    }

    /** The first position in that partition which is not before this cursor. */
    QueuePosition within(int other) {
        return other == partition
                ? new QueuePosition(dueAtMs, arrival)
                : new QueuePosition(other < partition ? dueAtMs + 1 : dueAtMs, 0);
    }

    public boolean isBefore(ScheduleCursor other) {
        return compareTo(other) < 0;
    }

    @Override
    public int compareTo(ScheduleCursor other) {
        return ORDER.compare(this, other);
    }

    @Override
    public String toString() {
        return dueAtMs + "-" + partition + "-" + arrival;
    }
}
