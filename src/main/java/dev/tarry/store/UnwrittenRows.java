package dev.tarry.store;

import dev.tarry.store.entry.QueuePosition;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * The changes that Kafka has committed and RocksDB does not have yet, oldest first, so that queries see them. The
 * owning thread adds and clears; any thread reads. Its lock is never held during a write to disk.
 */
final class UnwrittenRows {
    private final List<RowChange> changes = new ArrayList<>();

    /**
     * @param replacedIn null if the key had no row
     * @param row null if it has none now
     */
    record RowChange(
            int hash,
            byte[] key,
            @Nullable DueQueue replacedIn,
            QueuePosition replacedAt,
            @Nullable Row row) {}

    /** To be called before the buffer's own commit. */
    synchronized void addAll(List<ChangeBuffer.Change> committing) {
        for (ChangeBuffer.Change change : committing) {
            changes.add(
                    new RowChange(change.hash, change.key, change.committedIn(), change.committedAt(), change.current));
        }
    }

    synchronized boolean isEmpty() {
        return changes.isEmpty();
    }

    /** To be called once RocksDB has them all. */
    synchronized void clear() {
        changes.clear();
    }

    synchronized @Nullable RowChange latestOf(int hash, byte[] key) {
        for (int index = changes.size() - 1; index >= 0; index--) {
            RowChange change = changes.get(index);
            if (change.hash() == hash && Arrays.equals(change.key(), key)) {
                return change;
            }
        }
        return null;
    }

    /** Shows a queue's committed rows from {@code from} up to but not including {@code to}, while the visitor returns true. */
    void scan(RocksDatabase database, DueQueue queue, QueuePosition from, QueuePosition to, Predicate<Row> visitor) {
        NavigableMap<QueuePosition, Row> added = new TreeMap<>();
        Set<QueuePosition> replaced = new HashSet<>();
        RocksDatabase.Snapshot snapshot;
        synchronized (this) {
            collect(queue, added, replaced);
            // It has all of these changes or none, and no later one.
            snapshot = database.snapshot();
        }
        Merge merge = new Merge(added.tailMap(from, true), replaced, visitor);
        try (snapshot) {
            snapshot.scanValues(
                    RocksKeys.row(queue.number, from),
                    RocksKeys.row(queue.number, to),
                    value -> merge.visitStored(Row.ofStored(value, queue)));
        }
        merge.visitAddedBefore(to);
    }

    private void collect(DueQueue queue, Map<QueuePosition, Row> added, Set<QueuePosition> replaced) {
        for (RowChange change : changes) {
            if (queue.equals(change.replacedIn())) {
                added.remove(change.replacedAt());
                replaced.add(change.replacedAt());
            }
            Row row = change.row();
            if (row != null && queue.equals(row.queue())) {
                added.put(row.position(), row);
                replaced.add(row.position());
            }
        }
    }

    /** Puts the added rows in order among those on disk, and leaves out those on disk that have been replaced. */
    private static final class Merge {
        private final NavigableMap<QueuePosition, Row> added;
        private final Set<QueuePosition> replaced;
        private final Predicate<Row> visitor;
        private boolean wantsMore = true;

        Merge(NavigableMap<QueuePosition, Row> added, Set<QueuePosition> replaced, Predicate<Row> visitor) {
            this.added = added;
            this.replaced = replaced;
            this.visitor = visitor;
        }

        boolean visitStored(Row row) {
            visitAddedBefore(row.position());
            wantsMore = wantsMore && (replaced.contains(row.position()) || visitor.test(row));
            return wantsMore;
        }

        void visitAddedBefore(QueuePosition end) {
            while (wantsMore && !added.isEmpty() && added.firstKey().isBefore(end)) {
                wantsMore = visitor.test(added.pollFirstEntry().getValue());
            }
        }
    }
}
