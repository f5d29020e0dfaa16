package dev.tarry.adapter;

import static dev.tarry.fixtures.TestKafka.header;
import static dev.tarry.fixtures.TestKafka.record;
import static dev.tarry.fixtures.TestKafka.text;
import static dev.tarry.fixtures.TestKafka.values;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.engine.EngineLifecycle;
import dev.tarry.fixtures.TestKafka;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.util.Base64;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** From another scheduler's topic to its target topic, through the real engine. */
@Timeout(90)
class MovingOverIT {
    private final TestKafka kafka = TestKafka.shared();
    private final String prefix = TestKafka.uniqueName();
    private final String etf1 = prefix + "-etf1";
    private final String sky = prefix + "-sky";
    private final String out = prefix + "-out";
    private final String other = prefix + "-other";
    private final Settings settings = kafka.settings(
            Map.of("input.etf1.topics", etf1, "input.sky.topics", sky, "topics.allowed", prefix + "-o*"));
    private final String name = settings.get(SettingKeys.NAME);
    private final long now = Instant.now().getEpochSecond();
    private EngineLifecycle engine;
    private Adapters adapters;

    @BeforeEach
    void createTopics() {
        kafka.createTopic(etf1, 5, Map.of("cleanup.policy", "compact"));
        kafka.createTopic(sky, 1, Map.of("cleanup.policy", "compact"));
        kafka.createTopic(out, 1, Map.of());
        kafka.createTopic(other, 1, Map.of());
    }

    @AfterEach
    void stop() {
        adapters.close();
        engine.close();
    }

    @Test
    void bothFormsAreDeliveredAsTheirOwnSchedulersWouldAndBadRecordsHoldUpNothing() {
        sendEtf1(0, "delivered", "no", now - 60, out);
        sendEtf1(0, "delivered", null, now - 60, out);
        long writtenAtMs = sendEtf1(1, "pending", "video", now - 30, out);
        start(Clock.systemUTC());
        var video = kafka.read(out, 1).get(0);
        assertThat(text(video.key())).isEqualTo("target");
        assertThat(video.headers())
                .map(header -> header.key() + "=" + text(header.value()))
                .startsWith(
                        "scheduler-epoch=" + (now - 30),
                        "scheduler-target-topic=" + out,
                        "scheduler-target-key=target",
                        "scheduler-timestamp=" + writtenAtMs / 1000,
                        "scheduler-key=pending",
                        "scheduler-topic=" + etf1);

        long dueAtMs = System.currentTimeMillis() + 500;
        kafka.send(sky, "broken", "{");
        sendSky("forbidden", "no", dueAtMs, "elsewhere");
        sendSky("delete", null, dueAtMs, out);
        var deliveries = kafka.read(out, 2);
        assertThat(values(deliveries)).containsExactly("video", null);
        assertThat(text(deliveries.get(1).key())).isEqualTo("target");
        assertThat(header(deliveries.get(1), "h")).isEqualTo("1");
        assertThat(deliveries.get(1).timestamp()).isGreaterThanOrEqualTo(dueAtMs);
        assertThat(kafka.read(name + ".dead-letters", 2))
                .map(letter -> header(letter, "tarry-error"))
                .containsExactlyInAnyOrder("malformed", "forbidden");
        assertThat(kafka.readAll(sky)).as("Tarry writes no tombstones").hasSize(3);
    }

    @Test
    void whatWasWrittenDuringAnOutageCountsAndTheKeyAloneIsTheIdentity() {
        sendEtf1(0, "cancelled", "no", now + 600, out);
        sendSky("moved", "no", (now + 600) * 1000, other);
        start(Clock.systemUTC());
        kafka.send(name + ".schedules", "cancelled", "native", "tarry-route", "topic:" + out, "tarry-delay", "10m");
        sendEtf1(0, "mark", "mark", now, out);
        sendSky("mark", "mark", now * 1000, out);
        assertThat(values(kafka.read(out, 2))).containsExactly("mark", "mark");
        stop();

        for (int i = 0; i < 5000; i++) {
            kafka.producer().send(record(etf1, 3, "nothing-" + i, null));
        }
        sendEtf1(3, "cancelled", null, now, out);
        sendSky("moved", "moved", (now + 600) * 1000, out);
        start(Clock.offset(Clock.systemUTC(), Duration.ofHours(1)));
        kafka.read(out, 4);
        await().atMost(TestKafka.WAIT)
                .ignoreExceptions()
                .until(() -> engine.queries().counts(0).values().stream().allMatch(count -> count == 0)
                        && engine.queries().counts(1).values().stream().allMatch(count -> count == 0));
        assertThat(values(kafka.readAll(out))).containsExactlyInAnyOrder("mark", "mark", "native", "moved");
        assertThat(kafka.readAll(other)).isEmpty();
    }

    /** The engine is ready first, so only its waiting keeps it from firing what the adapters have yet to cancel. */
    private void start(Clock clock) {
        SimpleMeterRegistry meters = new SimpleMeterRegistry();
        engine = EngineLifecycle.start(settings, meters, clock);
        assertThat(engine.awaitReady(TestKafka.WAIT)).isTrue();
        adapters = Adapters.start(settings, engine.installation(), meters);
    }

    private long sendEtf1(int partition, String key, String value, long epoch, String target) {
        var record = record(etf1, partition, key, value, "scheduler-epoch", "" + epoch);
        record.headers()
                .add("scheduler-target-topic", target.getBytes(UTF_8))
                .add("scheduler-target-key", "target".getBytes(UTF_8));
        return kafka.send(record).timestamp();
    }

    private void sendSky(String key, String value, long timeMs, String target) {
        String encoded = value == null ? "null" : '"' + Base64.getEncoder().encodeToString(value.getBytes(UTF_8)) + '"';
        kafka.send(sky, key, """
                {"time":%d,"topic":"%s","key":"dGFyZ2V0","value":%s,"headers":{"h":"MQ=="}}
                """.formatted(timeMs, target, encoded));
    }
}
