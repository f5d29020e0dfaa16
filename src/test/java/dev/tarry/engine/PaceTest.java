package dev.tarry.engine;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Clock;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;

class PaceTest {
    @Test
    void roundsAreHalvedOnlyWhileAPunctualRouteSharesThemWithABacklog() {
        Pace pace = new Pace(Clock.systemUTC(), 10);
        long nanos = System.nanoTime() + TimeUnit.HOURS.toNanos(1);
        pace.mayFire(nanos);
        pace.moreIsDue(false);
        assertThat(pace.quota()).isEqualTo(2_048);
        pace.moreIsDue(true);
        assertThat(pace.quota()).isEqualTo(1_024);
        pace.endRound();
        pace.mayFire(nanos + TimeUnit.SECONDS.toNanos(2));
        assertThat(pace.quota()).isEqualTo(2_048);
    }
}
