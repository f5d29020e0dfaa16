package dev.tarry.store;

import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.utils.Bytes;
import org.apache.kafka.streams.KeyValue;
import org.apache.kafka.streams.processor.BatchingStateRestoreCallback;
import org.apache.kafka.streams.processor.StateStore;
import org.apache.kafka.streams.processor.StateStoreContext;
import org.apache.kafka.streams.query.Position;
import org.apache.kafka.streams.state.KeyValueIterator;
import org.apache.kafka.streams.state.KeyValueStore;
import org.jspecify.annotations.Nullable;

/** A {@link PartitionStore} as Kafka Streams sees it, so that Streams does the changelog, the restoring and the standbys. */
final class ScheduleKeyValueStore implements KeyValueStore<Bytes, byte[]> {
    private final StateFolders folders;
    private final Position position = Position.emptyPosition();
    private volatile @Nullable PartitionStore store;
    private StateFolders.@Nullable Transaction transaction;
    private RocksCompactionPolicy compactionPolicy = new RocksCompactionPolicy();
    private int partition;
    private volatile long upToDateAtMs;

    ScheduleKeyValueStore(StateFolders folders) {
        this.folders = folders;
    }

    @Override
    public void init(StateStoreContext context, StateStore root) {
        partition = context.taskId().partition();
        transaction = null;
        compactionPolicy = new RocksCompactionPolicy();
        store = folders.openStore(context.stateDir().toPath().resolve(name()), folders.clock.brokersNowOrLaterMs());
        upToDateAtMs = store.upToDateAtMs();
        folders.open.put(partition, this);
        context.register(root, (BatchingStateRestoreCallback) this::restore);
    }

    PartitionStore activate(StateFolders.Transaction newTransaction) {
        PartitionStore active = requireCommitted();
        transaction = newTransaction;
        // An earlier owner may have used numbers that compaction has since hidden from this one.
        active.skipArrivalsBefore(System.currentTimeMillis() << 16);
        return active;
    }

    long upToDateAtMs() {
        return upToDateAtMs;
    }

    /** Takes a time of the system clock. Only one thread owns the store at a time, and only that one calls this. */
    void markUpToDate(long systemMs) {
        long atMs = folders.clock.toBrokersTime(systemMs);
        long nowMs = folders.clock.toBrokersTime(System.currentTimeMillis());
        if (!StateFolders.isInTheFuture(atMs, nowMs)) {
            long known = upToDateAtMs;
            upToDateAtMs = StateFolders.isInTheFuture(known, nowMs) ? atMs : Math.max(known, atMs);
        }
    }

    boolean isEmpty() {
        PartitionStore current = store;
        return current != null && current.queues().isEmpty();
    }

    /** Restored records are committed ones, so they may reach the disk ahead of their offset. */
    private void restore(Collection<KeyValue<byte[], byte[]>> records) {
        PartitionStore restoring = requireCommitted();
        transaction = null;
        restoring.onEarlier(queue -> {});
        for (KeyValue<byte[], byte[]> record : records) {
            restoring.put(record.key, record.value);
        }
        restoring.commit(restoring.changelogOffset(), upToDateAtMs);
        folders.onRestored.accept(records.size());
    }

    @Override
    public void commit(Map<TopicPartition, Long> changelogOffsets) {
        // Streams also calls this, with no offset, for a task that it is about to throw away.
        if (changelogOffsets.isEmpty() || (transaction != null && !transaction.isCommitted())) {
            return;
        }
        PartitionStore committing = store();
        long given = changelogOffsets.values().iterator().next();
        Long offset = given < 0 ? committing.changelogOffset() : Long.valueOf(given);
        if (transaction != null) {
            markUpToDate(transaction.ownershipConfirmedAtMs());
        }
        if (committing.hasUncommitted()
                || !Objects.equals(offset, committing.changelogOffset())
                || upToDateAtMs - committing.upToDateAtMs() > folders.upToDateWriteIntervalMs()) {
            committing.commit(offset, upToDateAtMs);
        } else {
            committing.commit();
        }
        if (transaction != null) {
            transaction.afterCommit();
        }
        if (compactionPolicy.checkAndClaim(committing, System.nanoTime())) {
            folders.compactSoon(committing.database());
        }
    }

    @Override
    public @Nullable Long committedOffset(TopicPartition changelog) {
        return store().changelogOffset();
    }

    @Override
    @SuppressWarnings("deprecation") // Without it, Streams keeps the offset in a file of its own.
    public boolean managesOffsets() {
        return true;
    }

    @Override
    public long approximateNumUncommittedBytes() {
        PartitionStore current = store;
        return current == null ? 0 : current.uncommittedBytes();
    }

    @Override
    public void put(Bytes key, byte @Nullable [] value) {
        store().put(key.get(), value);
    }

    @Override
    public void close() {
        PartitionStore closing = store;
        store = null;
        if (closing != null) {
            folders.open.remove(partition, this);
            closing.close();
        }
    }

    @Override
    public String name() {
        return StateFolders.STORE_NAME;
    }

    @Override
    public boolean persistent() {
        return true;
    }

    @Override
    public boolean isOpen() {
        return store != null;
    }

    @Override
    public Position getPosition() {
        return position;
    }

    @Override
    public byte[] get(Bytes key) {
        throw writeOnly();
    }

    @Override
    public byte[] putIfAbsent(Bytes key, byte[] value) {
        throw writeOnly();
    }

    @Override
    public void putAll(List<KeyValue<Bytes, byte[]>> entries) {
        throw writeOnly();
    }

    @Override
    public byte[] delete(Bytes key) {
        throw writeOnly();
    }

    @Override
    public KeyValueIterator<Bytes, byte[]> range(Bytes from, Bytes to) {
        throw writeOnly();
    }

    @Override
    public KeyValueIterator<Bytes, byte[]> all() {
        throw writeOnly();
    }

    @Override
    public long approximateNumEntries() {
        throw writeOnly();
    }

    private PartitionStore requireCommitted() {
        PartitionStore current = store();
        if (current.hasUncommitted()) {
            throw new IllegalStateException("partition " + partition + " changed its owner with uncommitted changes");
        }
        return current;
    }

    PartitionStore store() {
        return Objects.requireNonNull(store, "the store is closed");
    }

    private static UnsupportedOperationException writeOnly() {
        return new UnsupportedOperationException("Streams only writes to this store; read it through a ScheduleStore");
    }
}
