package dev.tarry.store;

import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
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

/** A shard as Kafka Streams sees it, so that Streams does the changelog, the restoring and the standbys. */
final class ScheduleKeyValueStore implements KeyValueStore<Bytes, byte[]> {
    private static final long REFRESH_AGE_MS = 60_000;

    /** A standby cannot tell when it has caught up. It is taken to have, once it has been open this long. */
    private static final long STANDBY_CATCH_UP_NANOS = TimeUnit.HOURS.toNanos(1);

    private final StateFolders folders;
    private final Position position = Position.emptyPosition();
    private volatile @Nullable PartitionStore store;
    private StateFolders.@Nullable Transaction transaction;
    private CompactionPolicy compactionPolicy = new CompactionPolicy();
    private int partition;
    private long openedAtNanos;

    ScheduleKeyValueStore(StateFolders folders) {
        this.folders = folders;
    }

    @Override
    public void init(StateStoreContext context, StateStore root) {
        partition = context.taskId().partition();
        openedAtNanos = System.nanoTime();
        transaction = null;
        compactionPolicy = new CompactionPolicy();
        store = folders.openShard(context.stateDir().toPath().resolve(name()), System.currentTimeMillis());
        folders.open.put(partition, this);
        context.register(root, (BatchingStateRestoreCallback) this::restore);
    }

    PartitionStore activate(StateFolders.Transaction newTransaction) {
        PartitionStore active = requireCommitted();
        transaction = newTransaction;
        // An earlier owner may have used numbers that compaction has since hidden from this one.
        active.manifest.nextArrival = Math.max(active.manifest.nextArrival, System.currentTimeMillis() << 16);
        return active;
    }

    /** Restored records are committed ones, so they may reach the disk ahead of their offset. */
    private void restore(Collection<KeyValue<byte[], byte[]>> records) {
        PartitionStore restoring = requireCommitted();
        transaction = null;
        restoring.onEarlier(queue -> {});
        for (KeyValue<byte[], byte[]> record : records) {
            restoring.put(record.key, record.value);
        }
        restoring.commit();
        folders.onRestored.accept(records.size());
    }

    @Override
    public void commit(Map<TopicPartition, Long> changelogOffsets) {
        // Streams also calls this, with no offset, for a task that it is about to throw away.
        if (changelogOffsets.isEmpty() || (transaction != null && !transaction.isCommitted())) {
            return;
        }
        PartitionStore committing = store();
        Manifest manifest = committing.manifest;
        long given = changelogOffsets.values().iterator().next();
        Long offset = given < 0 ? manifest.changelogOffset : Long.valueOf(given);
        long nowMs = System.currentTimeMillis();
        boolean refresh = Math.abs(nowMs - manifest.currentAtMs) > REFRESH_AGE_MS
                && (transaction != null || System.nanoTime() - openedAtNanos > STANDBY_CATCH_UP_NANOS);
        if (refresh || committing.hasUncommitted() || !Objects.equals(offset, manifest.changelogOffset)) {
            manifest.changelogOffset = offset;
            manifest.currentAtMs = refresh ? nowMs : manifest.currentAtMs;
            committing.commit();
        } else {
            committing.forgetReads();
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
        return store().manifest.changelogOffset;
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
        throw useTheLedger();
    }

    @Override
    public byte[] putIfAbsent(Bytes key, byte[] value) {
        throw useTheLedger();
    }

    @Override
    public void putAll(List<KeyValue<Bytes, byte[]>> entries) {
        throw useTheLedger();
    }

    @Override
    public byte[] delete(Bytes key) {
        throw useTheLedger();
    }

    @Override
    public KeyValueIterator<Bytes, byte[]> range(Bytes from, Bytes to) {
        throw useTheLedger();
    }

    @Override
    public KeyValueIterator<Bytes, byte[]> all() {
        throw useTheLedger();
    }

    @Override
    public long approximateNumEntries() {
        throw useTheLedger();
    }

    private PartitionStore requireCommitted() {
        PartitionStore current = store();
        if (current.hasUncommitted()) {
            throw new IllegalStateException("partition " + partition + " changed hands with uncommitted changes");
        }
        return current;
    }

    private PartitionStore store() {
        return Objects.requireNonNull(store, "the store is closed");
    }

    private static UnsupportedOperationException useTheLedger() {
        return new UnsupportedOperationException("Streams only writes to this store; read it through a Ledger");
    }
}
