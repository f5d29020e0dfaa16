package dev.tarry.guarantees;

import static dev.tarry.guarantees.EngineFixture.HOUR;
import static dev.tarry.guarantees.EngineFixture.NOW;
import static dev.tarry.guarantees.EngineFixture.soon;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.MetricsPage;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.guarantees.EngineFixture.Instance;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.admin.NewPartitions;
import org.junit.jupiter.api.Test;

/** What an operator does to real processes. */
class ProcessScenariosIT {
    private static final String PENDING = "tarry_schedules_pending";

    private final TestKafka kafka = TestKafka.shared();

    @Test
    void killedInTheMiddleOfALargeBatchItDeliversEachOnceFromItsLocalState() {
        int batch = 60_000;
        try (EngineFixture fixture = new EngineFixture("r")) {
            fixture.fill(0, 20_000);
            RequestKind together = fixture.in(Duration.ZERO);
            for (int i = 0; i < batch; i++) {
                fixture.client.send("r", together);
            }
            fixture.client.flush();
            try (ChildProcess engine = ChildProcess.tarry(fixture.settings, "engine")) {
                soon().pollInterval(Duration.ofMillis(1)).until(() -> fixture.client.history.arrivalCount() > 0);
                engine.kill();
            }
            assertThat(kafka.readAll(fixture.topicOf("r"))).hasSizeBetween(1, batch - 1);

            try (ChildProcess engine =
                    ChildProcess.tarry(fixture.settings, "engine").awaitReady()) {
                fixture.assertGuaranteesHold();
                MetricsPage metrics = new MetricsPage(fixture.settings.get("http.bind"));
                soon().until(() -> metrics.value(PENDING) == 20_000);
                // At most the last transaction, if the kill came between its commit and the write to disk.
                assertThat(metrics.value("tarry_restored_records_total")).isLessThan(batch);
            }
        }
    }

    @Test
    void standaloneKeepsWhatItAcknowledgedAcrossKill9() {
        int port = Scratch.port();
        Map<String, String> settings = kafka.settingsMap(Map.of("standalone.kafka.port", Integer.toString(port)));
        settings.remove("kafka.bootstrap.servers");
        try (ChildProcess first = ChildProcess.tarry(settings, "standalone").awaitReady();
                TestKafka own = new TestKafka("127.0.0.1:" + port, Map.of());
                RecordingClient client = new RecordingClient(own, settings.get("name"), 2, List.of("r"))) {
            client.awaitArrival(client.sendToEach("r", NOW));
            client.sendToEach("r", new RequestKind.After(1_000));
            client.flush();
            first.kill();

            try (ChildProcess second =
                    ChildProcess.tarry(settings, "standalone").awaitReady()) {
                assertThat(client.assertGuaranteesHold(0).judged(Guarantee.NEVER_LOST))
                        .isEqualTo(6);
            }
        }
    }

    /** The steps of "If partitions were added by mistake" in docs/operating.md. */
    @Test
    void anInputThatWasEnlargedByMistakeIsMadeAgainAndNothingPendingIsLost() {
        try (EngineFixture fixture = new EngineFixture("r")) {
            Instance instance = fixture.start();
            for (int i = 0; i < 20; i++) {
                fixture.client.sendToEach("r", fixture.in(HOUR));
            }
            instance.awaitPending(40);
            instance.stop();
            String input = fixture.names.schedules();
            TestKafka.get(kafka.admin()
                    .createPartitions(Map.of(input, NewPartitions.increaseTo(3)))
                    .all());
            kafka.deleteTopic(input);
            soon().until(() -> !kafka.exists(input));

            fixture.stepClock(HOUR);
            assertThat(fixture.restart(instance).engine().installation().partitions())
                    .isEqualTo(2);
            assertThat(fixture.assertGuaranteesHold().judged(Guarantee.NEVER_LOST))
                    .isEqualTo(42);
        }
    }
}
