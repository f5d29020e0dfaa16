package dev.tarry.engine.streams;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class CommitPolicyTest {
    private static final FiringRoundResult BACKLOG = new FiringRoundResult(500, false, true, false);
    private static final FiringRoundResult LATE_AND_DONE = new FiringRoundResult(5, false, false, false);
    private static final FiringRoundResult NOTHING = new FiringRoundResult(0, false, false, false);

    private long nanos;
    private final CommitPolicy policy = new CommitPolicy(() -> nanos, TimeUnit.MILLISECONDS.toNanos(10));

    @BeforeEach
    void startJustAfterACommit() {
        policy.afterCommit(false);
    }

    @Test
    void withNobodyWaitingItCommitsEveryHundredMilliseconds() {
        assertThat(msUntilCommit()).isEqualTo(100);
        assertThat(msUntilCommit()).isEqualTo(100);
    }

    @Test
    void whileItIsBehindItCommitsHalfAsOften() {
        policy.afterCommit(true);
        assertThat(msUntilCommit()).isEqualTo(200);
        policy.afterFiring(0, BACKLOG);
        policy.afterCommit(false);
        assertThat(msUntilCommit()).isEqualTo(200);
    }

    @Test
    void whereCommitsAreSlowForwardedCommandsDoNotMakeItCommitAllTheTime() {
        msUntilCommit();
        policy.commitWithinATick();
        nanos += TimeUnit.MILLISECONDS.toNanos(100);
        assertThat(policy.claimCommit()).isTrue();
        nanos += TimeUnit.MILLISECONDS.toNanos(80);
        policy.afterCommit(true);

        policy.commitWithinATick();

        assertThat(msUntilCommit()).isEqualTo(80);

        nanos += TimeUnit.MILLISECONDS.toNanos(80);
        policy.afterCommit(true);
        // Streams also commits unasked, on its timer.
        policy.afterCommit(true);
        policy.commitWithinATick();

        assertThat(msUntilCommit()).isEqualTo(80);
    }

    @Test
    void aRouteThatIsOnTimeIsCommittedAtOnceEvenBesideABacklog() {
        policy.afterFiring(0, new FiringRoundResult(500, true, true, false));
        assertThat(msUntilCommit()).isZero();
    }

    @Test
    void aBacklogIsCommittedWhenEveryPartitionHasFinished() {
        policy.afterFiring(0, BACKLOG);
        policy.afterFiring(1, LATE_AND_DONE);
        assertThat(policy.claimCommit()).isFalse();
        policy.afterFiring(0, NOTHING);
        assertThat(policy.claimCommit()).isTrue();
    }

    @Test
    void aRoundThatFiresNothingCausesNoCommit() {
        policy.afterFiring(0, NOTHING);
        assertThat(policy.claimCommit()).isFalse();
    }

    @Test
    void aClosedPartitionsBacklogHoldsNothingUp() {
        policy.afterFiring(0, BACKLOG);
        policy.partitionClosed(0);
        policy.afterFiring(1, LATE_AND_DONE);
        assertThat(policy.claimCommit()).isTrue();
    }

    @Test
    void aFullTransactionIsCommittedAtOnce() {
        policy.afterFiring(0, new FiringRoundResult(500, false, true, true));
        assertThat(policy.claimCommit()).isTrue();
        policy.transactionFull();
        assertThat(policy.claimCommit()).isTrue();
        assertThat(policy.claimCommit()).isFalse();
    }

    @Test
    void aForwardedCancelWaitsNoLongerThanATickAfterTheLastCommit() {
        policy.commitWithinATick();
        assertThat(msUntilCommit()).isEqualTo(10);
        policy.commitWithinATick();
        assertThat(msUntilCommit()).isZero();
    }

    /** Moves the clock until the policy asks for a commit. */
    private long msUntilCommit() {
        long announcedNanos = policy.nanosUntilCommit();
        long ms = 0;
        for (; !policy.claimCommit() && ms < 1_000; ms++) {
            nanos += TimeUnit.MILLISECONDS.toNanos(1);
        }
        assertThat(announcedNanos).isEqualTo(TimeUnit.MILLISECONDS.toNanos(ms));
        return ms;
    }
}
