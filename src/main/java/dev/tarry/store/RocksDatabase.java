package dev.tarry.store;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.function.BiConsumer;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.rocksdb.ColumnFamilyDescriptor;
import org.rocksdb.ColumnFamilyHandle;
import org.rocksdb.CompactRangeOptions;
import org.rocksdb.ReadOptions;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.RocksIterator;
import org.rocksdb.Slice;
import org.rocksdb.Status;
import org.rocksdb.WriteBatch;
import org.rocksdb.WriteOptions;

/**
 * One partition's RocksDB, which only ever holds what Kafka has committed.
 *
 * <p>The owning thread calls any method; other threads go through a {@link DatabaseReader}.
 */
final class RocksDatabase implements AutoCloseable, DatabaseReader {
    private final Path folder;
    private final RocksDB rocks;
    private final ColumnFamilyHandle rest;
    private final ColumnFamilyHandle byTime;
    private final WriteOptions writeOptions = new WriteOptions();
    private final ReadOptions latest = new ReadOptions();
    private final CompactRangeOptions compaction = new CompactRangeOptions().setExclusiveManualCompaction(false);
    private final ReadWriteLock closing = new ReentrantReadWriteLock();
    private boolean open = true;
    private volatile boolean damaged;

    RocksDatabase(Path folder, SharedRocksOptions budget) {
        this.folder = folder;
        List<ColumnFamilyHandle> handles = new ArrayList<>();
        try {
            Files.createDirectories(folder);
            rocks = RocksDB.open(
                    budget.database,
                    folder.toString(),
                    List.of(
                            new ColumnFamilyDescriptor(RocksDB.DEFAULT_COLUMN_FAMILY, budget.rest),
                            new ColumnFamilyDescriptor("by-time".getBytes(StandardCharsets.UTF_8), budget.byTime)),
                    handles);
        } catch (RocksDBException | IOException e) {
            writeOptions.close();
            latest.close();
            compaction.close();
            throw new StoreException("cannot open the state in " + folder, e);
        }
        rest = handles.get(0);
        byTime = handles.get(1);
    }

    static void delete(Path folder) {
        if (!Files.exists(folder)) {
            return;
        }
        try (Stream<Path> paths = Files.walk(folder)) {
            for (Path path : paths.sorted(Comparator.reverseOrder()).toList()) {
                Files.delete(path);
            }
        } catch (IOException e) {
            throw new StoreException("cannot clear the state in " + folder, e);
        }
    }

    byte @Nullable [] get(byte[] key) {
        return get(key, latest);
    }

    @Override
    public byte[] require(byte[] key) {
        return require(key, latest);
    }

    boolean isNew() {
        return rocks.getLatestSequenceNumber() == 0;
    }

    Snapshot snapshot() {
        return new Snapshot();
    }

    /** The database as it was at one moment. */
    final class Snapshot implements AutoCloseable, DatabaseReader {
        private final org.rocksdb.Snapshot moment = rocks.getSnapshot();
        private final ReadOptions options = new ReadOptions().setSnapshot(moment);

        @Override
        public byte[] require(byte[] key) {
            return RocksDatabase.this.require(key, options);
        }

        void scanValues(byte[] from, byte[] to, Predicate<byte[]> visitor) {
            iterate(from, to, moment, at -> visitor.test(at.value()));
        }

        @Override
        public void close() {
            options.close();
            rocks.releaseSnapshot(moment);
        }
    }

    /** Shows every key and value from {@code from} up to but not including {@code to}. */
    void scan(byte[] from, byte[] to, BiConsumer<byte[], byte[]> visitor) {
        iterate(from, to, null, at -> {
            visitor.accept(at.key(), at.value());
            return true;
        });
    }

    /** Likewise the values alone, while the visitor returns true. */
    void scanValues(byte[] from, byte[] to, Predicate<byte[]> visitor) {
        iterate(from, to, null, at -> visitor.test(at.value()));
    }

    WriteBatchEncoder batch(int expectedBytes) {
        return new WriteBatchEncoder(byTime.getID(), expectedBytes);
    }

    /** Writes all or nothing. The log is not synced: after a power cut, the changelog has what is missing. */
    void write(WriteBatchEncoder batch) {
        if (damaged) {
            throw new StoreException("the state in " + folder + " is damaged, and will be rebuilt from Kafka");
        }
        try (WriteBatch built = batch.build()) {
            rocks.write(writeOptions, built);
        } catch (RocksDBException e) {
            throw failed(e);
        }
    }

    /** Gives back the space of deleted rows. Slow, and cut short by {@link #close}. */
    void compact() {
        try {
            rocks.compactRange(byTime, null, null, compaction);
            rocks.compactRange(rest, null, null, compaction);
        } catch (RocksDBException e) {
            throw failed(e);
        }
    }

    /** Runs a read from another thread, and keeps the database open until it ends. */
    <T> T withReadLock(Supplier<T> read) {
        closing.readLock().lock();
        try {
            if (!open) {
                throw new StoreException("the state in " + folder + " is closed");
            }
            return read.get();
        } finally {
            closing.readLock().unlock();
        }
    }

    /** Has the files deleted on closing, so that the next open rebuilds them. */
    StoreException markCorrupt(String why) {
        damaged = true;
        return new StoreException("the state in " + folder + " " + why + ", and will be rebuilt from Kafka");
    }

    @Override
    public void close() {
        compaction.setCanceled(true);
        closing.writeLock().lock();
        try {
            open = false;
            byTime.close();
            rest.close();
            rocks.close();
            writeOptions.close();
            latest.close();
            compaction.close();
        } finally {
            closing.writeLock().unlock();
        }
        if (damaged) {
            delete(folder);
        }
    }

    private byte @Nullable [] get(byte[] key, ReadOptions options) {
        try {
            return rocks.get(familyOf(key), options, key);
        } catch (RocksDBException e) {
            throw failed(e);
        }
    }

    private byte[] require(byte[] key, ReadOptions options) {
        byte[] value = get(key, options);
        if (value == null) {
            throw markCorrupt("is missing a key that it must have");
        }
        return value;
    }

    private void iterate(
            byte[] from, byte[] to, org.rocksdb.@Nullable Snapshot moment, Predicate<RocksIterator> visitor) {
        try (Slice bound = new Slice(to);
                ReadOptions options =
                        new ReadOptions().setIterateUpperBound(bound).setSnapshot(moment);
                RocksIterator iterator = rocks.newIterator(familyOf(from), options)) {
            iterator.seek(from);
            while (iterator.isValid() && visitor.test(iterator)) {
                iterator.next();
            }
            iterator.status();
        } catch (RocksDBException e) {
            throw failed(e);
        }
    }

    private StoreException failed(RocksDBException e) {
        if (e.getStatus() != null && e.getStatus().getCode() == Status.Code.Corruption) {
            return markCorrupt("is damaged (" + e.getMessage() + ")");
        }
        return new StoreException("cannot use the state in " + folder, e);
    }

    private ColumnFamilyHandle familyOf(byte[] key) {
        return RocksKeys.isByTime(key) ? byTime : rest;
    }
}
