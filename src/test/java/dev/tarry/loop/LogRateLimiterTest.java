package dev.tarry.loop;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import java.time.Duration;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class LogRateLimiterTest {
    @Test
    void onlyTheFirstLineOfAFloodIsLogged() {
        LogRateLimiter limit = new LogRateLimiter(Duration.ofHours(1));
        assertThat(IntStream.range(0, 1_000).filter(line -> limit.allows())).containsExactly(0);
    }

    @Test
    void anotherLineIsLoggedAfterTheGap() {
        LogRateLimiter limit = new LogRateLimiter(Duration.ofMillis(1));
        assertThat(limit.allows()).isTrue();
        await().until(limit::allows);
    }
}
