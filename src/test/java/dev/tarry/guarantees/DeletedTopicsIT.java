package dev.tarry.guarantees;

import static dev.tarry.guarantees.EngineFixture.HOUR;
import static dev.tarry.guarantees.EngineFixture.soon;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.config.SettingKeys;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.guarantees.EngineFixture.Instance;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** An operator deletes one of Tarry's own topics. These are the steps and promises in docs/operating.md. */
@Tag("slow")
class DeletedTopicsIT {
    private final TestKafka kafka = TestKafka.shared();
    private final EngineFixture fixture = new EngineFixture(kafka, EngineFixture.SHORT_SESSION);
    private final String input = fixture.names.schedules();
    private final String output = fixture.topicOf("r");

    @AfterEach
    void close() {
        fixture.close();
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void commandsInARecreatedInputCountAsLaterThanThoseInTheOldOne(boolean whileRunning) {
        Instance engine = fixture.start();
        List<ProducerRecord<byte[], byte[]>> first = new ArrayList<>();
        IntStream.range(0, 197).forEach(i -> first.add(schedule("far" + i, "far", "30d")));
        List.of("cancelled", "replaced", "fired").forEach(id -> first.add(schedule(id, "old " + id, "1h")));
        send(first);
        engine.awaitPending(200);
        if (whileRunning) {
            kafka.deleteTopic(input);
            soon().until(() -> kafka.exists(input));
        } else {
            engine.stop();
            kafka.deleteTopic(input);
            engine = fixture.restart(engine);
        }
        send(List.of(TestKafka.record(input, null, "cancelled", null), schedule("replaced", "new replaced", "1h")));
        engine.awaitPending(199);
        fixture.stepClock(HOUR.plusMinutes(1));
        kafka.read(output, 2);
        send(List.of(schedule("fired", "new fired", "0")));
        assertThat(TestKafka.values(kafka.read(output, 3)))
                .containsExactlyInAnyOrder("new replaced", "old fired", "new fired");
    }

    @Test
    void aGroupOffsetFromTheDeletedInputSkipsNothingInTheNewOne() {
        Instance engine = fixture.start();
        String id = fixture.client.idAt(0);
        send(List.of(schedule(id, "old", "0")));
        kafka.read(output, 1);
        engine.stop();
        kafka.deleteTopic(input);
        soon().until(() -> !kafka.exists(input));
        kafka.createTopic(input, 2, Map.of());
        soon().ignoreExceptions()
                .until(() -> TestKafka.get(kafka.admin()
                                .alterConsumerGroupOffsets(
                                        fixture.names.name(),
                                        Map.of(new TopicPartition(input, 0), new OffsetAndMetadata(1)))
                                .all())
                        == null);
        send(List.of(schedule(fixture.client.idAt(0), "first", "0"), schedule(fixture.client.idAt(0), "second", "0")));
        fixture.restart(engine);
        assertThat(TestKafka.values(kafka.read(output, 3))).containsExactly("old", "first", "second");
    }

    /** No saved topic id then shows that the cluster is the same, and the new input is not empty. */
    @Test
    void anInputAndAnInternalTopicThatWereBothCreatedAgainAreNotTakenForCopies() {
        Instance engine = fixture.start();
        String id = fixture.client.idAt(0);
        send(List.of(schedule(id, "old", "0")));
        kafka.read(output, 1);
        engine.stop();
        for (String topic : List.of(input, fixture.names.internal())) {
            kafka.deleteTopic(topic);
            soon().until(() -> !kafka.exists(topic));
        }
        kafka.createTopic(input, 2, Map.of());
        send(List.of(schedule(id, "new", "0")));
        fixture.restart(engine);
        assertThat(TestKafka.values(kafka.read(output, 2))).containsExactly("old", "new");
    }

    @Test
    void theDeadLetterAndInternalTopicsAreCreatedAgainAndEverythingGoesOn() {
        Instance engine = fixture.start();
        kafka.send(input, "bad", "1", "tarry-delay", "never");
        kafka.read(fixture.names.deadLetters(), 1);
        kafka.deleteTopic(fixture.names.deadLetters());
        kafka.send(input, "bad", "2", "tarry-delay", "never");
        send(IntStream.range(0, 10).mapToObj(i -> schedule("a" + i, "v", "0")).toList());
        kafka.read(output, 10);
        assertThat(TestKafka.values(kafka.read(fixture.names.deadLetters(), 1))).containsExactly("2");

        kafka.deleteTopic(fixture.names.internal());
        String id = fixture.client.idAt(0);
        soon().until(() -> kafka.exists(fixture.names.internal()));
        kafka.send(TestKafka.record(input, 1, id, "forwarded", "tarry-route", "r", "tarry-delay", "0"));
        assertThat(TestKafka.values(kafka.read(output, 11))).hasSize(11).endsWith("forwarded");
        soon().until(() -> engine.engine().health().ready());
    }

    @Test
    void withTheChangelogGoneTheEngineStopsAndItsStateCanBeExported() {
        Instance engine = fixture.start();
        send(IntStream.range(0, 20).mapToObj(i -> schedule("a" + i, "v", "1h")).toList());
        engine.awaitPending(20);
        kafka.deleteTopic(fixture.names.changelog());
        assertThat(TestKafka.get(engine.engine().failure()))
                .hasMessageContainingAll(fixture.names.changelog(), "last copy", "tarry export-state");
        assertThatThrownBy(() -> fixture.restart(engine)).hasMessageContainingAll("last copy", "tarry export-state");

        String dataDir = engine.settings().get(SettingKeys.DATA_DIR).toString();
        ChildProcess export = ChildProcess.tarry(Map.of(), "export-state", dataDir);
        assertThat(export.awaitExit()).as(export::errors).isZero();
        fixture.start();
        send(export.output()
                .lines()
                .map(line -> TestKafka.record(input, null, null, line))
                .toList());
        fixture.stepClock(HOUR);
        assertThat(kafka.read(output, 20))
                .map(delivery -> TestKafka.header(delivery, "tarry-id"))
                .containsExactlyInAnyOrderElementsOf(
                        IntStream.range(0, 20).mapToObj(i -> "a" + i).toList());
    }

    private ProducerRecord<byte[], byte[]> schedule(String id, String payload, String delay) {
        return TestKafka.record(input, null, id, payload, "tarry-route", "r", "tarry-delay", delay);
    }

    /** With a new producer, since an idempotent one can stumble over its sequence numbers in a recreated topic. */
    private void send(List<ProducerRecord<byte[], byte[]>> records) {
        try (var producer =
                new KafkaProducer<>(kafka.clientSettings(), new ByteArraySerializer(), new ByteArraySerializer())) {
            records.stream().map(producer::send).toList().forEach(TestKafka::get);
        }
    }
}
