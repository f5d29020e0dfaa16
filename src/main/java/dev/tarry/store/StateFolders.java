package dev.tarry.store;

import dev.tarry.clock.ClockSkewGate;
import dev.tarry.config.FileDescriptorBudget;
import dev.tarry.error.Refusal;
import dev.tarry.format.LaterFormatException;
import dev.tarry.kafka.Retention;
import dev.tarry.loop.ResourceShortage;
import dev.tarry.store.entry.EntryKind;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.LongConsumer;
import org.apache.kafka.common.config.TopicConfig;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.common.utils.Bytes;
import org.apache.kafka.streams.processor.api.ProcessingContext;
import org.apache.kafka.streams.state.KeyValueBytesStoreSupplier;
import org.apache.kafka.streams.state.KeyValueStore;
import org.apache.kafka.streams.state.StoreBuilder;
import org.apache.kafka.streams.state.Stores;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The stores of one engine. It opens each partition's folder, and discards any that cannot be trusted. */
public final class StateFolders implements AutoCloseable {
    public static final String STORE_NAME = "schedules";

    private static final Logger LOG = LoggerFactory.getLogger(StateFolders.class);

    /** For overdue arrivals, in all partitions together. */
    private static final long HELD_BYTES = 48L << 20;

    /** For the indexes by id, in all partitions together. */
    private static final long INDEX_BYTES = Runtime.getRuntime().maxMemory() / 4;

    /** A clock within a minute of the brokers' is taken as it is, so two readings can differ by twice that. */
    private static final long CLOCK_TOLERANCE_MS = 120_000;

    /** A processor sees only Streams' wrappers, so it finds its own store here. */
    final Map<Integer, ScheduleKeyValueStore> open = new ConcurrentHashMap<>();

    final LongConsumer onRestored;

    /** A store's age is counted by the brokers' clocks, since they remove the tombstones. */
    final ClockSkewGate clock;

    private final Changelog changelog;
    private final SharedRocksOptions rocksOptions;
    private final ExecutorService compactor = Executors.newSingleThreadExecutor(task -> {
        Thread thread = new Thread(task, "tarry-compaction");
        thread.setDaemon(true);
        return thread;
    });

    /** @param id tells this topic from an earlier one of the same name */
    public record Changelog(String id, int partitions, Map<String, String> config) {

        /** How long the topic keeps tombstones. State that has missed one would fire its schedule again. */
        long tombstoneLifeMs() {
            return Retention.parseMs(config.getOrDefault(TopicConfig.DELETE_RETENTION_MS_CONFIG, "86400000"));
        }
    }

    /** The task's side of a commit. */
    public interface Transaction {
        /** Whether Kafka has committed everything that the task has written. */
        boolean isCommitted();

        /** A time, by the system clock, at which Kafka still knew the task as its partition's only writer. */
        long ownershipConfirmedAtMs();

        /** Called once queries can see what Kafka has committed. */
        void afterCommit();
    }

    /** @param onRestored told how many records each batch from the changelog had */
    public StateFolders(Changelog changelog, LongConsumer onRestored, ClockSkewGate clock) {
        this.clock = clock;
        FileDescriptorBudget.ofProcess().reserveStores(changelog.partitions());
        rocksOptions = new SharedRocksOptions(changelog.partitions());
        this.changelog = changelog;
        this.onRestored = onRestored;
    }

    public StoreBuilder<KeyValueStore<Bytes, byte[]>> builder() {
        KeyValueBytesStoreSupplier supplier = new KeyValueBytesStoreSupplier() {
            @Override
            public String name() {
                return STORE_NAME;
            }

            @Override
            public KeyValueStore<Bytes, byte[]> get() {
                return new ScheduleKeyValueStore(StateFolders.this);
            }

            @Override
            public String metricsScope() {
                return "tarry";
            }
        };
        return Stores.keyValueStoreBuilder(supplier, Serdes.Bytes(), Serdes.ByteArray())
                .withLoggingEnabled(changelog.config());
    }

    /** The store of a task that has just become active. */
    public ScheduleStore activate(ProcessingContext context, Transaction transaction) {
        ScheduleKeyValueStore store = storeOf(context.taskId().partition());
        KeyValueStore<Bytes, byte[]> logged = context.getStateStore(STORE_NAME);
        return new ScheduleStore(store.activate(transaction), (key, value) -> logged.put(Bytes.wrap(key), value));
    }

