package dev.tarry.store;

import dev.tarry.store.entry.Entry;
import dev.tarry.store.entry.QueuePosition;
import dev.tarry.store.entry.StoreEntryCodec;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One partition's rows as its task sees them: the database, with the open transaction laid over it. Changes reach the
 * disk only in {@link #commit}, together with their changelog offset, so a crash costs no rebuild.
 *
 * <p>One thread owns it at a time. Others use {@link #committed}.
 */
final class PartitionStore implements AutoCloseable {
    private static final int MAX_READ_BYTES = 256 * 1024;

    /** How far a read looks for the next row. The space ahead can be full of cancelled ones. */
    private static final long LOOK_AHEAD_MS = 600_000;

    /** Starting a read costs as much as twenty rows do, so while memory allows, it takes those that are nearly due. */
    private static final long READ_AHEAD_MS = 250;

    private final Manifest manifest;
    private final DueQueueRegistry queues;
    private final CommittedRows committedRows;
    private final long maxHeldBytes;
    private final List<DueQueue> touched = new ArrayList<>();
    private TransactionBuffer changes = new TransactionBuffer(0);
    private long heldBytes;
    private long removals;
    private int lastDueBytes;
    private Consumer<DueQueue> onEarlier = queue -> {};

    /** A row is looked up and then written, so the next key is most often the last one. */
    private TransactionBuffer.@Nullable Change last;

    PartitionStore(RocksDatabase database, Manifest manifest, IdIndex ids, long maxHeldBytes) {
        this.manifest = manifest;
        this.maxHeldBytes = maxHeldBytes;
        queues = new DueQueueRegistry(manifest.lastQueue, manifest.readQueues(database));
        committedRows = new CommittedRows(database, ids, queues);
    }

    /** Tells the listener whenever a queue gets a row that is due before all its others. */
    void onEarlier(Consumer<DueQueue> listener) {
        onEarlier = listener;
    }

    Collection<DueQueue> queues() {
        return queues.all();
    }

    @Nullable
    DueQueue queue(QueueId id) {
        return queues.get(id);
    }

    @Nullable
    Row get(byte[] key) {
        return changeOf(key).current;
    }

    /** The rows whose keys differ from this one at most in their route. */
    List<Row> withSameId(byte[] key) {
        int hash = committedRows.ids.hash(key);
        committedRows.withSameId(hash, key).forEach(row -> changeOf(hash, row));
        return changes.withSameId(hash, key);
    }

    void put(byte[] key, byte @Nullable [] value) {
        Row row = value == null
                ? null
                : Row.of(key, value, touch(queues.getOrAdd(QueueId.of(StoreEntryCodec.kindOf(value), key))));
        TransactionBuffer.Change change = changeOf(key);
        if (change.current != null) {
            touch(change.current.queue()).remove(change.current);
            removals++;
        }
        changes.write(change, row);
        if (row != null) {
            skipArrivalsBefore(row.position().arrival() + 1);
            DueQueue queue = row.queue();
            boolean earlier = row.position().timeMs() < queue.earliestMs();
            queue.add(row);
            if (earlier) {
                onEarlier.accept(queue);
            }
        }
    }

    /**
     * The queue's first entry, if it is due by {@code untilMs}. It stays first until it is removed or replaced.
     *
     * @param wanted how many the caller is ready to take, and so how many are worth reading at once
     */
    @Nullable
    Entry firstDue(DueQueue queue, long untilMs, int wanted) {
        while (queue.needsDisk(untilMs)) {
            read(touch(queue), untilMs, wanted);
        }
        Row first = queue.firstDue(untilMs);
        if (first == null) {
            return null;
        }
        changeOf(committedRows.ids.hash(first.key()), first);
        lastDueBytes = first.weight();
        return first.entry();
    }

    int lastDueBytes() {
        return lastDueBytes;
    }

    boolean hasUncommitted() {
        return changes.anyWritten();
    }

    long uncommittedBytes() {
        return changes.bytes();
    }

    /** How many rows have been removed since the partition store was opened. */
    long removals() {
        return removals;
    }

    @Nullable
    Long changelogOffset() {
        return manifest.changelogOffset;
    }

    /** When the store last had all of its changelog, as of its last commit. */
    long upToDateAtMs() {
        return manifest.currentAtMs;
    }

    /** The number that puts a new row behind all others with its time. */
    long nextArrival() {
        return manifest.nextArrival;
    }

    void skipArrivalsBefore(long arrival) {
        manifest.nextArrival = Math.max(manifest.nextArrival, arrival);
    }

    /** Writes the transaction's changes, and with them how far the store has got in its changelog. */
    void commit(@Nullable Long changelogOffset, long upToDateAtMs) {
        manifest.changelogOffset = changelogOffset;
        manifest.currentAtMs = upToDateAtMs;
        commit();
    }

    /** The same, at the place in the changelog that it already had. */
    void commit() {
        for (DueQueue queue : touched) {
            queue.release();
            if (queue.heldBytes() > 0 && heldBytes + queue.heldBytes() > maxHeldBytes) {
                queue.spill();
            }
            heldBytes += queue.heldBytes();
        }
        manifest.lastQueue = queues.lastNumber();
        committedRows.write(changes, touched, manifest.metadataRecords(touched, queues.all()));
        for (DueQueue queue : touched) {
            queue.touched = false;
            queue.publish();
            if (queue.size() == 0) {
                queues.remove(queue);
            }
        }
        touched.clear();
        forgetChanges();
    }

    /** Drops what was only read, which is all there is when nothing was written. */
    void forgetReads() {
        if (!touched.isEmpty()) {
            commit();
        } else if (!changes.all().isEmpty()) {
            forgetChanges();
        }
    }

    CommittedState committed() {
        return new CommittedState(committedRows, queues);
    }

    RocksDatabase database() {
        return committedRows.database;
    }

    @Override
    public void close() {
        committedRows.database.close();
    }

    private void read(DueQueue queue, long untilMs, int wanted) {
        QueuePosition end = QueuePosition.after(Math.min(untilMs, Long.MAX_VALUE - LOOK_AHEAD_MS) + LOOK_AHEAD_MS);
        QueuePosition from = queue.diskFrom();
        long maxHeld = queue.heldBytes() + MAX_READ_BYTES;
        boolean roomy = heldBytes + (long) touched.size() * MAX_READ_BYTES <= maxHeldBytes / 2;
        long stopAt = roomy ? 0 : Math.max(0, queue.onDiskOnly() - wanted);
        long aheadMs = roomy ? READ_AHEAD_MS : 0;
        queue.readUpTo(end);
        committedRows.scan(queue, from, end, row -> {
            if (row.position().timeMs() - aheadMs > untilMs
                    || queue.onDiskOnly() <= stopAt
                    || queue.heldBytes() > maxHeld) {
                queue.readUpTo(row.position());
                return false;
            }
            if (!queue.hasLost(row.position())) {
                queue.load(row);
            }
            return queue.onDiskOnly() > 0;
        });
        if (queue.onDiskOnly() > 0 && queue.diskFrom().equals(QueuePosition.END)) {
            throw committedRows.database.markCorrupt("has fewer rows than it counted");
        }
    }

    private TransactionBuffer.Change changeOf(byte[] key) {
        if (last == null || !Arrays.equals(last.key, key)) {
            int hash = committedRows.ids.hash(key);
            TransactionBuffer.Change known = changes.find(hash, key);
            last = known != null ? known : changes.add(hash, key, committedRows.get(hash, key));
        }
        return last;
    }

    /** A row that the transaction has not met is as the disk has it, and need not be looked up. */
    private TransactionBuffer.Change changeOf(int hash, Row row) {
        TransactionBuffer.Change known = changes.find(hash, row.key());
        last = known != null ? known : changes.add(hash, row.key(), row);
        return last;
    }

    private void forgetChanges() {
        changes = new TransactionBuffer(changes.all().size());
        last = null;
    }

    /** A touched queue's rows are counted against the budget afresh at the next commit. */
    private DueQueue touch(DueQueue queue) {
        if (!queue.touched) {
            queue.touched = true;
            touched.add(queue);
            heldBytes -= queue.heldBytes();
        }
        return queue;
    }
}
