package dev.tarry.bridge;

import static dev.tarry.bridge.BridgeFixture.await;
import static dev.tarry.bridge.LineClient.ids;
import static dev.tarry.fixtures.TestKafka.header;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.fixtures.TopicReader;
import dev.tarry.schedule.Route;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

class RedeliveryIT {
    private static BridgeFixture fixture;

    @BeforeAll
    static void start() {
        fixture = new BridgeFixture(Map.of()).withEngine();
    }

    @AfterEach
    void stopBridges() {
        fixture.closeBridges();
    }

    @AfterAll
    static void stop() {
        fixture.close();
    }

    @Test
    void aNackedDeliveryComesAgainAfterItsDelayUntouchedByACancelAndNeverOnTheRoutesTopic() {
        BridgeFixture.Node node = fixture.bridge(Map.of());
        LineClient client = node.connect().register("nacks");
        client.fire("nacks", "a");
        JsonNode first = client.delivery();

        long nackedAt = System.currentTimeMillis();
        client.send("{'kind':'nack','id':'a','delay':'400ms'}");
        client.ask("{'kind':'cancel','id':'a'}");
        JsonNode second = client.delivery();

        assertThat(System.currentTimeMillis()).isGreaterThanOrEqualTo(nackedAt + 400);
        assertThat(second.get("attempt").asInt()).isEqualTo(2);
        assertThat(second.get("fire_at")).isEqualTo(first.get("fire_at"));
        assertThat(LineClient.payload(second)).isEqualTo("a");
        assertThat(fixture.kafka.readAll(fixture.names.topicOf(new Route("nacks"))))
                .hasSize(1);
        assertThat(node.count("redeliveries")).isEqualTo(1);
    }

    @Test
    void aCancelWithRetriesEndsARepetitionThatIsNackedAgainAndAgainOnANamedOrAConnectionsRoute() {
        BridgeFixture.Node node = fixture.bridge(Map.of());
        for (LineClient client : List.of(node.connect().register("storm"), node.connect())) {
            client.ask(
                    "{'kind':'schedule','id':'job','every':'1s','fire_at':%d,'missed':'all'}",
                    System.currentTimeMillis() - 5_000);
            nackUntil(client, delivery -> delivery.path("attempt").asInt() == 4);

            client.ask("{'kind':'cancel','id':'job','retries':true}");
            client.ask("{'kind':'schedule','id':'end','delay':'1s'}");
            nackUntil(client, delivery -> delivery.path("id").asText().equals("end"));

            // Whatever is still retried has time to come before the third attempt of this one.
            client.ask("{'kind':'schedule','id':'job','delay':0,'payload':'new'}");
            for (int attempt = 1; attempt <= 3; attempt++) {
                JsonNode delivery = client.delivery();
                assertThat(delivery.path("payload_base64").asText()).isEqualTo("bmV3");
                client.send(
                        "{'kind':'%s','receipt':'%s'}",
                        attempt < 3 ? "nack" : "ack", delivery.get("receipt").asText());
            }
        }
    }

    /** Acknowledges the last. */
    private static void nackUntil(LineClient client, Predicate<JsonNode> isLast) {
        JsonNode delivery = client.delivery();
        for (; !isLast.test(delivery); delivery = client.delivery()) {
            client.send(
                    "{'kind':'nack','receipt':'%s'}", delivery.get("receipt").asText());
        }
        client.ack(delivery);
    }

    @Test
    void theDeliveriesOfALostConnectionWaitForTheNextAndThoseItAcknowledgedDoNot() {
        BridgeFixture.Node node = fixture.bridge(Map.of());
        LineClient first = node.connect().register("lost");
        first.fire("lost", "done");
        first.takeAndAck(1);
        first.fire("lost", "open");
        first.delivery();

        first.close();
        await().until(() -> node.gauge("routes") == 0);
        LineClient second = node.connect().register("lost");

        JsonNode again = second.takeAndAck(1).get(0);
        assertThat(again.get("id").asText()).isEqualTo("open");
        assertThat(again.get("attempt").asInt()).isEqualTo(2);
        second.fire("lost", "last");
        assertThat(ids(second.takeAndAck(1))).containsExactly("last");
    }

    @Test
    void aDeliveryThatIsNeverSettledBlocksNothingAndEndsAsADeadLetter() {
        BridgeFixture.Node node = fixture.bridge(
                Map.of("bridge.ack.timeout.ms", "300", "bridge.max.attempts", "3", "bridge.max.in.flight", "1"));
        LineClient client = node.connect().register("poison");
        client.fire("poison", "never");
        assertThat(client.delivery().get("attempt").asInt()).isEqualTo(1);
        client.fire("poison", "behind");

        Set<String> seen = new HashSet<>();
        while (!seen.containsAll(Set.of("behind", "never 2", "never 3"))) {
            JsonNode delivery = client.delivery();
            if (delivery.get("id").asText().equals("behind")) {
                client.ack(delivery);
                seen.add("behind");
            } else {
                seen.add("never " + delivery.get("attempt"));
            }
        }

        assertThat(header(deadLetters("never", 1).get(0), "tarry-error")).isEqualTo("too-many-attempts");
        assertThat(client.sync()).isZero();
    }