    /** How long ago a store last had all of its changelog. For the thread that restores it. */
    public long ageMs(int partition) {
        return clock.brokersNowOrLaterMs() - storeOf(partition).upToDateAtMs();
    }

    /** Records that a store has all that was written to its changelog before this time of the system clock. */
    public void markUpToDate(int partition, long atMs) {
        ScheduleKeyValueStore store = open.get(partition);
        if (store != null) {
            store.markUpToDate(atMs);
        }
    }

    /** An empty store cannot hold a schedule whose deletion it has missed. */
    public void markUpToDateIfEmpty(int partition) {
        ScheduleKeyValueStore store = open.get(partition);
        if (store != null && store.isEmpty()) {
            store.markUpToDate(System.currentTimeMillis());
        }
    }

    /** How stale the time on disk may get before it is worth a write of its own. */
    long upToDateWriteIntervalMs() {
        return Math.min(60_000, changelog.tombstoneLifeMs() / 8);
    }

    /** Whether a time must have come from a clock that was wrong. */
    static boolean isInTheFuture(long atMs, long nowMs) {
        return atMs - nowMs > CLOCK_TOLERANCE_MS;
    }

    static long countPending(Manifest manifest, RocksDatabase database) {
        return manifest.readQueues(database).stream()
                .filter(queue -> queue.kind() == EntryKind.SCHEDULE)
                .mapToLong(DueQueue::size)
                .sum();
    }

    /** @throws ChangelogLostException if it holds schedules and its changelog is gone */
    PartitionStore openStore(Path folder, long nowMs) {
        try {
            return openAsItIs(folder, nowMs);
        } catch (StoreException | LaterFormatException | Refusal e) {
            if (ResourceShortage.causing(e) != null) {
                // The state itself is sound, and a rebuild would fail in the same way.
                throw e;
            }
            LOG.warn("Rebuilding the state in {} from Kafka: {}", folder, e.getMessage());
            RocksDatabase.delete(folder);
            return openAsItIs(folder, nowMs);
        }
    }

    void compactSoon(RocksDatabase database) {
        compactor.execute(() -> {
            try {
                database.withReadLock(() -> {
                    database.compact();
                    return true;
                });
            } catch (StoreException e) {
                LOG.debug("Compaction ended early: {}", e.getMessage());
            }
        });
    }

    private ScheduleKeyValueStore storeOf(int partition) {
        ScheduleKeyValueStore store = open.get(partition);
        if (store == null) {
            throw new IllegalStateException("partition " + partition + " has no open store");
        }
        return store;
    }

    private PartitionStore openAsItIs(Path folder, long nowMs) {
        RocksDatabase database = new RocksDatabase(folder, rocksOptions);
        try {
            Manifest manifest = Manifest.read(database);
            if (manifest == null) {
                manifest = new Manifest(changelog.id(), nowMs);
            } else if (!manifest.changelogId.equals(changelog.id())) {
                long pending = countPending(manifest, database);
                if (pending > 0) {
                    throw new ChangelogLostException(pending, folder.toString());
                }
                throw new StoreException("it belongs to another cluster, or to a changelog that was deleted");
            } else if (isInTheFuture(manifest.currentAtMs, nowMs)) {
                throw new StoreException("it is dated in the future, so its age is unknown; check the clocks");
            } else if (nowMs - manifest.currentAtMs > changelog.tombstoneLifeMs() / 2) {
                throw new StoreException("it is "
                        + Duration.ofMillis(nowMs - manifest.currentAtMs).toHours()
                        + " hours old, and could bring fired schedules back");
            }
            IdIndex ids =
                    new IdIndex(database, new SecureRandom().nextInt(), () -> INDEX_BYTES / Math.max(1, open.size()));
            return new PartitionStore(database, manifest, ids, Math.max(1 << 20, HELD_BYTES / changelog.partitions()));
        } catch (RuntimeException e) {
            database.close();
            throw e;
        }
    }

    /** To be called once Streams has closed the stores. */
    @Override
    public void close() {
        compactor.shutdownNow();
        if (open.isEmpty()) {
            rocksOptions.close();
        }
    }
}
