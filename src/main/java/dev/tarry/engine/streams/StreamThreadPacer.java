package dev.tarry.engine.streams;

import java.time.Clock;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;

/**
 * Divides one stream thread's time between firing, reading and waiting. Its tasks, consumer and producer share it.
 *
 * <p>Tasks fire in rounds, so that one commit serves them all. A round starts as soon as anything is due, but at most
 * once a tick unless there is a backlog. When input is also waiting, it then gets as much time as the round took.
 */
public final class StreamThreadPacer {
    /** Schedules that all tasks together fire in a round: about 10 ms of work. */
    private static final int ROUND_QUOTA = 2_048;

    /** For this long after an on-time route has shared a round with a backlog, rounds are half the size. */
    private static final long SHARING_NANOS = TimeUnit.SECONDS.toNanos(1);

    private static final int MIN_TASK_QUOTA = 64;
    private static final int BUSY_POLL_RECORDS = 200;

    /** So many large polls in a row mean a bulk load. A commit for each tick's deliveries would then halve its rate. */
    private static final int BULK_LOAD_POLLS = 20;

    private static final int BULK_POLL_RECORDS = 1_500;
    private static final long BULK_LOAD_TICK_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

    /** A broker that is still finishing one transaction makes the next one's first write wait 20 ms. */
    private static final long AFTER_COMMIT_NANOS = TimeUnit.MILLISECONDS.toNanos(3);

    /** After a commit that took longer than this, input that has been polled gets as much time before the next round. Each round ends in a commit, so the thread would otherwise apply one batch for each, and never catch up. */
    private static final long SLOW_COMMIT_NANOS = TimeUnit.MILLISECONDS.toNanos(50);

    private static final long MAX_CATCH_UP_NANOS = TimeUnit.MILLISECONDS.toNanos(500);

    /** Input can wait for two such sleeps: a fetch is answered at its first record, and the next fetch has the rest. */
    private static final long MAX_SLEEP_MS = 10;

    /** For this long after input that was wanted at once, the thread wakes for every fetch. */
    private static final long URGENT_INPUT_NANOS = TimeUnit.SECONDS.toNanos(10);

    private static final long MAX_UNCOMMITTED_BYTES = 64L << 20;

    private final Clock clock;
    private final LongSupplier nanoClock;
    private final long tickNanos;
    private final CommitPolicy commits;
    private final QuotaAwareTransaction transaction = new QuotaAwareTransaction();
    private final List<PacedTask> tasks = new ArrayList<>();
    private boolean inRound;
    private boolean inputWaiting;
    private boolean polledNothing;
    private boolean applying;
    private long catchUpUntilNanos;
    private int bulkPolls;
    private long nextRoundNanos;
    private long roundStartNanos;
    private long readUntilNanos;
    private long sharingUntilNanos;
    private long urgentInputUntilNanos;
    private volatile long polledAtNanos;

    StreamThreadPacer(Clock clock, LongSupplier nanoClock, long tickMs) {
        this.clock = clock;
        this.nanoClock = nanoClock;
        tickNanos = TimeUnit.MILLISECONDS.toNanos(tickMs);
        commits = new CommitPolicy(nanoClock, tickNanos);
        nextRoundNanos = nanoClock.getAsLong();
        roundStartNanos = nextRoundNanos;
        readUntilNanos = nextRoundNanos;
        sharingUntilNanos = nextRoundNanos;
        catchUpUntilNanos = nextRoundNanos;
        urgentInputUntilNanos = nextRoundNanos;
        polledAtNanos = nextRoundNanos;
    }

    public CommitPolicy commits() {
        return commits;
    }

    public QuotaAwareTransaction transaction() {
        return transaction;
    }

    public LongSupplier nanoClock() {
        return nanoClock;
    }

    public void add(PacedTask task) {
        tasks.add(task);
        transaction.taskStarted();
    }

    public void remove(PacedTask task) {
        tasks.remove(task);
        transaction.taskClosed(task.partition());
        commits.partitionClosed(task.partition());
    }

    /** How many schedules one task may fire in this round. */
    public int quota() {
        int round = roundStartNanos - sharingUntilNanos < 0 ? ROUND_QUOTA / 2 : ROUND_QUOTA;
        return Math.max(MIN_TASK_QUOTA, round / Math.max(1, tasks.size()));
    }

    /** Returns whether a round is under way, after starting one if it is time. */
    public boolean tryStartRound() {
        long nanos = nanoClock.getAsLong();
        boolean inputsTurn =
                (inputWaiting && nanos - readUntilNanos < 0) || (applying && nanos - catchUpUntilNanos < 0);
        if (!inRound && nanos - nextRoundNanos >= 0 && !inputsTurn) {
            inRound = true;
            roundStartNanos = nanos;
        }
        return inRound;
    }

