package dev.tarry.adapter;

import dev.tarry.config.FileDescriptorBudget;
import dev.tarry.schedule.ByteString;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.OptionalLong;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.TopicPartition;
import org.rocksdb.Options;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.RocksIterator;
import org.rocksdb.WriteOptions;

/**
 * The last record of each id and kind in each partition, on disk, so that a history of any length needs little memory.
 * It is temporary: emptied when opened, removed when closed.
 *
 * <p>Every partition counts, because a scheduler that partitions unlike its producers leaves its tombstone in another
 * one than the schedule.
 */
final class LastRecordIndex implements AutoCloseable {
    private static final long WRITE_BUFFER_BYTES = 16L << 20;

    enum Kind {
        /** A schedule or a cancel, which ends whatever was pending under the id. */
        ENDS_PENDING,
        /** The scheduler's report of a delivery, which ends only a schedule that was due. */
        ENDS_DUE
    }

    /** What follows a schedule under its id. */
    record Later(boolean endsPending, OptionalLong lastDeliveryMs) {}

    private final String folder;
    private final Options options;
    private final WriteOptions unlogged;
    private final RocksDB db;
    private final Map<TopicPartition, Integer> sources = new HashMap<>();

    private LastRecordIndex(String folder, Options options, RocksDB db) {
        this.folder = folder;
        this.options = options;
        this.db = db;
        unlogged = new WriteOptions();
        unlogged.setDisableWAL(true);
    }

    static LastRecordIndex open(Path folder) {
        RocksDB.loadLibrary();
        Options options = new Options();
        options.setCreateIfMissing(true).setWriteBufferSize(WRITE_BUFFER_BYTES).setAvoidFlushDuringShutdown(true);
        options.setMaxOpenFiles(FileDescriptorBudget.ofProcess().filesPerDatabase())
                .setTableCacheNumshardbits(0);
        try {
            Files.createDirectories(folder);
            RocksDB.destroyDB(folder.toString(), options);
            return new LastRecordIndex(folder.toString(), options, RocksDB.open(options, folder.toString()));
        } catch (IOException | RocksDBException e) {
            options.close();
            throw failed(folder.toString(), e);
        }
    }

    /** Takes a partition's records in the order of their offsets. */
    void add(ByteString id, Kind kind, ConsumerRecord<byte[], byte[]> record) {
        byte[] key = prefix(id, Integer.BYTES + 1)
                .putInt(sourceOf(record))
                .put((byte) (kind == Kind.ENDS_DUE ? 1 : 0))
                .array();
        byte[] value = ByteBuffer.allocate(2 * Long.BYTES + 1)
                .putLong(record.offset())
                .putLong(record.timestamp())
                .put((byte) (record.value() == null ? 1 : 0))
                .array();
        try {
            db.put(unlogged, key, value);
        } catch (RocksDBException e) {
            throw failed(folder, e);
        }
    }

    /** Later means by offset in the schedule's own partition, and by timestamp in any other. */
    Later after(ByteString id, ConsumerRecord<byte[], byte[]> schedule) {
        byte[] prefix = prefix(id, 0).array();
        int own = sourceOf(schedule);
        OptionalLong lastDeliveryMs = OptionalLong.empty();
        try (RocksIterator entries = db.newIterator()) {
            for (entries.seek(prefix); entries.isValid(); entries.next()) {
                byte[] key = entries.key();
                if (Arrays.mismatch(key, prefix) != prefix.length) {
                    break;
                }
                int source = ByteBuffer.wrap(key).getInt(prefix.length);
                ByteBuffer last = ByteBuffer.wrap(entries.value());
                long offset = last.getLong();
                long timestamp = last.getLong();
                boolean tombstone = last.get() == 1;
                // Two schedules of one millisecond both pass, and the second replaces the first in the engine.
                boolean later = timestamp > schedule.timestamp() || (timestamp == schedule.timestamp() && tombstone);
                if (source == own ? offset > schedule.offset() : later) {
                    if (key[key.length - 1] == 0) {
                        return new Later(true, OptionalLong.empty());
                    }
                    lastDeliveryMs = OptionalLong.of(Math.max(timestamp, lastDeliveryMs.orElse(timestamp)));
                }
            }
            entries.status();
            return new Later(false, lastDeliveryMs);
        } catch (RocksDBException e) {
            throw failed(folder, e);
        }
    }

    @Override
    public void close() {
        try (options;
                unlogged) {
            db.close();
            RocksDB.destroyDB(folder, options);
        } catch (RocksDBException e) {
            throw failed(folder, e);
        }
    }

    private int sourceOf(ConsumerRecord<byte[], byte[]> record) {
        return sources.computeIfAbsent(new TopicPartition(record.topic(), record.partition()), key -> sources.size());
    }

    private static ByteBuffer prefix(ByteString id, int room) {
        return ByteBuffer.allocate(Short.BYTES + id.size() + room)
                .putShort((short) id.size())
                .put(id.array());
    }

    private static IllegalStateException failed(String folder, Exception cause) {
        return new IllegalStateException(
                "cannot keep the takeover's index in " + folder + "; check that disk's space and permissions", cause);
    }
}
