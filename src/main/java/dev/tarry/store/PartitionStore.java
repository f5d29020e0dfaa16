package dev.tarry.store;

import dev.tarry.store.entry.Entry;
import dev.tarry.store.entry.QueuePosition;
import dev.tarry.store.entry.StoreEntryCodec;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One partition's rows as its task sees them: the database, with the changes in memory laid over it. Only committed
 * changes reach the disk, together with their changelog offset, so a crash costs no rebuild.
 *
 * <p>A write for each commit would be a fifth of a steady load's CPU. So small commits gather in memory, until the
 * first commit about a second later or until the store closes. After a crash, Kafka Streams restores them from the changelog.
 *
 * <p>One thread owns it at a time. Others use {@link #committed}.
 */
final class PartitionStore implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(PartitionStore.class);
    private static final long MAX_WRITE_DELAY_NANOS = TimeUnit.SECONDS.toNanos(1);
    private static final long MAX_UNWRITTEN_BYTES = 512 * 1024;
    private static final int MAX_READ_BYTES = 256 * 1024;

    /** How far a read looks for the next row. The space ahead can be full of cancelled ones. */
    private static final long LOOK_AHEAD_MS = 600_000;

    /** Starting a read costs as much as twenty rows do, so while memory allows, it takes those that are nearly due. */
    private static final long READ_AHEAD_MS = 250;

    private final Manifest manifest;
    private final DueQueueRegistry queues;
    private final StoredRows storedRows;
    private final long maxHeldBytes;
    private final List<DueQueue> touched = new ArrayList<>();
    private final List<DueQueue> touchedInTransaction = new ArrayList<>();
    private final UnwrittenRows unwritten = new UnwrittenRows();
    private boolean needsWrite;
    private long writeAtNanos = System.nanoTime();
    private ChangeBuffer changes = new ChangeBuffer(0);

    /** In the queues that have not been touched since the last write. */
    private long heldBytes;

    /** What the other queues held when they were touched, and what has been read into them since. */
    private long touchedBytes;

    private long removals;
    private int lastDueBytes;
    private Consumer<DueQueue> onEarlier = queue -> {};

    /** A row is looked up and then written, so the next key is most often the last one. */
    private ChangeBuffer.@Nullable Change last;

    PartitionStore(RocksDatabase database, Manifest manifest, IdIndex ids, long maxHeldBytes) {
        this.manifest = manifest;
        this.maxHeldBytes = maxHeldBytes;
        queues = new DueQueueRegistry(manifest.lastQueue, manifest.readQueues(database));
        storedRows = new StoredRows(database, ids, queues);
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
        int hash = storedRows.ids.hash(key);
        storedRows.withSameId(hash, key).forEach(row -> changeOf(hash, row));
        return changes.withSameId(hash, key);
    }

    void put(byte[] key, byte @Nullable [] value) {
        Row row = value == null
                ? null
                : Row.of(key, value, touch(queues.getOrAdd(QueueId.of(StoreEntryCodec.kindOf(value), key))));
        ChangeBuffer.Change change = changeOf(key);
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
        changeOf(storedRows.ids.hash(first.key()), first);
        lastDueBytes = first.weight();
        return first.entry();
    }

    int lastDueBytes() {
        return lastDueBytes;
    }

    boolean hasUncommitted() {
        return !changes.uncommitted().isEmpty();
    }

    long uncommittedBytes() {
        return changes.uncommittedBytes();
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

    /** Makes the transaction's changes visible to queries, and records how far the store has got in its changelog. */
    void commit(@Nullable Long changelogOffset, long upToDateAtMs) {
        manifest.changelogOffset = changelogOffset;
        manifest.currentAtMs = upToDateAtMs;
        needsWrite = true;
        commit();
    }

    /** The same, at the place in the changelog that it already had. Writes to disk if that is due. */
    void commit() {
        needsWrite |= !touchedInTransaction.isEmpty() || hasUncommitted();
        boolean writeNow = needsWrite
                && (changes.bytes() > Math.min(MAX_UNWRITTEN_BYTES, maxHeldBytes / 4)
                        || System.nanoTime() - writeAtNanos >= 0);
        // Queries start from the queues' summaries, so the rows must be visible first.
        unwritten.addAll(changes.uncommitted());
        changes.commit();
        touchedInTransaction.forEach(DueQueue::commit);
        touchedInTransaction.clear();
        if (writeNow) {
            write();
        } else if (!needsWrite && !changes.all().isEmpty()) {
            forgetChanges();
        }
    }

    /** Writes what has been committed, and frees its memory. Only directly after a commit. */
    void write() {
        writeCommitted();
        for (DueQueue queue : touched) {
            queue.release();
            if (queue.heldBytes() > 0 && heldBytes + queue.heldBytes() > maxHeldBytes) {
                queue.spill();
            }
            heldBytes += queue.heldBytes();
            queue.afterWrite();
            if (queue.size() == 0) {
                queues.remove(queue);
            }
        }
        touched.clear();
        touchedBytes = 0;
        forgetChanges();
        // The delay varies so that a thread's partitions do not all write after the same commit.
        writeAtNanos = System.nanoTime()
                + ThreadLocalRandom.current().nextLong(MAX_WRITE_DELAY_NANOS / 2, MAX_WRITE_DELAY_NANOS);
    }

    CommittedState committed() {
        return new CommittedState(storedRows, unwritten, queues);
    }

    RocksDatabase database() {
        return storedRows.database;
    }

    /** Writes what has been committed, and drops the open transaction. */
    @Override
    public void close() {
        try {
            if (needsWrite) {
                writeCommitted();
            }
        } catch (StoreException e) {
            LOG.warn(
                    "The latest changes were not written to disk, and will be restored from Kafka: {}", e.getMessage());
        } finally {
            storedRows.database.close();
        }
    }

    private void writeCommitted() {
        manifest.lastQueue = queues.lastNumber();
        storedRows.write(changes, touched, manifest.metadataRecords(touched, queues.all()));
        unwritten.clear();
        needsWrite = false;
    }

    private void read(DueQueue queue, long untilMs, int wanted) {
        QueuePosition end = QueuePosition.after(Math.min(untilMs, Long.MAX_VALUE - LOOK_AHEAD_MS) + LOOK_AHEAD_MS);
        QueuePosition from = queue.diskFrom();
        long maxHeld = queue.heldBytes() + MAX_READ_BYTES;
        boolean roomy = heldBytes + touchedBytes + MAX_READ_BYTES <= maxHeldBytes / 2;
        long stopAt = roomy ? 0 : Math.max(0, queue.onDiskOnly() - wanted);
        long aheadMs = roomy ? READ_AHEAD_MS : 0;
        queue.readUpTo(end);
        storedRows.scan(queue, from, end, row -> {
            if (row.position().timeMs() - aheadMs > untilMs
                    || queue.onDiskOnly() <= stopAt
                    || queue.heldBytes() > maxHeld) {
                queue.readUpTo(row.position());
                return false;
            }
            if (!queue.hasLost(row.position())) {
                queue.load(row);
                touchedBytes += row.weight();
            }
            return queue.onDiskOnly() > 0;
        });
        if (queue.onDiskOnly() > 0 && queue.diskFrom().equals(QueuePosition.END)) {
            throw storedRows.database.markCorrupt("has fewer rows than it counted");
        }
    }

    private ChangeBuffer.Change changeOf(byte[] key) {
        if (last == null || !Arrays.equals(last.key, key)) {
            int hash = storedRows.ids.hash(key);
            ChangeBuffer.Change known = changes.find(hash, key);
            last = known != null ? known : changes.add(hash, key, storedRows.get(hash, key));
        }
        return last;
    }

    /** A row that is not in the buffer is as the disk has it, and need not be looked up. */
    private ChangeBuffer.Change changeOf(int hash, Row row) {
        ChangeBuffer.Change known = changes.find(hash, row.key());
        last = known != null ? known : changes.add(hash, row.key(), row);
        return last;
    }

    private void forgetChanges() {
        changes = new ChangeBuffer(changes.all().size());
        last = null;
    }

    /** A touched queue's rows are counted against the budget afresh at the next write. */
    private DueQueue touch(DueQueue queue) {
        if (!queue.touched) {
            queue.touched = true;
            touched.add(queue);
            heldBytes -= queue.heldBytes();
            touchedBytes += queue.heldBytes();
        }
        if (!queue.touchedInTransaction) {
            queue.touchedInTransaction = true;
            touchedInTransaction.add(queue);
        }
        return queue;
    }
}
