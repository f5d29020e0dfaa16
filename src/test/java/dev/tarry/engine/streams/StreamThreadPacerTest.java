package dev.tarry.engine.streams;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Clock;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class StreamThreadPacerTest {
    private long nanos;
    private final StreamThreadPacer pacer = new StreamThreadPacer(Clock.systemUTC(), () -> nanos, 10);

    @Test
    void roundsAreHalvedOnlyWhileAnOnTimeRouteSharesThemWithABacklog() {
        pacer.tryStartRound();
        pacer.afterFiring(0, new FiringRoundResult(9, false, true, false));
        assertThat(pacer.quota()).isEqualTo(2_048);
        pacer.afterFiring(0, new FiringRoundResult(9, true, true, false));
        assertThat(pacer.quota()).isEqualTo(1_024);
        pacer.endRound();
        pass(2_000);
        pacer.tryStartRound();
        assertThat(pacer.quota()).isEqualTo(2_048);
    }

    @Test
    void withoutABacklogARoundStartsAtMostOnceATick() {
        assertThat(pacer.tryStartRound()).isTrue();
        pacer.endRound();
        pass(9);
        assertThat(pacer.tryStartRound()).isFalse();
        pass(1);
        assertThat(pacer.tryStartRound()).isTrue();
    }

    @Test
    void waitingInputGetsAsMuchTimeAsABacklogsRoundTook() {
        pacer.endPoll(2_000);
        pacer.tryStartRound();
        pacer.afterFiring(0, new FiringRoundResult(2_048, false, true, false));
        pass(7);
        pacer.endRound();
        pass(6);
        assertThat(pacer.tryStartRound()).isFalse();
        pass(1);
        assertThat(pacer.tryStartRound()).isTrue();
    }

    @Test
    void theThreadSleepsUntilARoundThatIsNearUnlessInputIsUrgentOrWaiting() {
        pacer.tryStartRound();
        pacer.endRound();
        pass(4);
        assertThat(pacer.sleepNanos(6, 100)).isEqualTo(6_000_000);
        assertThat(pacer.sleepNanos(11, 100)).isZero();
        assertThat(pacer.sleepNanos(6, 6)).as("a short poll.ms").isZero();

        pacer.endPoll(200);
        assertThat(pacer.sleepNanos(6, 100)).isZero();
        pacer.endPoll(0);
        assertThat(pacer.sleepNanos(6, 100)).isZero();
        pacer.endPoll(20);

        pacer.appliedUrgentInput();
        pass(9_999);
        assertThat(pacer.sleepNanos(6, 100)).isZero();
        pass(1);
        assertThat(pacer.sleepNanos(6, 100)).isEqualTo(6_000_000);
    }

    @Test
    void duringABulkLoadRoundsAreATenthOfASecondApart() {
        IntStream.range(0, 20).forEach(poll -> pacer.endPoll(2_000));
        pacer.tryStartRound();
        pacer.endRound();
        pass(99);
        assertThat(pacer.tryStartRound()).isFalse();
        pass(1);
        assertThat(pacer.tryStartRound()).isTrue();
        pacer.endPoll(0);
        pacer.endRound();
        pass(10);
        assertThat(pacer.tryStartRound()).isTrue();
    }

    @Test
    void afterASlowCommitPolledInputGetsAsMuchTimeUnlessItRunsOut() {
        commitTaking(300);
        pacer.beforeApplying();
        pass(299);
        assertThat(pacer.tryStartRound()).isFalse();
        pass(1);
        assertThat(pacer.tryStartRound()).isTrue();

        commitTaking(300);
        pacer.beforeApplying();
        pass(10);
        pacer.beginPoll(0);
        assertThat(pacer.tryStartRound()).isTrue();
    }

    @Test
    void aThreadThatIsBehindWorksForAsLongAsItsLastCommitTook() {
        pacer.endPoll(2_000);
        commitTaking(800);
        pass(799);
        assertThat(pacer.commits().claimCommit()).isFalse();
        pass(1);
        assertThat(pacer.commits().claimCommit()).isTrue();
    }

    @Test
    void afterAQuickCommitInputHoldsUpNoRound() {
        commitTaking(50);
        pacer.beforeApplying();
        pass(10);
        assertThat(pacer.tryStartRound()).isTrue();
    }

    private void commitTaking(long ms) {
        pacer.commits().transactionFull();
        assertThat(pacer.commits().claimCommit()).isTrue();
        pass(ms);
        pacer.transactionCommitted(true);
    }

    private void pass(long ms) {
        nanos += TimeUnit.MILLISECONDS.toNanos(ms);
    }
}
