package dev.tarry.history;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.format.BinaryReader;
import dev.tarry.format.BinaryWriter;
import dev.tarry.kafka.TopicFollower.Position;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Route;
import dev.tarry.store.SharedRocksOptions;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.ColumnFamilyDescriptor;
import org.rocksdb.ColumnFamilyHandle;
import org.rocksdb.ColumnFamilyOptions;
import org.rocksdb.CompressionType;
import org.rocksdb.DBOptions;
import org.rocksdb.FlushOptions;
import org.rocksdb.LRUCache;
import org.rocksdb.Options;
import org.rocksdb.ReadOptions;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.RocksIterator;
import org.rocksdb.Slice;
import org.rocksdb.WriteBatch;
import org.rocksdb.WriteBufferManager;
import org.rocksdb.WriteOptions;

/**
 * Events by id and route, in RocksDB. It is a cache of the events topic. One thread writes, and any may read.
 *
 * <pre>
 * key:   id length (2) | id | route length (2) | route | offset (8)
 * value: the event's JSON
 * </pre>
 *
 * <p>Each column family holds the events that expire in one period, of at most a quarter of their retention. It is dropped
 * whole when that has passed, so expiry costs no compaction, and a look-up takes a seek in each of a few families.
 */
final class HistoryStore implements AutoCloseable {
    private static final int VERSION = 1;
    private static final byte[] POSITION_KEY = {0};
    private static final long MIB = 1 << 20;
    private static final long MIN_PERIOD_MS = 1_024;

    private final LRUCache cache;
    private final WriteBufferManager writeBuffers;
    private final DBOptions options;
    private final ColumnFamilyOptions familyOptions;
    private final WriteOptions writeOptions;
    private final RocksDB rocks;
    private final ColumnFamilyHandle positions;

    /** By the time at which all their events have expired. */
    private final NavigableMap<Long, ColumnFamilyHandle> families = new ConcurrentSkipListMap<>();

    private final ReadWriteLock dropping = new ReentrantReadWriteLock();
    private boolean open = true;

    record Event(ByteString id, byte[] route, long offset, long expiresAtMs, long retentionMs, byte[] json) {}

    HistoryStore(Path folder) throws RocksDBException, IOException {
        RocksDB.loadLibrary();
        Files.createDirectories(folder);
        cache = new LRUCache(96 * MIB, 2, false, 0.5);
        writeBuffers = new WriteBufferManager(64 * MIB, cache);
        options = SharedRocksOptions.database(writeBuffers);
        familyOptions = new ColumnFamilyOptions()
                .setWriteBufferSize(24 * MIB)
                .setArenaBlockSize(256 * 1024)
                .setCompressionType(CompressionType.LZ4_COMPRESSION)
                .setTableFormatConfig(new BlockBasedTableConfig()
                        .setBlockCache(cache)
                        .setCacheIndexAndFilterBlocks(true)
                        .setCacheIndexAndFilterBlocksWithHighPriority(true));
        writeOptions = new WriteOptions();
        List<ColumnFamilyHandle> handles = new ArrayList<>();
        try {
            List<byte[]> names = familyNames(folder);
            rocks = RocksDB.open(
                    options,
                    folder.toString(),
                    names.stream()
                            .map(name -> new ColumnFamilyDescriptor(name, familyOptions))
                            .toList(),
                    handles);
            for (int i = 1; i < names.size(); i++) {
                families.put(Long.valueOf(new String(names.get(i), UTF_8)), handles.get(i));
            }
        } catch (RocksDBException e) {
            closeOptions();
            throw e;
        }
        positions = handles.get(0);
    }

    /** How far the events topic has been indexed. Null for a new store. */
    @Nullable
    Position position() throws RocksDBException {
        byte[] bytes = rocks.get(positions, POSITION_KEY);
        if (bytes == null) {
            return null;
        }
        BinaryReader in = new BinaryReader(bytes).version(VERSION, "The history index");
        String topicId = in.text();
        return new Position(
                topicId, LongStream.generate(in::number).limit(in.smallNumber()).toArray());
    }

    /** Writes all or nothing. */
    void write(List<Event> events, Position position) throws RocksDBException {
        try (WriteBatch batch = new WriteBatch()) {
            for (Event event : events) {
                byte[] key =
                        prefix(event.id(), event.route()).fixed(event.offset()).toArray();
                batch.put(familyFor(event), key, event.json());
            }
            BinaryWriter out = new BinaryWriter(256)
                    .oneByte(VERSION)
                    .text(position.topicId())
                    .number(position.offsets().length);
            Arrays.stream(position.offsets()).forEach(out::number);
            batch.put(positions, POSITION_KEY, out.toArray());
            rocks.write(writeOptions, batch);
        }
    }

