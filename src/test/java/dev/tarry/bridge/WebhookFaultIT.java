package dev.tarry.bridge;

import static dev.tarry.bridge.BridgeFixture.await;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.fixtures.TopicReader;
import dev.tarry.fixtures.WebhookEndpoint;
import java.io.IOException;
import java.io.OutputStream;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

/** Bridges are killed while requests are in flight, and the endpoint fails at random. */
class WebhookFaultIT {
    private static final int COUNT = 1_500;

    private final Set<String> accepted = ConcurrentHashMap.newKeySet();
    private final Set<List<String>> idsOfRequests = ConcurrentHashMap.newKeySet();
    private final AtomicInteger requests = new AtomicInteger();

    @Test
    void everyDeliveryGetsA2xxOrBecomesADeadLetter() throws IOException {
        try (WebhookEndpoint endpoint = new WebhookEndpoint(this::answer)) {
            Map<String, String> settings = endpoint.settings("r");
            settings.putAll(Map.of(
                    "webhooks.r.retries", "50ms,50ms", "webhooks.r.timeout", "1s", "kafka.session.timeout.ms", "2000"));
            try (BridgeFixture tarry = new BridgeFixture(settings).withEngine();
                    TopicReader letters = tarry.kafka.reader(tarry.names.deadLetters())) {
                List<String> ids = BridgeFixture.numbers(0, COUNT);
                ids.forEach(id -> tarry.kafka
                        .producer()
                        .send(TestKafka.record(
                                tarry.names.schedules(), null, id, id, "tarry-route", "r", "tarry-delay", "0")));
                for (int kill = 1; kill <= 2; kill++) {
                    int atRequests = kill * COUNT / 3;
                    try (ChildProcess bridge = ChildProcess.tarry(tarry.settings, "bridge")) {
                        bridge.awaitReady();
                        await().atMost(Duration.ofMinutes(1)).until(() -> requests.get() > atRequests);
                        bridge.kill();
                    }
                }
                assertThat(accepted).hasSizeLessThan(COUNT * 9 / 10);
                tarry.bridge(Map.of());

                await().atMost(Duration.ofMinutes(1))
                        .pollInterval(Duration.ofMillis(200))
                        .pollInSameThread()
                        .untilAsserted(() -> {
                            Set<String> ended = new HashSet<>(accepted);
                            letters.toEnd().forEach(letter -> ended.add(TestKafka.text(letter.value())));
                            assertThat(ended).hasSize(COUNT);
                        });
                assertThat(letters.toEnd())
                        .isNotEmpty()
                        .allMatch(letter -> "too-many-attempts".equals(TestKafka.header(letter, "tarry-error")));
                assertThat(idsOfRequests).as("one webhook-id for each delivery").hasSize(COUNT);
            }
        }
    }

    private void answer(WebhookEndpoint.Call call, OutputStream out) throws Exception {
        requests.incrementAndGet();
        idsOfRequests.add(List.of(call.header("tarry-id"), call.header("webhook-id")));
        int choice = ThreadLocalRandom.current().nextInt(100);
        Thread.sleep(choice == 0 ? 1_500 : choice);
        if (choice < 10) {
            out.close();
        } else if (choice < 30) {
            WebhookEndpoint.reply(out, 500);
        } else {
            WebhookEndpoint.reply(out, 200);
            accepted.add(call.header("tarry-id"));
        }
    }
}