    @Test
    void anAckWithNoReceiptSettlesTheOldestDeliveryWithThatId() {
        BridgeFixture.Node node = fixture.bridge(Map.of());
        LineClient client = node.connect().register("twins");
        for (String payload : List.of("older", "newer")) {
            client.ask("{'kind':'schedule','id':'same','delay':0,'payload':'%s'}", payload);
            client.delivery();
        }

        client.send("{'kind':'ack','id':'same'}\n{'kind':'nack','id':'same'}");

        assertThat(LineClient.payload(client.delivery())).isEqualTo("newer");
    }

    @Test
    void theRouteKeyOfAnAckOrANackTellsApartOneIdOnTwoRoutes() {
        LineClient client = fixture.bridge(Map.of()).connect().register("left").register("right");
        for (String route : List.of("left", "right")) {
            client.fire(route, "same");
            client.delivery();
        }

        client.send("{'kind':'ack','id':'same','route_key':'right'}\n{'kind':'nack','id':'same','route_key':'left'}");

        assertThat(client.takeAndAck(1).get(0).get("route_key").asText()).isEqualTo("left");
    }

    @Test
    void aHungClientKeepsItsRouteOnlyUntilAnotherBridgeHasAClientForIt() {
        BridgeFixture.Node first = fixture.bridge(Map.of("bridge.ack.timeout.ms", "400"));
        BridgeFixture.Node second = fixture.bridge(Map.of());
        LineClient hung = first.connect().register("hung");
        fixture.fill("hung", 0, 20, "x");
        while (hung.delivery().get("attempt").asInt() < 3) {
            assertThat(second.count("deliveries")).isZero();
        }

        LineClient healthy = second.connect().register("hung");

        Set<String> missing = new HashSet<>(BridgeFixture.numbers(0, 20));
        await().pollInSameThread().until(() -> {
            missing.removeAll(ids(healthy.takeAndAck(healthy.sync())));
            return missing.isEmpty();
        });
        await().until(() -> first.gauge("route.stalled.seconds") == 0);
    }

    @Test
    void aConnectionsOwnDeliveriesAreRetriedWhileItLastsAndBecomeDeadLettersOnceWhenItEnds() {
        BridgeFixture.Node node = fixture.bridge(Map.of());
        BridgeFixture.Node bystander = fixture.bridge(Map.of());
        LineClient client = node.connect();
        client.ask("{'kind':'schedule','id':'own-done','delay':0}");
        client.takeAndAck(1);
        client.ask("{'kind':'schedule','id':'own-open','delay':0}");
        client.delivery();
        client.send("{'kind':'nack','id':'own-open'}");
        assertThat(client.delivery().get("attempt").asInt()).isEqualTo(2);
        client.ask("{'kind':'schedule','id':'own-pending','delay':'500ms'}");
        client.ask("{'kind':'schedule','id':'own-after-the-bridge','delay':'2s'}");

        client.close();
        deadLetters("own-", 2);
        node.bridge().close();

        List<ConsumerRecord<byte[], byte[]>> letters = deadLetters("own-", 3);
        assertThat(letters)
                .extracting(letter -> TestKafka.text(letter.key()))
                .containsExactlyInAnyOrder("own-open", "own-pending", "own-after-the-bridge");
        assertThat(letters).allMatch(letter -> "route-unavailable".equals(header(letter, "tarry-error")));
        await().until(() -> node.count("dead.letters") + bystander.count("dead.letters") == 3);
    }

    @Test
    void aBurstThatOverflowsAConnectionsOwnRouteHoldsUpNoOtherAndStillArrives() {
        BridgeFixture.Node node = fixture.bridge(Map.of("bridge.route.buffer", "4", "bridge.max.in.flight", "2"));
        LineClient slow = node.connect();
        for (int i = 0; i < 12; i++) {
            slow.ask("{'kind':'schedule','id':'%d','delay':0}", i);
        }
        await().until(() -> node.gauge("ready.queue") == 4);

        LineClient other = node.connect();
        other.ask("{'kind':'schedule','id':'through','delay':0}");

        assertThat(ids(other.takeAndAck(1))).containsExactly("through");
        List<JsonNode> all = slow.takeAndAck(12);
        assertThat(ids(all)).doesNotHaveDuplicates();
        assertThat(all).allMatch(delivery -> delivery.get("attempt").asInt() == 1);
    }

    private static List<ConsumerRecord<byte[], byte[]>> deadLetters(String keyPrefix, int count) {
        try (TopicReader reader = fixture.kafka.reader(fixture.names.deadLetters())) {
            reader.until(all -> withKey(keyPrefix, all).size() >= count, "dead letters", TestKafka.WAIT);
            return withKey(keyPrefix, reader.toEnd());
        }
    }

    private static List<ConsumerRecord<byte[], byte[]>> withKey(
            String prefix, List<ConsumerRecord<byte[], byte[]>> all) {
        return all.stream()
                .filter(letter -> TestKafka.text(letter.key()).startsWith(prefix))
                .toList();
    }
}
