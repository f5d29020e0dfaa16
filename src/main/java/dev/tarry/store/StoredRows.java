package dev.tarry.store;

import dev.tarry.store.entry.QueuePosition;
import dev.tarry.store.entry.StoreEntryCodec;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** One partition's rows on disk: it finds them by id or by place, and keeps the two in step when it writes. */
final class StoredRows {
    /** Once this many rows of a queue have gone between two writes, one tombstone covers all that were at its start. */
    private static final int WORTH_A_RANGE = 64;

    private static final Comparator<Row> BY_POSITION = Comparator.comparing(Row::position);

    final RocksDatabase database;
    final IdIndex ids;
    private final DueQueueRegistry queues;
    private long rows;
    private boolean writing;

    StoredRows(RocksDatabase database, IdIndex ids, DueQueueRegistry queues) {
        this.database = database;
        this.ids = ids;
        this.queues = queues;
        rows = queues.all().stream().mapToLong(DueQueue::size).sum();
    }

    /** The rows whose keys differ from this one at most in their route. */
    List<Row> withSameId(int hash, byte[] key) {
        return ids.mayHave(hash) ? follow(ids.lookUp(hash), key, queue -> true, database) : List.of();
    }

    @Nullable
    Row get(int hash, byte[] key) {
        if (!ids.mayHave(hash)) {
            return null;
        }
        Row recent = recentlyWritten(hash, key);
        return recent != null
                ? recent
                : exactly(key, follow(ids.lookUp(hash), key, queue -> queue.id.mayHold(key), database));
    }

    /** As {@link #get}, for any thread. It holds up a commit for no longer than it takes to look in memory. */
    @Nullable
    Row getShared(byte[] key) {
        IdIndex.Lookup lookup;
        RocksDatabase.Snapshot snapshot;
        synchronized (this) {
            requireWhole();
            lookup = ids.lookUp(ids.hash(key));
            snapshot = database.snapshot();
        }
        try (snapshot) {
            return exactly(key, follow(lookup, key, queue -> queue.id.mayHold(key), snapshot));
        }
    }

    /** Shows a queue's rows from {@code from} up to but not including {@code to}, while the visitor returns true. */
    void scan(DueQueue queue, QueuePosition from, QueuePosition to, Predicate<Row> visitor) {
        database.scanValues(
                RocksKeys.row(queue.number, from),
                RocksKeys.row(queue.number, to),
                value -> visitor.test(Row.ofStored(value, queue)));
    }

    /** Writes all that has been committed, or nothing. */
    synchronized void write(ChangeBuffer changes, Collection<DueQueue> touched, Map<Integer, byte[]> metadata) {
        requireWhole();
        writing = true;
        WriteBatchEncoder batch = database.batch(512 + 128 * changes.all().size() + (int) changes.writtenBytes());
        for (DueQueue queue : touched) {
            DueQueue.Summary now = queue.committed();
            rows += now.size() - queue.written().size();
            QueuePosition before = queue.written().from();
            boolean worthIt = queue.removals() >= WORTH_A_RANGE && before.isBefore(now.from());
            queue.clearedTo = worthIt ? now.from() : QueuePosition.START;
            if (worthIt) {
                batch.deleteRange(RocksKeys.row(queue.number, before), RocksKeys.row(queue.number, queue.clearedTo));
            }
        }
        RowPointerList pointers = new RowPointerList(new byte[changes.all().size() * RowPointerList.BYTES], 0);
        for (ChangeBuffer.Change change : changes.all()) {
            DueQueue queue = change.storedIn;
            if (queue != null && change.needsWrite) {
                pointers.add(change.hash, queue.number, change.storedAt);
                if (!change.storedAt.isBefore(queue.clearedTo)) {
                    batch.deleteRow(RocksKeys.row(queue.number, change.storedAt));
                }
            }
        }
        List<Row> added = new ArrayList<>(changes.all().size());
        for (ChangeBuffer.Change change : changes.all()) {
            Row row = change.committed;
            if (row != null) {
                pointers.add(change.hash, row.queue().number, row.position());
                added.add(row);
            }
        }
        // RocksDB looks for each row's place from where the last one went, which is quick if they come in order.
        added.sort(BY_POSITION);
        added.forEach(batch::put);
        ids.write(pointers, rows, database, batch);
        metadata.forEach((number, value) -> batch.put(RocksKeys.metadata(number), value));
        database.write(batch);
        writing = false;
    }

    /** A write that failed has left memory ahead of the disk, until the partition is opened again. */
    private void requireWhole() {
        if (writing) {
            throw new StoreException("the state cannot be used after a write to it has failed");
        }
    }

    /**
     * Most cancels, and most tombstones that a standby applies, are for a row that was written moments ago. Finding it
     * needs no page of the index: a row that is on disk is current, and no other has its key.
     */
    private @Nullable Row recentlyWritten(int hash, byte[] key) {
        RowPointerList pointers = ids.recentlyChanged(hash);
        for (int index = pointers.size() - 1; index >= 0; index--) {
            DueQueue queue = queues.get(pointers.queue(index));
            if (queue != null && queue.id.mayHold(key)) {
                byte[] stored = database.get(pointers.rowKey(index));
                Row row = stored == null ? null : Row.ofStored(stored, queue);
                if (row != null && Arrays.equals(row.key(), key)) {
                    return row;
                }
            }
        }
        return null;
    }

    private List<Row> follow(IdIndex.Lookup lookup, byte[] key, Predicate<DueQueue> wanted, DatabaseReader view) {
        RowPointerList pointers = lookup.finish(view);
        List<Row> found = new ArrayList<>();
        for (int index = 0; index < pointers.size(); index++) {
            DueQueue queue = queues.get(pointers.queue(index));
            if (queue != null && wanted.test(queue)) {
                Row row = Row.ofStored(view.require(pointers.rowKey(index)), queue);
                if (StoreEntryCodec.haveSameId(row.key(), key)) {
                    found.add(row);
                }
            }
        }
        return found;
    }

    private static @Nullable Row exactly(byte[] key, List<Row> rows) {
        for (Row row : rows) {
            if (Arrays.equals(row.key(), key)) {
                return row;
            }
        }
        return null;
    }
}
