package dev.tarry.store;

import dev.tarry.store.entry.QueuePosition;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** One partition's committed rows at one moment: those on disk, with the unwritten changes laid over them. For one query. */
final class CommittedSnapshot implements AutoCloseable {
    private final List<UnwrittenRows.RowChange> changes;
    private final RocksDatabase.Snapshot disk;
    private final Map<DueQueue, QueueChanges> byQueue = new HashMap<>();

    /** @param hidden the places at which a row on disk does not count */
    private record QueueChanges(NavigableMap<QueuePosition, Row> added, Set<QueuePosition> hidden) {}

    CommittedSnapshot(List<UnwrittenRows.RowChange> changes, RocksDatabase.Snapshot disk) {
        this.changes = changes;
        this.disk = disk;
    }

    /**
     * Shows a queue's rows from {@code from} up to but not including {@code to}, while the visitor returns true. Returns
     * false if the visitor did.
     */
    boolean scan(DueQueue queue, QueuePosition from, QueuePosition to, Predicate<Row> visitor) {
        Merge merge = new Merge(byQueue.computeIfAbsent(queue, this::changesOf), from, visitor);
        disk.scanValues(
                RocksKeys.row(queue.number, from),
                RocksKeys.row(queue.number, to),
                value -> merge.visitStored(Row.ofStored(value, queue)));
        merge.visitAddedBefore(to);
        return merge.wantsMore;
    }

    @Override
    public void close() {
        disk.close();
    }

    private QueueChanges changesOf(DueQueue queue) {
        QueueChanges found = new QueueChanges(new TreeMap<>(), new HashSet<>());
        for (UnwrittenRows.RowChange change : changes) {
            if (queue.equals(change.replacedIn())) {
                found.added.remove(change.replacedAt());
                found.hidden.add(change.replacedAt());
            }
            Row row = change.row();
            if (row != null && queue.equals(row.queue())) {
                found.added.put(row.position(), row);
                found.hidden.add(row.position());
            }
        }
        return found;
    }

    /** Puts the added rows in order among those on disk. */
    private static final class Merge {
        private final QueueChanges changes;
        private final Predicate<Row> visitor;
        private Map.@Nullable Entry<QueuePosition, Row> nextAdded;
        private boolean wantsMore = true;

        Merge(QueueChanges changes, QueuePosition from, Predicate<Row> visitor) {
            this.changes = changes;
            this.visitor = visitor;
            nextAdded = changes.added.ceilingEntry(from);
        }

        boolean visitStored(Row row) {
            visitAddedBefore(row.position());
            wantsMore = wantsMore && (changes.hidden.contains(row.position()) || visitor.test(row));
            return wantsMore;
        }

        void visitAddedBefore(QueuePosition end) {
            while (wantsMore && nextAdded != null && nextAdded.getKey().isBefore(end)) {
                wantsMore = visitor.test(nextAdded.getValue());
                nextAdded = changes.added.higherEntry(nextAdded.getKey());
            }
        }
    }
}
