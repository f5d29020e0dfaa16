package dev.tarry.store;

import dev.tarry.schedule.Route;
import dev.tarry.store.entry.EntryKind;
import dev.tarry.store.entry.QueuePosition;
import java.util.HashSet;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * One route's rows of one kind, in firing order.
 *
 * <p>Every row is either in {@code held}, or on disk at or after {@code diskFrom}. Memory has the rows not yet
 * written, and those before {@code readTo}. The disk before {@code readTo} holds only the tombstones of what has
 * fired, and scanning across them for each overdue arrival would be very slow. So such an arrival stays
 * in memory, and only when too many have gathered does {@link #spill} go back, once for all of them.
 */
public final class DueQueue {
    final QueueId id;
    final int number;
    private final EntryKind kind;
    private final @Nullable Route route;
    private final TreeMap<QueuePosition, Row> held = new TreeMap<>();
    private Set<QueuePosition> lost = new HashSet<>();

    /** The first that is held. It is asked for several times for each row. */
    private @Nullable Row first;

    private QueuePosition readTo = QueuePosition.START;
    private QueuePosition diskFrom;
    private long size;
    private long heldBytes;
    private int removals;
    private volatile Summary committed;
    private Summary written;

    /** Whether the queue has changed since the last write to disk. */
    boolean touched;

    /** Whether it has changed since the last commit. */
    boolean touchedInTransaction;

    /** During a write: the place up to which one tombstone covers the rows that have gone. */
    QueuePosition clearedTo = QueuePosition.START;

    /** A number of rows, and a position at or before the first. */
    record Summary(long size, QueuePosition from) {
        static final Summary EMPTY = new Summary(0, QueuePosition.END);
    }

    DueQueue(QueueId id, int number, Summary committed) {
        this.id = id;
        this.number = number;
        this.kind = id.kind();
        this.route = id.route();
        this.committed = committed;
        this.written = committed;
        this.size = committed.size();
        this.diskFrom = committed.from();
    }

    public EntryKind kind() {
        return kind;
    }

    public Route route() {
        return Objects.requireNonNull(route, "only a kind that delivers has routes");
    }

    /** Nothing here is due before this. {@code Long.MAX_VALUE} if the queue is empty. */
    public long earliestMs() {
        return from().timeMs();
    }

    long size() {
        return size;
    }

    long heldBytes() {
        return heldBytes;
    }

    /** Since the last write. */
    int removals() {
        return removals;
    }

    Summary committed() {
        return committed;
    }

    Summary written() {
        return written;
    }

    QueuePosition diskFrom() {
        return diskFrom;
    }

    /** Whether a row on disk could come before every row in memory, and be due by this time. */
    boolean needsDisk(long untilMs) {
        return onDiskOnly() > 0
                && diskFrom.timeMs() <= untilMs
                && (first == null || !first.position().isBefore(diskFrom));
    }

    long onDiskOnly() {
        return size - held.size();
    }

    @Nullable
    Row firstDue(long untilMs) {
        return first == null || first.position().timeMs() > untilMs ? null : first;
    }

    void add(Row row) {
        size++;
        hold(row);
    }

    void remove(Row row) {
        size--;
        removals++;
        boolean isFirst = first != null && first.position().equals(row.position());
        // Firing takes the first, which needs no search.
        Row removed = isFirst ? held.pollFirstEntry().getValue() : held.remove(row.position());
        if (removed != null) {
            heldBytes -= removed.weight();
            if (isFirst) {
                first = held.isEmpty() ? null : held.firstEntry().getValue();
            }
        } else {
            lost.add(row.position());
        }
    }

    /** Whether a row that was only on disk has been removed since the last write. */
    boolean hasLost(QueuePosition position) {
        return !lost.isEmpty() && lost.contains(position);
    }

    void load(Row row) {
        hold(row);
        readTo = row.position().next();
    }

    /** After a read: the disk has nothing more before this position. */
    void readUpTo(QueuePosition next) {
        diskFrom = next;
    }

    /** Lets go of the rows that the disk can give back cheaply. To be called when all of them have been written. */
    void release() {
        releaseFrom(readTo);
    }

    /** Lets go of every row, at the price of reading across tombstones once. */
    void spill() {
        releaseFrom(QueuePosition.START);
        readTo = QueuePosition.START;
    }

    void commit() {
        committed = new Summary(size, from());
        touchedInTransaction = false;
    }

    void afterWrite() {
        written = committed;
        touched = false;
        removals = 0;
        lost = lost.isEmpty() ? lost : new HashSet<>();
    }

    private void releaseFrom(QueuePosition start) {
        var released = held.tailMap(start, true);
        if (released.isEmpty()) {
            return;
        }
        diskFrom = onDiskOnly() == 0 ? released.firstKey() : QueuePosition.min(diskFrom, released.firstKey());
        if (released.firstKey().equals(held.firstKey())) {
            held.clear();
            first = null;
            heldBytes = 0;
        } else {
            released.values().forEach(row -> heldBytes -= row.weight());
            released.clear();
        }
    }

    /** Every row before this is gone. */
    QueuePosition from() {
        QueuePosition disk = onDiskOnly() > 0 ? diskFrom : QueuePosition.END;
        return first == null ? disk : QueuePosition.min(first.position(), disk);
    }

    private void hold(Row row) {
        if (held.put(row.position(), row) == null) {
            heldBytes += row.weight();
        }
        if (first == null || !first.position().isBefore(row.position())) {
            first = row;
        }
    }
}
