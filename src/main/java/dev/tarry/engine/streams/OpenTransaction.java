package dev.tarry.engine.streams;

import java.util.concurrent.TimeUnit;

/**
 * The state and the size limit of one stream thread's transaction. Its producer reports, and its tasks read.
 *
 * <p>Under a quota or on a slow link, a large transaction would time out, be aborted and be tried again for ever, and
 * the aborted bytes count against the quota too. So after a slow or failed transaction the limit falls to one batch, or
 * to half if it was that low already. It rises by a quarter after each quick commit. It is not worked out from the rate
 * seen, because a quota lets ten seconds' worth through at full speed before it throttles.
 */
public final class OpenTransaction {
    private static final long MIN_BYTES = 64L << 10;
    private static final long AFTER_SLOW_BYTES = 256L << 10;
    private static final long MAX_BYTES = 256L << 20;

    /** A rebalance can put a commit off, and this bounds what one task fires meanwhile. */
    private static final long MAX_TASK_BYTES = 16L << 20;

    private static final long SLOW_WINDOW_NANOS = TimeUnit.MILLISECONDS.toNanos(250);
    private static final long SLOW_TOTAL_NANOS = TimeUnit.SECONDS.toNanos(1);

    private long limitBytes = MAX_BYTES;
    private int tasks = 1;
    private boolean open;
    private boolean slow;
    private long beganAtMs;
    private long ownershipConfirmedAtMs;
    private long writtenBytes;
    private long waitedNanos;

    /** True from the first write until its commit succeeds, and so also after a commit has failed. */
    public boolean isOpen() {
        return open;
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
        return Math.min(MAX_TASK_BYTES, limitBytes / tasks);
    }

    /** With no task left, Streams has aborted whatever was open. */
    void setTasks(int count) {
        tasks = Math.max(1, count);
        if (count == 0 && open) {
            shrink();
            reset();
        }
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
        open = false;
        slow = false;
        writtenBytes = 0;
        waitedNanos = 0;
    }
}
