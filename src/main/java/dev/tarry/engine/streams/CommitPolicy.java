package dev.tarry.engine.streams;

import java.util.BitSet;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;

/**
 * Decides when one stream thread commits. A {@code read_committed} consumer sees nothing before the commit, but the
 * thread stands still during it. So it commits at once when someone is waiting, and otherwise at an interval.
 *
 * <p>It only asks. Kafka Streams makes the commit, and puts it off during a rebalance. For its own thread only.
 */
public final class CommitPolicy {
    private static final long INTERVAL_NANOS = TimeUnit.MILLISECONDS.toNanos(100);
    private static final long BACKLOG_INTERVAL_NANOS = TimeUnit.MILLISECONDS.toNanos(200);

    private static final long MAX_INTERVAL_NANOS = TimeUnit.SECONDS.toNanos(1);

    private final LongSupplier nanoClock;
    private final long tickNanos;
    private final BitSet partitionsWithBacklog = new BitSet();
    private boolean commitNow;
    private boolean uncommittedDeliveries;
    private long committedAtNanos;
    private long deadlineNanos;
    private boolean claimed;
    private long claimedAtNanos;
    private long lastCommitNanos;

    CommitPolicy(LongSupplier nanoClock, long tickNanos) {
        this.nanoClock = nanoClock;
        this.tickNanos = tickNanos;
        deadlineNanos = nanoClock.getAsLong();
        committedAtNanos = deadlineNanos - tickNanos;
    }

    /** A route that is on time gets its own commit. A backlog gets one when it is finished or fills the transaction. */
    public void afterFiring(int partition, FiringRoundResult result) {
        partitionsWithBacklog.set(partition, result.moreIsDue());
        uncommittedDeliveries |= result.fired() > 0;
        commitNow |= result.servedOnTimeRoute()
                || result.transactionFull()
                || (uncommittedDeliveries && partitionsWithBacklog.isEmpty());
    }

    /**
     * For a record that another task is waiting for, such as a forwarded cancel. These commit at most once a tick. Where
     * a commit takes longer than that, they wait as long as the last one took, or the thread would do little but commit.
     */
    public void commitWithinATick() {
        long soonNanos = committedAtNanos + Math.max(tickNanos, lastCommitNanos);
        if (soonNanos - deadlineNanos < 0) {
            deadlineNanos = soonNanos;
        }
    }

    /** Whether to ask Streams for a commit now. It answers true once for each reason. */
    public boolean claimCommit() {
        long nanos = nanoClock.getAsLong();
        if (!commitNow && nanos - deadlineNanos < 0) {
            return false;
        }
        commitNow = false;
        uncommittedDeliveries = false;
        deadlineNanos = nanos + INTERVAL_NANOS;
        claimed = true;
        claimedAtNanos = nanos;
        return true;
    }

    void transactionFull() {
        commitNow = true;
    }

    void afterCommit(boolean inputWaiting) {
        commitNow = false;
        uncommittedDeliveries = false;
        committedAtNanos = nanoClock.getAsLong();
        lastCommitNanos = claimed ? committedAtNanos - claimedAtNanos : lastCommitNanos;
        claimed = false;
        // A thread that is behind works for at least as long as it stands still in commits.
        long behindNanos = Math.max(BACKLOG_INTERVAL_NANOS, Math.min(MAX_INTERVAL_NANOS, lastCommitNanos));
        deadlineNanos = committedAtNanos + (inputWaiting || hasBacklog() ? behindNanos : INTERVAL_NANOS);
    }

    /** How long the last commit that it asked for took. The start of one that Streams makes on its timer is not known. */
    long lastCommitNanos() {
        return lastCommitNanos;
    }

    void partitionClosed(int partition) {
        partitionsWithBacklog.clear(partition);
    }

    boolean hasBacklog() {
        return !partitionsWithBacklog.isEmpty();
    }

    long nanosUntilCommit() {
        return commitNow ? 0 : Math.max(0, deadlineNanos - nanoClock.getAsLong());
    }
}
