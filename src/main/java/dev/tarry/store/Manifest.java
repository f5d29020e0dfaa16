package dev.tarry.store;

import dev.tarry.format.BinaryReader;
import dev.tarry.format.BinaryWriter;
import dev.tarry.store.entry.QueuePosition;
import java.util.Collection;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What a database says about itself, written in the same batch as its rows: which changelog it mirrors and up to where,
 * and each queue's size and start, so that opening it takes no scan.
 *
 * <p>Metadata record 0 is the header. Record 1 lists every queue, and each later one lists the queues that one write
 * touched. With a thousand routes, neither a record for each queue nor a full list for each write would be cheap.
 */
final class Manifest {
    private static final int VERSION = 1;
    private static final int MAX_QUEUE_LISTS = 256;
    private static final int SHORT_LIST = 8;

    final String changelogId;

    /** When the database was last known to be up to date with the changelog. */
    long currentAtMs;

    @Nullable
    Long changelogOffset;

    long nextArrival;
    int lastQueue;

    private int queueLists;
    private long listedSinceFull;

    Manifest(String changelogId, long currentAtMs) {
        this.changelogId = changelogId;
        this.currentAtMs = currentAtMs;
    }

    /** Null for a new database. */
    static @Nullable Manifest read(RocksDatabase database) {
        if (database.isNew()) {
            return null;
        }
        BinaryReader in =
                new BinaryReader(database.require(RocksKeys.metadata(0))).version(VERSION, "The state directory");
        Manifest manifest = new Manifest(in.text(), in.number());
        long offset = in.number() - 1;
        manifest.changelogOffset = offset < 0 ? null : offset;
        manifest.nextArrival = in.number();
        manifest.lastQueue = in.smallNumber();
        manifest.queueLists = in.smallNumber();
        return manifest;
    }

    Collection<DueQueue> readQueues(RocksDatabase database) {
        Map<QueueId, DueQueue> queues = new HashMap<>();
        for (int number = 1; number <= queueLists; number++) {
            BinaryReader in = new BinaryReader(database.require(RocksKeys.metadata(number)));
            for (int left = in.smallNumber(); left > 0; left--) {
                QueueId id = new QueueId(in.sized());
                int queue = in.smallNumber();
                queues.put(
                        id,
                        new DueQueue(
                                id,
                                queue,
                                new DueQueue.Summary(in.number(), new QueuePosition(in.number(), in.number()))));
            }
        }
        queues.values().removeIf(queue -> queue.size() == 0);
        return queues.values();
    }

    /** The metadata records of a write, by number. */
    Map<Integer, byte[]> metadataRecords(Collection<DueQueue> touched, Collection<DueQueue> all) {
        if (touched.isEmpty()) {
            return Map.of(0, head());
        }
        listedSinceFull += touched.size();
        boolean full = queueLists == 0
                || all.size() <= SHORT_LIST
                || queueLists == MAX_QUEUE_LISTS
                || listedSinceFull > 4L * all.size();
        queueLists = full ? 1 : queueLists + 1;
        listedSinceFull = full ? 0 : listedSinceFull;
        return Map.of(0, head(), queueLists, list(full ? all : touched));
    }

    private byte[] head() {
        return new BinaryWriter(64)
                .oneByte(VERSION)
                .text(changelogId)
                .number(currentAtMs)
                .number(changelogOffset == null ? 0 : changelogOffset + 1)
                .number(nextArrival)
                .number(lastQueue)
                .number(queueLists)
                .toArray();
    }

    private static byte[] list(Collection<DueQueue> queues) {
        BinaryWriter out = new BinaryWriter(48 * queues.size()).number(queues.size());
        for (DueQueue queue : queues) {
            DueQueue.Summary summary = queue.committed();
            out.sized(queue.id.name()).number(queue.number).number(summary.size());
            out.number(summary.from().timeMs()).number(summary.from().arrival());
        }
        return out.toArray();
    }
}
