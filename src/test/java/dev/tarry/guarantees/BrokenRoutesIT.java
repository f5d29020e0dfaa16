package dev.tarry.guarantees;

import static dev.tarry.fixtures.TestKafka.header;
import static dev.tarry.guarantees.EngineFixture.NOW;
import static dev.tarry.guarantees.EngineFixture.soon;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.TestKafka;
import dev.tarry.guarantees.EngineFixture.Instance;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** A user's topic that cannot be written. Missing permissions and replicas need other brokers, and have other tests. */
class BrokenRoutesIT {
    private final TestKafka kafka = TestKafka.shared();
    private final String topic = TestKafka.uniqueName();
    private final String route = "topic:" + topic;
    private final EngineFixture fixture = new EngineFixture(route, RouteOutageScenario.BYSTANDER);
    private final RecordingClient client = fixture.client;

    @AfterEach
    void close() {
        fixture.close();
    }

    @Test
    void deliveriesWaitForAMissingTopic() {
        Instance engine = fixture.start();
        new RouteOutageScenario(fixture, engine, route, "a missing topic")
                .run(() -> {}, () -> kafka.createTopic(topic, 1, Map.of()));
        assertThat(engine.count("tarry.transaction.failures")).isZero();
    }

    @Test
    void aTopicDeletedInMidRunLosesNothingThatWasPending() {
        kafka.createTopic(topic, 1, Map.of());
        new RouteOutageScenario(fixture, fixture.start(), route, "a deleted topic")
                .afterUse()
                .run(() -> kafka.deleteTopic(topic), () -> kafka.createTopic(topic, 1, Map.of()));
    }

    @Test
    void aRoutesOwnTopicDeletedInMidRunIsMadeAgain() {
        Instance engine = fixture.start();
        String own = fixture.topicOf(RouteOutageScenario.BYSTANDER);
        client.awaitArrival(client.sendToEach(RouteOutageScenario.BYSTANDER, NOW));
        List<Request> pending = client.sendToEach(RouteOutageScenario.BYSTANDER, fixture.in(EngineFixture.HOUR));
        engine.awaitPending(2);
        kafka.deleteTopic(own);
        fixture.stepClock(EngineFixture.HOUR);

        engine.awaitPending(0);
        assertThat(kafka.read(own, 2))
                .map(History::serialOf)
                .containsExactlyInAnyOrder(pending.get(0).serial, pending.get(1).serial);
    }

    @Test
    void aTopicThatRefusesTheEnginesTimestampsIsHeld() {
        kafka.createTopic(topic, 1, Map.of());
        fixture.stepClock(Duration.ofSeconds(1));
        new RouteOutageScenario(fixture, fixture.start(), route, "a limit on timestamps")
                .run(
                        () -> kafka.alterTopic(topic, "message.timestamp.after.max.ms", "1"),
                        () -> kafka.alterTopic(topic, "message.timestamp.after.max.ms", "3600000"));
    }

    @Test
    void afterTheHoldADeliveryBecomesADeadLetter() {
        fixture.start("route.hold", "300ms");
        client.send(route, NOW);

        soon().until(() -> client.deadLetters().size() == 1);
        assertThat(header(client.deadLetters().get(0), "tarry-error")).isEqualTo("route-unavailable");
        assertThat(header(client.deadLetters().get(0), "tarry-error-message")).contains(topic, "does not exist");
    }

    @Test
    void aCompactedTopicTakesEvenAScheduleThatHadNoKey() {
        kafka.createTopic(topic, 1, Map.of("cleanup.policy", "compact"));
        fixture.start();
        Request request = client.history.sent(route, "generated", NOW, System.currentTimeMillis());
        ProducerRecord<byte[], byte[]> keyed = request.toRecord(fixture.names.schedules(), null);
        client.send(request, new ProducerRecord<>(keyed.topic(), null, (byte[]) null, keyed.value(), keyed.headers()));

        client.awaitArrival(List.of(request));
        assertThat(kafka.readAll(topic)).singleElement().matches(delivery -> delivery.key() != null);
    }

    @Test
    void aPayloadTooLargeForTheRoutesTopicIsADeadLetterAndItsNeighboursComeOnce() {
        kafka.createTopic(topic, 1, Map.of("max.message.bytes", "2000"));
        Instance engine = fixture.start();
        RequestKind together = fixture.in(EngineFixture.HOUR);
        List<Request> neighbours = new ArrayList<>();
        // Enough to fill the producer's batch, which the broker refuses until it has been split small enough.
        for (int i = 0; i < 5_000; i++) {
            neighbours.add(client.send(route, together));
            if (i == 250) {
                client.sendPadded(route, together, 5_000);
            }
        }
        engine.awaitPending(5_001);
        fixture.stepClock(EngineFixture.HOUR);

        client.awaitArrival(neighbours);
        fixture.assertGuaranteesHold();
        assertThat(client.deadLetters()).singleElement().satisfies(letter -> {
            assertThat(header(letter, "tarry-error")).isEqualTo("too-large");
            assertThat(letter.value()).hasSize(5_000);
        });
        assertThat(engine.count("tarry.transaction.failures")).isZero();
    }
}
