package dev.tarry.guarantees;

import static dev.tarry.guarantees.Rig.NOW;
import static dev.tarry.guarantees.Rig.soon;
import static dev.tarry.testkit.TestKafka.header;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.guarantees.Rig.Instance;
import dev.tarry.testkit.TestKafka;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** A user's topic that cannot be written. Missing permissions and replicas need other brokers, and have other tests. */
class BrokenRoutesTest {
    private final TestKafka kafka = TestKafka.shared();
    private final String topic = TestKafka.uniqueName();
    private final String route = "topic:" + topic;
    private final Rig rig = new Rig(route, Breakage.BYSTANDER);
    private final Traffic traffic = rig.traffic;

    @AfterEach
    void close() {
        rig.close();
    }

    @Test
    void deliveriesWaitForAMissingTopic() {
        Instance engine = rig.start();
        new Breakage(rig, engine, route, "a missing topic").run(() -> {}, () -> kafka.createTopic(topic, 1, Map.of()));
        assertThat(engine.count("tarry.transaction.failures")).isZero();
    }

    @Test
    void aTopicDeletedInMidRunLosesNothingThatWasPending() {
        kafka.createTopic(topic, 1, Map.of());
        new Breakage(rig, rig.start(), route, "a deleted topic")
                .afterUse()
                .run(() -> kafka.deleteTopic(topic), () -> kafka.createTopic(topic, 1, Map.of()));
    }

    @Test
    void aRoutesOwnTopicDeletedInMidRunIsMadeAgain() {
        Instance engine = rig.start();
        String own = rig.topicOf(Breakage.BYSTANDER);
        traffic.awaitArrival(traffic.sendToEach(Breakage.BYSTANDER, NOW));
        List<Request> pending = traffic.sendToEach(Breakage.BYSTANDER, rig.in(Rig.HOUR));
        engine.awaitPending(2);
        kafka.deleteTopic(own);
        rig.stepClock(Rig.HOUR);

        engine.awaitPending(0);
        assertThat(kafka.read(own, 2))
                .map(History::serialOf)
                .containsExactlyInAnyOrder(pending.get(0).serial, pending.get(1).serial);
    }

    @Test
    void aTopicThatRefusesTheEnginesTimestampsIsHeld() {
        kafka.createTopic(topic, 1, Map.of());
        rig.stepClock(Duration.ofSeconds(1));
        new Breakage(rig, rig.start(), route, "a limit on timestamps")
                .run(
                        () -> kafka.alterTopic(topic, "message.timestamp.after.max.ms", "1"),
                        () -> kafka.alterTopic(topic, "message.timestamp.after.max.ms", "3600000"));
    }

    @Test
    void afterTheHoldADeliveryBecomesADeadLetter() {
        rig.start("route.hold", "300ms");
        traffic.send(route, NOW);

        soon().until(() -> traffic.deadLetters().size() == 1);
        assertThat(header(traffic.deadLetters().get(0), "tarry-error")).isEqualTo("route-unavailable");
        assertThat(header(traffic.deadLetters().get(0), "tarry-error-message")).contains(topic, "does not exist");
    }

    @Test
    void aCompactedTopicTakesEvenAScheduleThatHadNoKey() {
        kafka.createTopic(topic, 1, Map.of("cleanup.policy", "compact"));
        rig.start();
        Request request = traffic.history.sent(route, "generated", NOW, System.currentTimeMillis());
        ProducerRecord<byte[], byte[]> keyed = request.toRecord(rig.names.schedules(), null);
        traffic.send(request, new ProducerRecord<>(keyed.topic(), null, (byte[]) null, keyed.value(), keyed.headers()));

        traffic.awaitArrival(List.of(request));
        assertThat(kafka.readAll(topic)).singleElement().matches(delivery -> delivery.key() != null);
    }

    @Test
    void aPayloadTooLargeForTheRoutesTopicIsADeadLetterAndItsNeighboursComeOnce() {
        kafka.createTopic(topic, 1, Map.of("max.message.bytes", "2000"));
        Instance engine = rig.start();
        Ask together = rig.in(Rig.HOUR);
        List<Request> neighbours = new ArrayList<>();
        // Enough to fill the producer's batch, which the broker refuses until it has been split small enough.
        for (int i = 0; i < 5_000; i++) {
            neighbours.add(traffic.send(route, together));
            if (i == 250) {
                traffic.sendPadded(route, together, 5_000);
            }
        }
        engine.awaitPending(5_001);
        rig.stepClock(Rig.HOUR);

        traffic.awaitArrival(neighbours);
        rig.finish();
        assertThat(traffic.deadLetters()).singleElement().satisfies(letter -> {
            assertThat(header(letter, "tarry-error")).isEqualTo("too-large");
            assertThat(letter.value()).hasSize(5_000);
        });
        assertThat(engine.count("tarry.transaction.failures")).isZero();
    }
}
