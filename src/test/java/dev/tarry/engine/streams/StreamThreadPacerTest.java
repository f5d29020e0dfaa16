package dev.tarry.engine.streams;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Clock;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;

class StreamThreadPacerTest {
    @Test
    void roundsAreHalvedOnlyWhileAPunctualRouteSharesThemWithABacklog() {
        StreamThreadPacer pacer = new StreamThreadPacer(Clock.systemUTC(), 10);
        long nanos = System.nanoTime() + TimeUnit.HOURS.toNanos(1);
        pacer.tryStartRound(nanos);
        pacer.moreIsDue(false);
        assertThat(pacer.quota()).isEqualTo(2_048);
        pacer.moreIsDue(true);
        assertThat(pacer.quota()).isEqualTo(1_024);
        pacer.endRound();
        pacer.tryStartRound(nanos + TimeUnit.SECONDS.toNanos(2));
        assertThat(pacer.quota()).isEqualTo(2_048);
    }
}
