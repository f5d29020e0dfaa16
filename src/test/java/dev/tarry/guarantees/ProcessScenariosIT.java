package dev.tarry.guarantees;

import static dev.tarry.guarantees.EngineFixture.HOUR;
import static dev.tarry.guarantees.EngineFixture.NOW;
import static dev.tarry.guarantees.EngineFixture.soon;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.controls.RouteControl;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.ManualSteps;
import dev.tarry.fixtures.MetricsPage;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.guarantees.EngineFixture.Instance;
import dev.tarry.schedule.Route;
import java.io.IOException;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.admin.NewPartitions;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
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

    /** The steps of "Moving to more partitions" in docs/operating.md. Tarry's commands are run from that page. */
    @Test
    void movingToMorePartitionsKeepsPausesRatesOverdueSchedulesAndDelayTopics() throws IOException {
        String source = TestKafka.uniqueName();
        String target = TestKafka.uniqueName();
        List.of(source, target).forEach(topic -> kafka.createTopic(topic, 2, Map.of()));
        String pair = source + ":" + target;
        Map<String, String> before = kafka.settingsMap(Map.of("delay.topics", pair + ":1s"));
        Map<String, String> after = kafka.settingsMap(Map.of("partitions", "5"));
        String input = before.get("name") + ".schedules";
        ManualSteps manual = new ManualSteps(
                "docs/operating.md",
                "Moving to more partitions",
                Map.of("OLD", "http://" + before.get("http.bind"), "NEW", "http://" + after.get("http.bind")));
        try (ChildProcess old = ChildProcess.tarry(before, "engine");
                ChildProcess next = ChildProcess.tarry(after, "engine");
                RecordingClient client = new RecordingClient(kafka, after.get("name"), 5, List.of("r"))) {
            old.awaitReady();
            manual.run("tarry route --url $OLD held --rate 50/s && tarry pause --url $OLD held --note \"it's down\"");
            kafka.send(input, "overdue", "overdue", "tarry-route", "held", "tarry-delay", "0");
            long dueMs = System.currentTimeMillis() + HOUR.toMillis();
            for (int i = 0; i < 200; i++) {
                Request request =
                        client.history.sent("r", "m" + i, new RequestKind.At(dueMs + i), System.currentTimeMillis());
                client.send(request, request.toRecord(input, null));
            }
            MetricsPage oldMetrics = new MetricsPage(before.get("http.bind"));
            soon().until(() -> oldMetrics.value(PENDING) == 201);
            next.awaitReady();

            manual.runStep(3);
            kafka.send(TestKafka.record(source, 0, "k", "during the move"));
            manual.runStep(4);
            soon().until(() -> oldMetrics.value(PENDING) == 0);
            manual.runStep(6);
            kafka.read(target, 1);
            old.stop();
            next.stop();

            // These are due before the new engines have the pair, so a pair that started afresh would skip them.
            long sentMs = System.currentTimeMillis() - 2_000;
            for (int partition = 0; partition < 2; partition++) {
                kafka.send(new ProducerRecord<>(source, partition, sentMs, null, TestKafka.bytes("between")));
            }
            copyOffsets(before.get("name") + "-delay-" + pair, after.get("name") + "-delay-" + pair);

            try (EngineFixture fixture = new EngineFixture(kafka, Map.of("name", after.get("name")))) {
                fixture.stepClock(HOUR.plusSeconds(1));
                client.history.clocksDiffer();
                Instance moved = fixture.start("delay.topics", pair + ":1s");
                assertThat(moved.engine().installation().partitions()).isEqualTo(5);
                assertThat(client.assertGuaranteesHold(fixture.clock.millis()).judged(Guarantee.NEVER_LOST))
                        .isEqualTo(205);

                RouteControl held = moved.engine().controls().of(new Route("held"));
                assertThat(held.paused()).isTrue();
                assertThat(held.note()).isEqualTo("it's down");
                assertThat(held.valueOf(RouteControl.Field.RATE)).isEqualTo("50/s");
                moved.awaitPending(1);
                assertThat(kafka.readAll(before.get("name") + ".route.held")).isEmpty();
                assertThat(kafka.readAll(fixture.topicOf("held"))).isEmpty();

                kafka.read(target, 3);
                assertThat(TestKafka.values(kafka.readAll(target)))
                        .containsExactlyInAnyOrder("during the move", "between", "between");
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

    /** What kafka-consumer-groups.sh does with --export and --from-file: it copies no metadata. */
    private void copyOffsets(String from, String to) {
        Map<TopicPartition, OffsetAndMetadata> offsets = new HashMap<>();
        TestKafka.get(kafka.admin().listConsumerGroupOffsets(from).partitionsToOffsetAndMetadata())
                .forEach((partition, offset) -> offsets.put(partition, new OffsetAndMetadata(offset.offset())));
        TestKafka.get(kafka.admin().alterConsumerGroupOffsets(to, offsets).all());
    }
}
