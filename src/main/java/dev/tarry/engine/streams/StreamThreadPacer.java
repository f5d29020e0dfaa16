package dev.tarry.engine.streams;

import dev.tarry.engine.processor.PartitionScheduler;
import java.time.Clock;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;

/**
 * The rhythm of one stream thread, which its tasks, its consumer and its producer share.
 *
 * <p>Tasks fire in rounds, so that one commit serves them all. A round starts as soon as anything is due, but at most
 * once a tick unless there is a backlog. When input is also waiting, it then gets as much time as the round took.
 */
public final class StreamThreadPacer {
    /** Entries that all tasks together fire in a round: about 10 ms of work. */
    private static final int ROUND_QUOTA = 2_048;

    /** For this long after a punctual route has had to share a round with a backlog, rounds are half the size. */
    private static final long SHARING_NANOS = TimeUnit.SECONDS.toNanos(1);

    private static final int MIN_TASK_QUOTA = 64;
    private static final int BUSY_POLL_RECORDS = 200;
    private static final long COMMIT_EVERY_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

    /** The thread stands still for a commit, so it makes fewer while it is behind and nobody waits for one. */
    private static final long BEHIND_COMMIT_EVERY_NANOS = TimeUnit.MILLISECONDS.toNanos(200);

    /** A broker that is still finishing one transaction makes the next wait 20 ms, so it is given a moment. */
    private static final long AFTER_COMMIT_NANOS = TimeUnit.MILLISECONDS.toNanos(3);

    private static final long MAX_UNCOMMITTED_BYTES = 64L << 20;

    private final Clock clock;
    private final long tickNanos;
    private final List<PartitionScheduler> tasks = new ArrayList<>();
    private boolean inRound;
    private boolean backlog;
    private boolean inputWaiting;
    private long nextRoundNanos = System.nanoTime();
    private long roundStartNanos = nextRoundNanos;
    private long restUntilNanos = nextRoundNanos;
    private long commitAtNanos = nextRoundNanos;
    private long sharingUntilNanos = nextRoundNanos;
    private boolean inTransaction;
    private volatile long polledAtNanos = nextRoundNanos;

    StreamThreadPacer(Clock clock, long tickMs) {
        this.clock = clock;
        this.tickNanos = TimeUnit.MILLISECONDS.toNanos(tickMs);
    }

    public void add(PartitionScheduler task) {
        tasks.add(task);
    }

    public void remove(PartitionScheduler task) {
        tasks.remove(task);
    }

    public int quota() {
        int round = roundStartNanos - sharingUntilNanos < 0 ? ROUND_QUOTA / 2 : ROUND_QUOTA;
        return Math.max(MIN_TASK_QUOTA, round / Math.max(1, tasks.size()));
    }

    /** Starts a round if none is under way and it is time for one. */
    public boolean tryStartRound(long nanos) {
        if (!inRound && nanos - nextRoundNanos >= 0 && !(inputWaiting && nanos - restUntilNanos < 0)) {
            inRound = true;
            backlog = false;
            roundStartNanos = nanos;
        }
        return inRound;
    }

    /** @param shared whether a punctual route was served beside this backlog */
    public void moreIsDue(boolean shared) {
        backlog = true;
        if (shared) {
            sharingUntilNanos = roundStartNanos + SHARING_NANOS;
        }
    }

    /** Called whenever the thread turns to anything else. */
    public void endRound() {
        if (inRound) {
            inRound = false;
            long nanos = System.nanoTime();
            nextRoundNanos = backlog ? nanos : roundStartNanos + tickNanos;
            restUntilNanos = nanos + (nanos - roundStartNanos);
        }
    }

    /** How long the coming poll may wait: until the next deadline, so that idling is cheap and firing is prompt. */
    long beginPoll(long mostMs) {
        endRound();
        long nanos = System.nanoTime();
        polledAtNanos = nanos;
        inTransaction &= !tasks.isEmpty();
        long nowMs = clock.millis();
        long waitMs = inTransaction ? Math.max(0, ceilMs(commitAtNanos - nanos)) : mostMs;
        for (PartitionScheduler task : tasks) {
            waitMs = Math.min(waitMs, task.idleMs(nowMs));
        }
        return Math.min(mostMs, Math.max(waitMs, ceilMs(nextRoundNanos - nanos)));
    }

    void endPoll(int records) {
        inputWaiting = records >= BUSY_POLL_RECORDS;
    }

    /** Streams skips commits during a rebalance and reads on, so something else must bound what piles up. */
    boolean isOverfull() {
        long bytes = 0;
        for (PartitionScheduler task : tasks) {
            bytes += task.uncommittedBytes();
        }
        return bytes > MAX_UNCOMMITTED_BYTES;
    }

    /** True from the first write until its commit succeeds, and so also after a commit has failed. */
    public boolean inTransaction() {
        return inTransaction;
    }

    void transactionBegan() {
        inTransaction = true;
    }

    void transactionCommitted() {
        inTransaction = false;
        endRound();
        long nanos = System.nanoTime();
        commitAtNanos = nanos + (backlog || inputWaiting ? BEHIND_COMMIT_EVERY_NANOS : COMMIT_EVERY_NANOS);
        if (!backlog && nextRoundNanos - nanos < AFTER_COMMIT_NANOS) {
            nextRoundNanos = nanos + AFTER_COMMIT_NANOS;
        }
    }

    /** Whether a regular commit is due. Streams' own timer would land one right behind a round's. */
    public boolean claimCommit(long nanos) {
        if (nanos - commitAtNanos < 0) {
            return false;
        }
        commitAtNanos = nanos + COMMIT_EVERY_NANOS;
        return true;
    }

    /** For any thread. */
    long silentNanos() {
        return System.nanoTime() - polledAtNanos;
    }

    private static long ceilMs(long nanos) {
        return (nanos + 999_999) / 1_000_000;
    }
}
