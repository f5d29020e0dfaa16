package dev.tarry.store;

import java.util.concurrent.TimeUnit;

/**
 * Decides when a partition store is compacted. RocksDB compacts as it is written to, so after a burst has fired and writing has
 * died down, the space would stay taken.
 */
final class RocksCompactionPolicy {
    private static final long CHECK_NANOS = TimeUnit.SECONDS.toNanos(2);
    private static final long WORTH_REMOVALS = 5_000;
    private static final long QUIET_REMOVALS = 100;

    private long checkedAtNanos = System.nanoTime();
    private long removalsAtCheck;
    private long removalsAtCompaction;

    /** True once more rows are dead than alive, and few have died since the last check. */
    boolean checkAndClaim(PartitionStore store, long nowNanos) {
        if (nowNanos - checkedAtNanos < CHECK_NANOS) {
            return false;
        }
        boolean quiet = store.removals() - removalsAtCheck < QUIET_REMOVALS;
        checkedAtNanos = nowNanos;
        removalsAtCheck = store.removals();
        long dead = store.removals() - removalsAtCompaction;
        if (!quiet
                || dead < WORTH_REMOVALS
                || dead < store.queues().stream().mapToLong(DueQueue::size).sum()) {
            return false;
        }
        removalsAtCompaction = store.removals();
        return true;
    }
}
