package dev.tarry.store;

import dev.tarry.format.BinaryReader;
import dev.tarry.format.BinaryWriter;
import dev.tarry.store.entry.StoreEntryCodec;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.LongSupplier;
import net.jpountz.xxhash.XXHash32;
import net.jpountz.xxhash.XXHashFactory;

/**
 * Finds rows by their id: a linear hash table whose pages are values in RocksDB.
 *
 * <p>A RocksDB key for each id would cost more than all the rest of accepting a schedule, since ids come in no order. So
 * each write to disk has its changes as one journal record, and keeps them in their {@link IdIndexBucket}s. A sweep goes round the
 * buckets, in step with the changes, and merges many at a time into each page. After a lap, the journal from before it
 * is dropped. So a page is left as it is if its changes from before the lap cancel out, as those of short-lived rows do.
 * Nearly every look-up is for an id that is new, and the bucket's filter answers it.
 */
final class IdIndex {
    private static final int ROWS_A_BUCKET = 192;
    private static final int MIN_BUCKETS = 64;
    private static final int MIN_CHANGES_A_VISIT = 8;
    private static final int MAX_CHANGES_A_VISIT = 128;
    private static final int MAX_CHANGES_KEPT = 4;
    private static final XXHash32 HASH = XXHashFactory.safeInstance().hash32();

    private final LongSupplier heapBytes;
    private final int seed;
    private final List<IdIndexBucket> buckets = new ArrayList<>();
    private long commits;
    private long lapBegunBy;
    private int unswept;
    private long changesToSweep;

    /**
     * @param seed for a new index. Ids are the users' to choose, and must not be able to crowd one page
     * @param heapBytes the most that it should hold now. Past that, pages grow and are rewritten more often
     */
    IdIndex(RocksDatabase database, int seed, LongSupplier heapBytes) {
        this.heapBytes = heapBytes;
        byte[] head = database.get(RocksKeys.indexHead());
        BinaryReader in = head == null ? null : new BinaryReader(head);
        this.seed = in == null ? seed : (int) in.fixed();
        for (int left = in == null ? MIN_BUCKETS : in.smallNumber(); left > 0; left--) {
            buckets.add(new IdIndexBucket(new RowPointerList(), 0));
        }
        if (in != null) {
            commits = in.number();
            lapBegunBy = in.number();
            unswept = in.smallNumber();
            load(database);
        }
    }

    /** Keys that differ only in their route have one hash, so that a cancel without a route finds them all. */
    int hash(byte[] key) {
        return HASH.hash(key, 0, StoreEntryCodec.routeStart(key), seed);
    }

    boolean mayHave(int hash) {
        return buckets.get(bucketOf(hash)).mayHave(hash);
    }

    /** The pointers with this hash that have changed since its page was written. Some may be to rows that have gone. */
    RowPointerList recentlyChanged(int hash) {
        RowPointerList found = new RowPointerList();
        found.addWithHash(buckets.get(bucketOf(hash)).recent, hash);
        found.cancelPairs();
        return found;
    }

    /** The half of a look-up that needs memory as it is now. The disk must be read as it is now, too. */
    Lookup lookUp(int hash) {
        int number = bucketOf(hash);
        IdIndexBucket bucket = buckets.get(number);
        RowPointerList found = new RowPointerList();
        found.addWithHash(bucket.recent, hash);
        return disk -> {
            found.addWithHash(page(disk, number, bucket), hash);
            found.cancelPairs();
            return found;
        };
    }

    interface Lookup {
        /** The pointers to every committed row with the hash. */
        RowPointerList finish(DatabaseReader disk);
    }

    /**
     * Takes in one commit's changes, and adds to its batch what the disk needs.
     *
     * @param rows how many the commit leaves
     */
    void write(RowPointerList changes, long rows, DatabaseReader disk, WriteBatchEncoder batch) {
        if (changes.size() == 0) {
            return;
        }
        commits++;
        batch.put(RocksKeys.journal(commits), changes.toArray(0));
        for (int index = 0; index < changes.size(); index++) {
            buckets.get(bucketOf(changes.hash(index))).add(changes, index);
        }
        long halfTheHeap = heapBytes.getAsLong() / 2;
        Map<Integer, RowPointerList> pages = new TreeMap<>();
        resize(rows, halfTheHeap / IdIndexBucket.BYTES, 1 + changes.size() / MIN_CHANGES_A_VISIT, pages, disk, batch);
        changesToSweep += changes.size();
        sweep(halfTheHeap / ((long) buckets.size() * RowPointerList.BYTES), pages, disk, batch);
        pages.forEach((number, page) -> {
            byte[] value = page.toArray(Long.BYTES);
            ByteBuffer.wrap(value).putLong(value.length - Long.BYTES, commits);
            batch.put(RocksKeys.page(number), value);
            buckets.set(number, new IdIndexBucket(page, commits));
        });
        batch.put(RocksKeys.indexHead(), head());
    }