    /** Drops the events that had expired by this time, and gives their disk back. */
    void dropExpired(long nowMs) throws RocksDBException {
        Map<Long, ColumnFamilyHandle> expired = families.headMap(nowMs, true);
        if (expired.isEmpty()) {
            return;
        }
        dropping.writeLock().lock();
        try {
            for (Iterator<ColumnFamilyHandle> each = expired.values().iterator(); each.hasNext(); ) {
                ColumnFamilyHandle family = each.next();
                each.remove();
                rocks.dropColumnFamily(family);
                family.close();
            }
        } finally {
            dropping.writeLock().unlock();
        }
        // The write-ahead log has copies until every family in it has been flushed.
        try (FlushOptions flush = new FlushOptions().setWaitForFlush(false)) {
            rocks.flush(
                    flush,
                    Stream.concat(Stream.of(positions), families.values().stream())
                            .toList());
        }
    }

    /** The latest events of this id on this route, oldest first. */
    List<byte[]> latest(ByteString id, Route route, int most) {
        byte[] prefix = prefix(id, route.key().getBytes(UTF_8)).toArray();
        NavigableMap<Long, byte[]> byOffset = new TreeMap<>();
        forEachFamily(prefix, at -> {
            at.seekToLast();
            for (int taken = 0; at.isValid() && taken < most; taken++) {
                byOffset.put(ByteBuffer.wrap(at.key()).getLong(prefix.length), at.value());
                if (byOffset.size() > most) {
                    byOffset.pollFirstEntry();
                }
                at.prev();
            }
        });
        return List.copyOf(byOffset.values());
    }

    /** Up to {@code most} of the wanted routes on which this id has events. */
    Set<Route> routesOf(ByteString id, Predicate<Route> wanted, int most) {
        byte[] prefix = sized(new BinaryWriter(64), id.array()).toArray();
        Set<Route> routes = new TreeSet<>(Comparator.comparing(Route::key));
        forEachFamily(prefix, at -> {
            for (at.seekToFirst(); at.isValid() && routes.size() < most; ) {
                byte[] key = at.key();
                int start = prefix.length + Short.BYTES;
                Route route = new Route(new String(key, start, key.length - start - Long.BYTES, UTF_8));
                if (wanted.test(route)) {
                    routes.add(route);
                }
                at.seek(after(Arrays.copyOf(key, key.length - Long.BYTES)));
            }
        });
        return routes;
    }

    @Override
    public void close() {
        dropping.writeLock().lock();
        try {
            open = false;
            families.values().forEach(ColumnFamilyHandle::close);
            positions.close();
            rocks.close();
            closeOptions();
        } finally {
            dropping.writeLock().unlock();
        }
    }

    private void forEachFamily(byte[] prefix, Consumer<RocksIterator> visitor) {
        dropping.readLock().lock();
        try (Slice from = new Slice(prefix);
                Slice to = new Slice(after(prefix));
                ReadOptions bounds =
                        new ReadOptions().setIterateLowerBound(from).setIterateUpperBound(to)) {
            for (ColumnFamilyHandle family : open ? families.values() : List.<ColumnFamilyHandle>of()) {
                try (RocksIterator iterator = rocks.newIterator(family, bounds)) {
                    visitor.accept(iterator);
                    iterator.status();
                }
            }
        } catch (RocksDBException e) {
            throw new Refusal(
                    ErrorCode.UNAVAILABLE,
                    "the history index cannot be read (" + e.getMessage()
                            + "); stop this engine and delete its data.dir/history");
        } finally {
            dropping.readLock().unlock();
        }
    }

    private ColumnFamilyHandle familyFor(Event event) throws RocksDBException {
        long periodMs = Long.highestOneBit(Math.max(MIN_PERIOD_MS, event.retentionMs() / 4));
        long endMs = (event.expiresAtMs() / periodMs + 1) * periodMs;
        ColumnFamilyHandle family = families.get(endMs);
        if (family == null) {
            family = rocks.createColumnFamily(
                    new ColumnFamilyDescriptor(Long.toString(endMs).getBytes(UTF_8), familyOptions));
            families.put(endMs, family);
        }
        return family;
    }

    private void closeOptions() {
        writeOptions.close();
        familyOptions.close();
        options.close();
        writeBuffers.close();
        cache.close();
    }

    /** The default family comes first. */
    private static List<byte[]> familyNames(Path folder) throws RocksDBException {
        if (!Files.exists(folder.resolve("CURRENT"))) {
            return List.of(RocksDB.DEFAULT_COLUMN_FAMILY);
        }
        try (Options listing = new Options()) {
            return RocksDB.listColumnFamilies(listing, folder.toString());
        }
    }

    private static BinaryWriter prefix(ByteString id, byte[] route) {
        return sized(sized(new BinaryWriter(id.size() + route.length + 12), id.array()), route);
    }

    private static BinaryWriter sized(BinaryWriter out, byte[] bytes) {
        return out.oneByte(bytes.length >>> Byte.SIZE).oneByte(bytes.length).raw(bytes);
    }

    /** Above every key with this prefix, since neither a length nor an offset starts with 0xFF. */
    private static byte[] after(byte[] prefix) {
        byte[] bound = Arrays.copyOf(prefix, prefix.length + 1);
        bound[prefix.length] = (byte) 0xFF;
        return bound;
    }
}
