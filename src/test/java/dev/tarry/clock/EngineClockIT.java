package dev.tarry.clock;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.config.Settings;
import dev.tarry.engine.EngineLifecycle;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.MetricsPage;
import dev.tarry.fixtures.ProcessClock;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.schedule.Route;
import dev.tarry.topics.setup.Installation;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import org.awaitility.core.ConditionFactory;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** An engine in a process of its own, whose system clock is wrong while the broker's is right. */
@Tag("slow")
class EngineClockIT {
    private static final Duration HOURS = Duration.ofHours(3);

    private final TestKafka kafka = TestKafka.shared();
    private final ProcessClock clock = new ProcessClock();
    private final Map<String, String> settings = kafka.settingsMap(Map.of());
    private final String name = settings.get("name");
    private final Api api = new Api(settings.get("http.bind"));

    @Test
    void anEngineWhoseClockIsAheadAtTheStartOrJumpsAheadDoesNothingByItUntilItIsPutRight() {
        String source = "source-" + name;
        String target = "target-" + name;
        kafka.createTopic(source, 1, Map.of());
        kafka.createTopic(target, 1, Map.of());
        settings.put("delay.topics", source + ":" + target + ":1h");
        Installation.prepare(Settings.of(settings));
        kafka.send(source, "k", "in an hour");
        schedule("later", "tarry-delay", "1h");
        schedule("expiring", "tarry-delay", "1h", "tarry-expire-after", "1m");
        schedule("hourly", "tarry-delay", "1h", "tarry-every", "1h");
        schedule("first", "tarry-delay", "0s");

        clock.setOffset(HOURS);
        try (ChildProcess engine = start()) {
            awaitHold();
            assertThat(engine.errors() + engine.output()).contains("Firing is held", "set whichever clock is wrong");
            clock.putRight();
            soon().until(() -> api.get("/health/ready").startsWith("200"));
            assertThat(api.call("PATCH", "/v1/routes/mail", "{'history':'1h'}")).startsWith("200");
            schedule("second", "tarry-delay", "0s");
            soon().until(() -> api.get("/v1/routes/mail/schedules/second/history"), body -> body.contains("delivered"));
            String hourly = lookUp("hourly");
            assertThat(hourly).startsWith("200");

            clock.setOffset(HOURS);
            awaitHold();
            schedule("fired by hand", "tarry-delay", "30d");
            soon().until(() -> api.call("POST", "/v1/routes/mail/schedules/fired%20by%20hand/fire?wait=true", "")
                    .startsWith("202"));
            clock.putRight();

            assertThat(TestKafka.values(kafka.read(name + ".route.mail", 3)))
                    .containsExactly("first", "second", "fired by hand");
            assertThat(lookUp("hourly")).isEqualTo(hourly);
            assertThat(api.get("/v1/routes/mail/schedules/second/history")).contains("delivered");
            assertThat(kafka.readAll(name + ".dead-letters")).isEmpty();
            assertThat(kafka.readAll(target)).isEmpty();
            soon().until(() -> api.get("/v1/delay-topics"), body -> body.contains("\"backlog\":1"));
            assertThat(new MetricsPage(api.address()).value("tarry_clock_held")).isZero();
        }
    }

    @Test
    void anEngineWhoseClockIsSecondsBehindGetsItsShareOfARate() {
        Map<String, String> other = kafka.settingsMap(Map.of("name", name));
        try (EngineLifecycle first = EngineLifecycle.start(Settings.of(other), new SimpleMeterRegistry())) {
            assertThat(first.awaitReady(TestKafka.WAIT)).isTrue();
            clock.setOffset(Duration.ofSeconds(-4));
            try (ChildProcess behind = start().awaitReady()) {
                MetricsPage metrics = new MetricsPage(api.address());
                soon().until(() -> metrics.value("tarry_engine_partitions") == 1);
                assertThat(api.call("PATCH", "/v1/routes/mail", "{'rate':'10/s'}"))
                        .startsWith("200");
                soon().until(() -> first.controls().of(new Route("mail")).rate() != null);
                // These are due on the first engine at once, so it is claiming when they fall due on the second.
                for (int i = 0; i < 2_000; i++) {
                    kafka.producer()
                            .send(TestKafka.record(
                                    name + ".schedules",
                                    null,
                                    "id-" + i,
                                    "",
                                    "tarry-route",
                                    "mail",
                                    "tarry-delay",
                                    "0s"));
                }
                soon().until(() -> metrics.value("tarry_deliveries_total") >= 5);
            }
        }
    }

    @Test
    void aClockThatWasAheadDoesNotMakeStateThatHasMissedATombstoneLookRecent() {
        String lookUp = "/v1/routes/mail/schedules/cancelled";
        Installation.prepare(Settings.of(settings));
        schedule("cancelled", "tarry-delay", "30d");
        clock.setOffset(HOURS);
        try (ChildProcess ignored = start()) {
            soon().until(() -> api.get(lookUp).startsWith("200"));
        }

        String changelog = name + "-schedules-changelog";
        Map.of("delete.retention.ms", "100", "segment.ms", "100", "min.cleanable.dirty.ratio", "0.0")
                .forEach((key, value) -> kafka.alterTopic(changelog, key, value));
        kafka.send(name + ".schedules", "cancelled", null);
        AtomicInteger rolls = new AtomicInteger();
        Map<String, String> other = kafka.settingsMap(Map.of("name", name));
        try (EngineLifecycle ignored = EngineLifecycle.start(Settings.of(other), new SimpleMeterRegistry())) {
            soon().pollInterval(Duration.ofMillis(300)).until(() -> {
                // Only a write rolls a segment, and only rolled segments are compacted.
                schedule("roll-" + rolls.incrementAndGet(), "tarry-delay", "30d");
                return kafka.readAll(changelog).stream()
                        .noneMatch(record -> new String(record.key(), ISO_8859_1).contains("cancelled"));
            });
        }

        clock.putRight();
        try (ChildProcess ignored = start()) {
            assertThat(soon().until(() -> api.get(lookUp), answer -> answer.matches("(?s)(200|404).*")))
                    .startsWith("404");
        }
    }

    private void awaitHold() {
        soon().untilAsserted(() ->
                assertThat(api.get("/health/ready")).startsWith("503").contains("clock is 3h ahead"));
        assertThat(api.get("/health/live")).startsWith("200");
        assertThat(new MetricsPage(api.address()).value("tarry_clock_held")).isOne();
    }

    private ChildProcess start() {
        return ChildProcess.tarry(
                ChildProcess.QUICK_JVM,
                clock.environment(),
                Scratch.folder("process").resolve("tarry"),
                settings,
                "engine");
    }

    private void schedule(String id, String... timing) {
        var record = TestKafka.record(name + ".schedules", null, id, id, timing);
        record.headers().add("tarry-route", TestKafka.bytes("mail"));
        kafka.send(record);
    }

    /** Kafka Streams is restarted after the clock has gone back, and look-ups get 503 meanwhile. */
    private String lookUp(String id) {
        return soon().until(() -> api.get("/v1/routes/mail/schedules/" + id), answer -> !answer.startsWith("503"));
    }

    private static ConditionFactory soon() {
        return await().atMost(TestKafka.WAIT.multipliedBy(2)).ignoreExceptions();
    }
}
