package dev.tarry.store;

import dev.tarry.config.FileDescriptorBudget;
import java.util.Properties;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.BloomFilter;
import org.rocksdb.ColumnFamilyOptions;
import org.rocksdb.CompressionType;
import org.rocksdb.DBOptions;
import org.rocksdb.InfoLogLevel;
import org.rocksdb.LRUCache;
import org.rocksdb.RocksDB;
import org.rocksdb.WriteBufferManager;

/** RocksDB's options, with one block cache and one write-buffer budget for all the partitions of an engine. */
public final class SharedRocksOptions implements AutoCloseable {
    private static final long MIB = 1 << 20;

    /** Write buffers are charged to the cache, so this is all the native memory that grows with the data. */
    private static final long CACHE_BYTES = 256 * MIB;

    /** A small heap gets a small cache, so that {@code -Xmx} alone sizes a small installation. */
    private static final long SMALL_CACHE_BYTES = 32 * MIB;

    /** With less, each partition's write buffers would be flushed after a few rows. */
    private static final long MIN_PARTITION_BYTES = 2 * MIB;

    private static final long SMALL_HEAP_BYTES = 256 * MIB;

    final DBOptions database;
    final ColumnFamilyOptions rest;
    final ColumnFamilyOptions byTime;
    private final LRUCache cache;
    private final WriteBufferManager writeBuffers;
    private final BloomFilter bloom;

    SharedRocksOptions(int partitions) {
        RocksDB.loadLibrary();
        long cacheBytes = Runtime.getRuntime().maxMemory() <= SMALL_HEAP_BYTES
                ? Math.min(CACHE_BYTES, Math.max(SMALL_CACHE_BYTES, partitions * MIN_PARTITION_BYTES))
                : CACHE_BYTES;
        cache = new LRUCache(cacheBytes, 2, false, 0.5);
        writeBuffers = new WriteBufferManager(cacheBytes * 5 / 8, cache);
        bloom = new BloomFilter(10);
        database = database(writeBuffers).setCreateMissingColumnFamilies(true).setMaxFileOpeningThreads(2);
        rest = family().setTableFormatConfig(table().setFilterPolicy(bloom));
        byTime = family().setTableFormatConfig(table().setBlockSize(16 * 1024));
    }

    /** New options that bound a database's threads, open files and logs. The history's index has them too. */
    public static DBOptions database(WriteBufferManager writeBuffers) {
        return new DBOptions()
                .setCreateIfMissing(true)
                .setWriteBufferManager(writeBuffers)
                .setAllowConcurrentMemtableWrite(false)
                .setMaxTotalWalSize(64 * MIB)
                .setMaxBackgroundJobs(2)
                .setMaxOpenFiles(FileDescriptorBudget.ofProcess().filesPerDatabase())
                // Each shard would round its part of that limit up.
                .setTableCacheNumshardbits(0)
                .setAllowFAllocate(false)
                .setInfoLogLevel(InfoLogLevel.WARN_LEVEL)
                .setKeepLogFileNum(2)
                .setMaxLogFileSize(MIB)
                .setMaxManifestFileSize(8 * MIB)
                .setStatsDumpPeriodSec(0)
                .setStatsPersistPeriodSec(0);
    }

    private static ColumnFamilyOptions family() {
        // Each insert starts from where the last one of its queue went. Java has no setter for this.
        Properties insertHints = new Properties();
        insertHints.setProperty("memtable_insert_with_hint_prefix_extractor", "rocksdb.FixedPrefix.4");
        return ColumnFamilyOptions.getColumnFamilyOptionsFromProps(insertHints)
                .setWriteBufferSize(16 * MIB)
                .setArenaBlockSize(256 * 1024)
                .setMaxWriteBufferNumber(4)
                .setMemtableMaxRangeDeletions(1_000)
                .setLevel0FileNumCompactionTrigger(6)
                .setLevel0SlowdownWritesTrigger(40)
                .setLevel0StopWritesTrigger(60)
                .setTargetFileSizeBase(32 * MIB)
                .setMaxBytesForLevelBase(128 * MIB)
                .setCompressionType(CompressionType.NO_COMPRESSION);
    }

    private BlockBasedTableConfig table() {
        return new BlockBasedTableConfig()
                .setBlockCache(cache)
                .setCacheIndexAndFilterBlocks(true)
                .setCacheIndexAndFilterBlocksWithHighPriority(true)
                .setPinL0FilterAndIndexBlocksInCache(true);
    }

    @Override
    public void close() {
        byTime.close();
        rest.close();
        database.close();
        bloom.close();
        writeBuffers.close();
        cache.close();
    }
}