    private void resize(
            long rows,
            long maxBuckets,
            int maxSteps,
            Map<Integer, RowPointerList> pages,
            DatabaseReader disk,
            WriteBatchEncoder batch) {
        for (int step = 0; step < maxSteps; step++) {
            int size = buckets.size();
            if (rows > (long) size * ROWS_A_BUCKET && size < maxBuckets) {
                split(pages, disk);
            } else if (size > MIN_BUCKETS && (rows < (long) size * ROWS_A_BUCKET / 2 || size > maxBuckets)) {
                int last = size - 1;
                open(parentOf(last), pages, disk).addAll(open(last, pages, disk));
                pages.remove(last);
                buckets.remove(last);
                batch.delete(RocksKeys.page(last));
            } else {
                return;
            }
        }
    }

    private void split(Map<Integer, RowPointerList> pages, DatabaseReader disk) {
        int added = buckets.size();
        RowPointerList both = open(parentOf(added), pages, disk);
        RowPointerList staying = new RowPointerList();
        RowPointerList leaving = new RowPointerList();
        buckets.add(new IdIndexBucket(leaving, 0));
        for (int index = 0; index < both.size(); index++) {
            (bucketOf(both.hash(index)) == added ? leaving : staying).add(both, index);
        }
        pages.put(parentOf(added), staying);
        pages.put(added, leaving);
    }

    /** A lap runs from the last bucket down, so one that is added meanwhile, with its page fresh, does not prolong it. */
    private void sweep(
            long affordable, Map<Integer, RowPointerList> pages, DatabaseReader disk, WriteBatchEncoder batch) {
        long changesAVisit = Math.max(MIN_CHANGES_A_VISIT, Math.min(MAX_CHANGES_A_VISIT, affordable));
        unswept = Math.min(unswept, buckets.size());
        for (; changesToSweep >= changesAVisit; changesToSweep -= changesAVisit) {
            if (unswept == 0) {
                batch.deleteRange(RocksKeys.journal(0), RocksKeys.journal(lapBegunBy + 1));
                lapBegunBy = commits;
                unswept = buckets.size();
                buckets.forEach(bucket -> bucket.beforeLap = bucket.recent.size());
            }
            unswept--;
            if (buckets.get(unswept).recent.size() > 0 && !pages.containsKey(unswept) && !keepPage(unswept, disk)) {
                open(unswept, pages, disk);
            }
        }
    }

    /**
     * Clears a bucket of the rows that have come and gone, without writing its page. Returns false, and changes nothing,
     * if the page needs a change whose journal is about to be dropped, or if the bucket would keep too many in memory.
     */
    private boolean keepPage(int number, DatabaseReader disk) {
        IdIndexBucket bucket = buckets.get(number);
        if (!bucket.recent.cancelOut(bucket.beforeLap)) {
            return false;
        }
        RowPointerList remaining = bucket.recent.uncancelled(bucket.beforeLap, bucket.recent.size());
        if (remaining.size() > MAX_CHANGES_KEPT) {
            return false;
        }
        // Nothing can be taken out of a Bloom filter, so it is made again.
        IdIndexBucket cleared = new IdIndexBucket(page(disk, number, bucket), bucket.writtenBy);
        for (int index = 0; index < remaining.size(); index++) {
            cleared.add(remaining, index);
        }
        buckets.set(number, cleared);
        return true;
    }

    /** A bucket's page with its changes merged in, which this commit will write. */
    private RowPointerList open(int number, Map<Integer, RowPointerList> pages, DatabaseReader disk) {
        return pages.computeIfAbsent(number, key -> {
            IdIndexBucket bucket = buckets.get(number);
            RowPointerList page = page(disk, number, bucket);
            page.addAll(bucket.recent);
            page.cancelPairs();
            return page;
        });
    }

    private void load(RocksDatabase database) {
        database.scan(RocksKeys.page(0), RocksKeys.page(buckets.size()), (key, value) -> {
            long writtenBy = ByteBuffer.wrap(value).getLong(value.length - Long.BYTES);
            buckets.set((int) RocksKeys.numberIn(key), new IdIndexBucket(pointersIn(value), writtenBy));
        });
        database.scan(RocksKeys.journal(0), RocksKeys.journal(commits + 1), (key, value) -> {
            long commit = RocksKeys.numberIn(key);
            RowPointerList changes = pointersIn(value);
            for (int index = 0; index < changes.size(); index++) {
                IdIndexBucket bucket = buckets.get(bucketOf(changes.hash(index)));
                if (commit > bucket.writtenBy) {
                    bucket.add(changes, index);
                    bucket.beforeLap += commit <= lapBegunBy ? 1 : 0;
                }
            }
        });
    }

    private byte[] head() {
        return new BinaryWriter(32)
                .fixed(seed)
                .number(buckets.size())
                .number(commits)
                .number(lapBegunBy)
                .number(unswept)
                .toArray();
    }

    private int bucketOf(int hash) {
        int mask = -1 >>> Integer.numberOfLeadingZeros(buckets.size() - 1);
        return (hash & mask) < buckets.size() ? hash & mask : hash & (mask >>> 1);
    }

    private static int parentOf(int number) {
        return number - Integer.highestOneBit(number);
    }

    private static RowPointerList page(DatabaseReader disk, int number, IdIndexBucket bucket) {
        return bucket.writtenBy == 0 ? new RowPointerList() : pointersIn(disk.require(RocksKeys.page(number)));
    }

    private static RowPointerList pointersIn(byte[] value) {
        return new RowPointerList(value, value.length / RowPointerList.BYTES);
    }
}