    public void afterFiring(int partition, FiringRoundResult result) {
        commits.afterFiring(partition, result);
        if (result.moreIsDue() && result.servedOnTimeRoute()) {
            sharingUntilNanos = roundStartNanos + SHARING_NANOS;
        }
    }

    /** Streams polls again once it has applied all that it holds, so until then there may be more. */
    public void beforeApplying() {
        endRound();
        applying = true;
    }

    /** Called whenever the thread turns to anything else. */
    void endRound() {
        if (inRound) {
            inRound = false;
            long nanos = nanoClock.getAsLong();
            long gapNanos = bulkPolls >= BULK_LOAD_POLLS ? Math.max(tickNanos, BULK_LOAD_TICK_NANOS) : tickNanos;
            nextRoundNanos = commits.hasBacklog() ? nanos : roundStartNanos + gapNanos;
            readUntilNanos = nanos + (nanos - roundStartNanos);
        }
    }

    /** Returns how long the coming poll may wait: until the next deadline, so that firing is prompt and idling cheap. */
    long beginPoll(long mostMs) {
        endRound();
        long nanos = nanoClock.getAsLong();
        polledAtNanos = nanos;
        applying = false;
        long nowMs = clock.millis();
        long waitMs = transaction.isOpen() ? ceilMs(commits.nanosUntilCommit()) : mostMs;
        for (PacedTask task : tasks) {
            waitMs = Math.min(waitMs, task.idleMs(nowMs));
        }
        return Math.min(mostMs, Math.max(waitMs, ceilMs(nextRoundNanos - nanos)));
    }

    /** For a command whose effect is wanted at once, such as a schedule with no delay. */
    public void appliedUrgentInput() {
        urgentInputUntilNanos = nanoClock.getAsLong() + URGENT_INPUT_NANOS;
    }

    /**
     * How long to sleep in place of a wait that {@link #beginPoll} gave, or 0 to wait in the poll. Under a steady load,
     * waking for each fetch between two rounds would take a fifth of the CPU, and fire nothing sooner.
     */
    long sleepNanos(long waitMs, long mostMs) {
        long nanos = nanoClock.getAsLong();
        boolean roundIsNear = waitMs > 0 && waitMs <= MAX_SLEEP_MS && waitMs < mostMs;
        // After an empty poll, a large response may be half read.
        if (!roundIsNear || polledNothing || inputWaiting || nanos - urgentInputUntilNanos < 0) {
            return 0;
        }
        long untilRoundNanos = nextRoundNanos - nanos;
        return ceilMs(untilRoundNanos) == waitMs ? untilRoundNanos : TimeUnit.MILLISECONDS.toNanos(waitMs);
    }

    void endPoll(int records) {
        inputWaiting = records >= BUSY_POLL_RECORDS;
        polledNothing = records == 0;
        // One short poll is often only the end of a fetch.
        bulkPolls = records >= BULK_POLL_RECORDS
                ? Math.min(2 * BULK_LOAD_POLLS, bulkPolls + 1)
                : Math.max(0, bulkPolls - 2);
    }

    /** Streams skips commits during a rebalance and goes on reading, so input must be paused at some point. */
    boolean holdsTooMuchUncommitted() {
        long bytes = 0;
        for (PacedTask task : tasks) {
            bytes += task.uncommittedBytes();
        }
        return bytes > MAX_UNCOMMITTED_BYTES || transaction.batches().hasAppliedTooLong();
    }

    /** The partition of one of this thread's tasks, or 0 if it has none. */
    int anyPartition() {
        return tasks.isEmpty() ? 0 : tasks.get(0).partition();
    }

    void transactionCommitted(boolean hadOffsets) {
        transaction.committed(hadOffsets);
        endRound();
        commits.afterCommit(inputWaiting);
        long nanos = nanoClock.getAsLong();
        if (commits.lastCommitNanos() > SLOW_COMMIT_NANOS) {
            catchUpUntilNanos = nanos + Math.min(MAX_CATCH_UP_NANOS, commits.lastCommitNanos());
        }
        if (!commits.hasBacklog() && nextRoundNanos - nanos < AFTER_COMMIT_NANOS) {
            nextRoundNanos = nanos + AFTER_COMMIT_NANOS;
        }
    }

    /** For any thread. */
    long nanosSinceLastPoll() {
        return nanoClock.getAsLong() - polledAtNanos;
    }

    private static long ceilMs(long nanos) {
        return (nanos + 999_999) / 1_000_000;
    }
}
