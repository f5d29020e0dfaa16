package dev.tarry.bridge.webhook;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.Route;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;

class EndpointHealthTest {
    private final EndpointHealth health = new EndpointHealth();
    private long nowMs;

    @Test
    void twentyDifferentDeliveriesMakeItUnavailableAndOneDoesNot() {
        IntStream.range(0, 100).forEach(n -> fail("same", 500, null));
        IntStream.range(2, EndpointHealth.MAX_FAILURES).forEach(n -> fail("id-" + n, 500, null));
        assertThat(health.reason()).isNull();

        fail("last", 500, null);
        assertThat(health.reason()).contains("status 500");
    }

    @Test
    void probesSlowDownUnlessThePayloadIsRefused() {
        fail("first", 410, null);

        assertThat(IntStream.of(503, 503, 503, 503, 503, 503, 400, 422, 503).mapToObj(status -> {
                    long seconds = secondsUntilProbe();
                    fail("probe", status, null);
                    return seconds;
                }))
                .containsExactly(1L, 2L, 4L, 8L, 16L, 30L, 30L, 1L, 1L);
    }

    @Test
    void aLaterFailureDoesNotShortenARetryAfter() {
        fail("first", 410, "600");
        fail("also in flight", 500, null);

        assertThat(secondsUntilProbe()).isEqualTo(600);
    }

    private long secondsUntilProbe() {
        long fromMs = nowMs;
        while (!health.isProbeDue(nowMs)) {
            nowMs += 1_000;
        }
        return (nowMs - fromMs) / 1_000;
    }

    private void fail(String id, int status, @Nullable String retryAfter) {
        Delivery delivery = new Delivery(new Route("r"), ByteString.utf8(id), Message.of(null), 0, 0, 1);
        health.failed(delivery, Answer.of(status, retryAfter, nowMs), nowMs);
    }
}
