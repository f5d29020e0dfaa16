package dev.tarry.bridge.dispatch;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class HungClientMonitorTest {
    private final HungClientMonitor.Progress progress = new HungClientMonitor.Progress(30_000, 1000);

    @Test
    void aNackShowsThatAClientIsAliveButOnlyAnAckEndsAStall() {
        progress.observe(true, 1000);
        assertThat(progress.isUnanswered(30_999)).isFalse();
        assertThat(progress.isUnanswered(31_000)).isTrue();

        progress.settled(false);
        assertThat(progress.isUnanswered(31_000)).isFalse();
        assertThat(progress.stalledMs(31_000)).isEqualTo(30_000);

        progress.settled(true);
        assertThat(progress.stalledMs(31_000)).isZero();
    }

    @Test
    void aStallLastsOverTheGapBeforeARetryAndEndsWhenTheRouteIsIdle() {
        progress.observe(true, 0);
        progress.observe(false, 31_000);
        assertThat(progress.stalledMs(31_000)).isEqualTo(31_000);

        progress.observe(false, 31_001);
        assertThat(progress.stalledMs(31_001)).isZero();
    }

    @Test
    void theWaitBeforeTakingARouteBackDoublesUpToALimitUntilAClientSettles() {
        for (long timeouts : new long[] {4, 8, 16, 32, 32}) {
            assertWaits(timeouts * 30_000);
        }
        progress.settled(true);
        assertWaits(4 * 30_000);
    }

    @Test
    void aNewClientEndsTheWait() {
        progress.giveWay(1000);

        progress.clientJoined();

        assertThat(progress.isTakeBackDue(1000)).isTrue();
    }

    private void assertWaits(long waitMs) {
        progress.giveWay(0);
        assertThat(progress.isTakeBackDue(waitMs - 1)).isFalse();
        assertThat(progress.isTakeBackDue(waitMs)).isTrue();
        progress.takeBack();
    }
}
