package dev.tarry.clock;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Clock;
import java.time.Instant;
import java.time.ZoneOffset;
import org.junit.jupiter.api.Test;

class ClockSkewGateTest {
    private static final long HOUR_MS = 3_600_000;

    private long trueMs = 1_900_000_000_000L;
    private long monotonicMs = -5_000;
    private long systemErrorMs;
    private long brokerErrorMs;
    private final ClockSkewGate check = new ClockSkewGate(true, () -> trueMs + systemErrorMs, () -> monotonicMs);

    @Test
    void itHoldsUntilTheFirstComparison() {
        assertThat(check.isHolding()).isTrue();
        compare();
        assertThat(check.isHolding()).isFalse();
        assertThat(check.needsComparison()).isFalse();
    }

    @Test
    void aStepForwardHoldsAtItsFirstReadingAndUntilItIsPutRight() {
        compare();
        systemErrorMs = HOUR_MS;
        assertThat(check.isHolding()).isTrue();
        compare();
        assertThat(check.isHolding()).isTrue();
        assertThat(check.aheadMs()).isEqualTo(HOUR_MS);
        assertThat(check.nowMs()).isEqualTo(trueMs);
        assertThat(check.latestNowMs()).isEqualTo(trueMs);
        systemErrorMs = 0;
        assertThat(check.isHolding()).isFalse();
    }

    @Test
    void smallStepsAddUpAndAMinuteIsAllowed() {
        systemErrorMs = 30_000;
        compare();
        systemErrorMs = 60_000;
        assertThat(check.isHolding()).isFalse();
        systemErrorMs = 60_001;
        assertThat(check.isHolding()).isTrue();
    }

    @Test
    void aSuspendedMachineGoesOnAfterOneComparison() {
        compare();
        trueMs += HOUR_MS;
        assertThat(check.isHolding()).isTrue();
        assertThat(check.latestNowMs()).isEqualTo(trueMs);
        compare();
        assertThat(check.isHolding()).isFalse();
        assertThat(check.nowMs()).isEqualTo(trueMs);
    }

    @Test
    void anAgeByTheBrokersClocksIsNeverTooSmallWhateverTheSystemClockDoes() {
        for (long errorMs : new long[] {HOUR_MS, -HOUR_MS}) {
            systemErrorMs = 0;
            pass(HOUR_MS);
            compare();
            systemErrorMs = errorMs;
            assertThat(check.toBrokersTime(trueMs + errorMs)).isEqualTo(trueMs);
            assertThat(check.brokersNowOrLaterMs()).isGreaterThanOrEqualTo(trueMs);
            compare();
            assertThat(check.toBrokersTime(trueMs + errorMs)).isEqualTo(trueMs);
            assertThat(check.brokersNowOrLaterMs()).isEqualTo(trueMs);
        }
    }

    @Test
    void aSlowClockThatIsPutRightGoesOnAfterOneComparison() {
        systemErrorMs = -HOUR_MS;
        compare();
        assertThat(check.isHolding()).isFalse();
        assertThat(check.latestNowMs()).isEqualTo(trueMs);
        systemErrorMs = 0;
        compare();
        assertThat(check.isHolding()).isFalse();
    }

    @Test
    void aFixedWaitGoesOnThroughAStepBackOnceTheBrokersAreKnownNotToHaveMadeIt() {
        compare();
        systemErrorMs = -HOUR_MS;
        assertThat(check.continuedNowMs()).isEqualTo(trueMs - HOUR_MS);
        compare();
        pass(10_000);
        assertThat(check.continuedNowMs()).isEqualTo(trueMs);
        assertThat(check.nowMs()).isEqualTo(trueMs - HOUR_MS);
        brokerErrorMs = HOUR_MS;
        compare();
        assertThat(check.continuedNowMs()).isEqualTo(trueMs);
        pass(10_000);
        brokerErrorMs = -HOUR_MS;
        compare();
        assertThat(check.continuedNowMs()).isEqualTo(trueMs - HOUR_MS);
    }

    @Test
    void aBrokerThatIsAheadHoldsNothingAndHidesNoStep() {
        brokerErrorMs = 2 * HOUR_MS;
        compare();
        assertThat(check.isHolding()).isFalse();
        brokerErrorMs = 0;
        systemErrorMs = HOUR_MS;
        assertThat(check.isHolding()).isTrue();
    }

    @Test
    void aBrokerThatGoesBackHoldsFromItsFirstRecordUntilItIsPutRight() {
        compare();
        pass(20_000);
        brokerErrorMs = -HOUR_MS;
        check.sawAppendTime(trueMs + brokerErrorMs);
        assertThat(check.isHolding()).isTrue();
        compare();
        assertThat(check.isHolding()).isTrue();
        brokerErrorMs = 0;
        pass(1_000);
        compare();
        assertThat(check.isHolding()).isFalse();
    }

    @Test
    void aBacklogIsNotSkewAndDoesNotMakeFiringWait() {
        compare();
        int waits = 0;
        for (int i = 0; i < 600; i++) {
            pass(100);
            check.sawAppendTime(trueMs - HOUR_MS);
            waits += check.isHolding() ? 1 : 0;
            if (check.needsComparison()) {
                compare();
            }
            assertThat(check.isHolding()).isFalse();
        }
        assertThat(waits).isZero();
    }

    @Test
    void driftIsFoundOnAnEngineWithNoInput() {
        compare();
        pass(HOUR_MS);
        brokerErrorMs = -61_000;
        compare();
        assertThat(check.isHolding()).isTrue();
    }

    @Test
    void aProgramsOwnClockIsNotWhatIsCompared() {
        compare();
        Instant nextYear = Instant.ofEpochMilli(trueMs + 9_000 * HOUR_MS);
        assertThat(check.correcting(Clock.fixed(nextYear, ZoneOffset.UTC)).instant())
                .isEqualTo(nextYear);
        assertThat(check.isHolding()).isFalse();
    }

    @Test
    void aDisabledCheckNeverHoldsOrAsks() {
        ClockSkewGate disabled = ClockSkewGate.disabled();
        disabled.sawAppendTime(0);
        assertThat(disabled.isHolding()).isFalse();
        assertThat(disabled.needsComparison()).isFalse();
    }

    private void compare() {
        assertThat(check.needsComparison()).isTrue();
        check.compared(check.read(), trueMs + brokerErrorMs, 1);
    }

    private void pass(long ms) {
        trueMs += ms;
        monotonicMs += ms;
    }
}
