package dev.tarry.engine.streams;

import java.util.BitSet;
import java.util.Collection;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.common.TopicPartition;

/**
 * The state and the size limit of one stream thread's transaction. Its producer reports, and its tasks read.
 *
 * <p>All of a thread's tasks share the transaction, so it counts for all of them or for none. Once it is aborted, the
 * producer commits nothing more, no store is written to disk, and the next poll makes Streams drop every task. That
 * lasts until Streams has closed them all and replaced the producer.
 *
 * <p>Under a quota or on a slow link, a large transaction would time out, be aborted and be tried again for ever, and
 * the aborted bytes count against the quota too. So after a slow or failed transaction the limit falls to one batch, or
 * to half if it was that low already. It rises by a quarter after each quick commit. It is not worked out from the rate
 * seen, because a quota lets ten seconds' worth through at full speed before it throttles.
 */
public final class QuotaAwareTransaction {
    private static final long MIN_BYTES = 64L << 10;
    private static final long AFTER_SLOW_BYTES = 256L << 10;
    private static final long MAX_BYTES = 256L << 20;

    /** A rebalance can put a commit off, and this bounds what one task fires meanwhile. */
    private static final long MAX_TASK_BYTES = 16L << 20;

    private static final long MAX_FIRING_NANOS = TimeUnit.SECONDS.toNanos(1);
    private static final long SLOW_WINDOW_NANOS = TimeUnit.MILLISECONDS.toNanos(250);
    private static final long SLOW_TOTAL_NANOS = TimeUnit.SECONDS.toNanos(1);

    private final BitSet changedPartitions = new BitSet();
    private final BatchLimits batches = new BatchLimits();
    private long limitBytes = MAX_BYTES;
    private int tasks;
    private boolean aborted;
    private boolean open;
    private boolean slow;
    private long beganAtMs;
    private long ownershipConfirmedAtMs;
    private long writtenBytes;
    private long waitedNanos;

    public BatchLimits batches() {
        return batches;
    }

    /** Whether Kafka has committed all that the thread's tasks have written. */
    public boolean isCommitted() {
        return !open && !aborted;
    }

    /** This partition's task is applying input or changing its state, which may only commit together with its offsets. */
    public void changing(int partition) {
        changedPartitions.set(partition);
    }

    /** Nothing that has been done since the last commit may count. It sends no request; Streams does that. */
    public void abort() {
        aborted = true;
    }

    /**
     * When the last committed transaction began, by the system clock. Kafka accepted its offsets later than that, so the
     * thread's tasks were still the only writers of their changelog partitions.
     */
    public long ownershipConfirmedAtMs() {
        return ownershipConfirmedAtMs;
    }

    /** One task's part of a transaction. Each has its own, so that a backlog in one partition delays no other. */
    public long taskShareBytes() {
        return Math.min(MAX_TASK_BYTES, limitBytes / Math.max(1, tasks));
    }

    /** One task's part of the time that a transaction may spend working out the next times of repetitions. */
    public long taskShareNanos() {
        return MAX_FIRING_NANOS / Math.max(1, tasks);
    }

    boolean isOpen() {
        return open;
    }

    boolean isAborted() {
        return aborted;
    }

    boolean hasChanges() {
        return !changedPartitions.isEmpty();
    }

    /** Without a partition's offsets its input would be applied again, and its former owner would not be fenced. */
    void requireOffsetsForChanges(Collection<TopicPartition> withOffsets) {
        BitSet missing = (BitSet) changedPartitions.clone();
        withOffsets.forEach(partition -> missing.clear(partition.partition()));
        if (!missing.isEmpty()) {
            throw new IllegalStateException("Kafka Streams gave no offsets for the changed partitions " + missing);
        }
    }

    void taskStarted() {
        tasks++;
    }

    /** A closed task gives no offsets, so the others must not commit what it has left in the transaction. */
    void taskClosed(int partition) {
        tasks--;
        aborted |= changedPartitions.get(partition);
    }

    /** Whatever was open has ended with the producer. Streams closes every task first; any other would be dropped too. */
    void producerClosed() {
        aborted = tasks > 0;
        batches.transactionEnded(false);
        shrink();
        reset();
    }

    void began() {
        open = true;
        beganAtMs = System.currentTimeMillis();
    }

    /** Returns whether the transaction is full. */
    boolean wrote(int bytes) {
        writtenBytes += bytes;
        return writtenBytes >= limitBytes;
    }

    /** A send window that stays full is the first sign of a quota. The lower limit ends this transaction at once. */
    void waitedForWindow(long nanos) {
        if (nanos > SLOW_WINDOW_NANOS) {
            shrink();
        }
        waitedForWrites(nanos);
    }

    void waitedForWrites(long nanos) {
        waitedNanos += nanos;
        if (waitedNanos > SLOW_TOTAL_NANOS) {
            shrink();
        }
    }

    void committed(boolean hadOffsets) {
        batches.transactionEnded(true);
        ownershipConfirmedAtMs = hadOffsets ? beganAtMs : ownershipConfirmedAtMs;
        // A transaction far below the limit shows nothing about it.
        if (!slow && waitedNanos < SLOW_TOTAL_NANOS / 2 && writtenBytes >= taskShareBytes() / 4) {
            limitBytes = Math.min(MAX_BYTES, limitBytes + limitBytes / 4);
        }
        reset();
    }

    /** At most once for a transaction. A small one that is slow says nothing about size: a leader may have moved. */
    private void shrink() {
        if (!slow && writtenBytes > MIN_BYTES) {
            slow = true;
            limitBytes = Math.max(MIN_BYTES, Math.min(AFTER_SLOW_BYTES, limitBytes / 2));
        }
    }

    private void reset() {
        changedPartitions.clear();
        open = false;
        slow = false;
        writtenBytes = 0;
        waitedNanos = 0;
    }
}
