package dev.tarry.bridge;

import static dev.tarry.bridge.BridgeFixture.await;
import static dev.tarry.bridge.BridgeFixture.numbers;
import static dev.tarry.bridge.LineClient.ids;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.fixtures.TestKafka;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.apache.kafka.clients.admin.RecordsToDelete;
import org.apache.kafka.common.TopicPartition;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** From a route's topic to its clients. The tests write that topic themselves, so they need no engine. */
class RouteConsumerIT {
    private final BridgeFixture fixture = new BridgeFixture(Map.of());

    @AfterEach
    void stop() {
        fixture.close();
    }

    @Test
    void deliveriesFromBeforeTheFirstRegisterArriveInOrderThroughASmallBufferAndWindow() {
        fixture.fill("early", 0, 60, "x");
        BridgeFixture.Node node = fixture.bridge(Map.of("bridge.route.buffer", "10"));
        LineClient client = node.connect();

        client.ask("{'kind':'register','route_key':'early','max_in_flight':3}");

        await().until(() -> node.gauge("in.flight") == 3 && node.gauge("ready.queue") > 5);
        assertThat(client.sync()).isEqualTo(3);
        assertThat(node.gauge("ready.queue")).isLessThanOrEqualTo(10);
        assertThat(ids(client.takeAndAck(60))).isEqualTo(numbers(0, 60));
    }

    @Test
    void connectionsShareARouteAndABacklogOnOneOfAConnectionsRoutesDoesNotStarveAnother() {
        BridgeFixture.Node node = fixture.bridge(Map.of("bridge.max.in.flight", "2"));
        LineClient one = node.connect().register("shared");
        LineClient two = node.connect().register("shared").register("quiet");
        fixture.fill("shared", 0, 100, "x");
        await().until(() -> node.gauge("ready.queue") == 96);
        fixture.fill("quiet", 1000, 1001, "x");
        await().until(() -> node.gauge("ready.queue") == 97);

        assertThat(one.sync()).isEqualTo(2);
        assertThat(ids(two.takeAndAck(4))).contains("1000");
    }

    @Test
    void aClientThatLetsDeliveriesTimeOutGetsOnlyOneAtATimeWhileAnotherAnswers() {
        BridgeFixture.Node node = fixture.bridge(Map.of("bridge.ack.timeout.ms", "1000"));
        LineClient silent = node.connect().register("mute");
        fixture.fill("mute", 0, 1, "x");
        silent.delivery();
        fixture.kafka.read(fixture.names.internal(), 1);
        LineClient answering = node.connect().register("mute");

        fixture.fill("mute", 1, 41, "x");

        await().until(() -> node.count("deliveries") == 41);
        assertThat(answering.sync()).isGreaterThan(35);
    }

    @Test
    void theStallGaugeRisesWhileNothingIsAcknowledgedAndFallsWithAnAck() {
        BridgeFixture.Node node = fixture.bridge(Map.of());
        LineClient client = node.connect().register("stalled");
        fixture.fill("stalled", 0, 1, "x");
        JsonNode open = client.delivery();

        await().until(() -> node.gauge("route.stalled.seconds") > 0.1);
        client.ack(open);

        await().until(() -> node.gauge("route.stalled.seconds") == 0);
    }

    @Test
    void aRestartReplaysTheOneUnsettledDeliveryAndNoneOfThoseAfterIt() {
        fixture.fill("gap", 0, 500, "x");
        BridgeFixture.Node first = fixture.bridge(Map.of());
        LineClient client = first.connect().register("gap");
        client.takeAndAck(7);
        assertThat(client.delivery().get("id").asText()).isEqualTo("7");
        client.takeAndAck(492);
        client.sync();

        first.bridge().close();
        fixture.fill("gap", 500, 501, "x");

        LineClient next = fixture.bridge(Map.of()).connect().register("gap");
        assertThat(ids(next.takeAndAck(2))).containsExactly("7", "500");
    }

    @Test
    void aSecondBridgeStandsByAndTakesOverWhileRoutesThatComeAndGoDisturbNoOther() {
        BridgeFixture.Node first = fixture.bridge(Map.of());
        LineClient served = first.connect().register("ha");
        fixture.fill("ha", 0, 1, "x");
        JsonNode open = served.delivery();
        BridgeFixture.Node second = fixture.bridge(Map.of());
        LineClient standby = second.connect().register("ha");

        for (BridgeFixture.Node node : List.of(second, first)) {
            String route = "passing-" + node.port();
            fixture.fill(route, 0, 1, "x");
            try (LineClient passing = node.connect().register(route)) {
                passing.takeAndAck(1);
            }
        }
        served.ack(open);
        fixture.fill("ha", 1, 5, "x");

        assertThat(ids(served.takeAndAck(4))).isEqualTo(numbers(1, 5));
        assertThat(standby.sync()).isZero();
        served.sync();
        served.close();
        await().until(() -> first.gauge("routes") == 0);
        fixture.fill("ha", 5, 6, "x");
        assertThat(ids(standby.takeAndAck(1))).containsExactly("5");
    }

    @Test
    void whatRetentionRemovesUnreadIsCountedBeforeTheFirstClientAndWhileClientsAreAway() {
        fixture.fill("aged", 0, 5, "x");
        removeBefore("aged", 3);
        BridgeFixture.Node node = fixture.bridge(Map.of());
        try (LineClient client = node.connect().register("aged")) {
            assertThat(ids(client.takeAndAck(2))).containsExactly("3", "4");
            client.sync();
        }
        assertThat(node.count("deliveries.lost")).isEqualTo(3);
        await().until(() -> node.gauge("routes") == 0);

        fixture.fill("aged", 5, 10, "x");
        removeBefore("aged", 9);

        await().until(() -> fixture.committed(fixture.topic("aged")).offset() == 9);
        assertThat(ids(node.connect().register("aged").takeAndAck(1))).containsExactly("9");
        assertThat(node.count("deliveries.lost")).isEqualTo(7);
    }

    @Test
    void aRouteWhoseTopicIsDeletedGoesOnWithTheNewOne() {
        fixture.fill("reborn", 0, 5, "x");
        LineClient client = fixture.bridge(Map.of()).connect().register("reborn");
        client.takeAndAck(5);

        fixture.kafka.deleteTopic(fixture.topic("reborn"));
        await().until(() -> fixture.kafka.exists(fixture.topic("reborn"))
                && fixture.kafka.readAll(fixture.topic("reborn")).isEmpty());
        fixture.fill("reborn", 5, 6, "x");

        assertThat(ids(client.takeAndAck(1))).containsExactly("5");
    }

    @Test
    void clientsThatStopReadingFloodOrSendHalfALineStayWithinTheBudgetAndDelayNobody() {
        long budget = 8 << 20;
        BridgeFixture.Node node = fixture.bridge(Map.of(), budget);
        for (int route = 0; route < 3; route++) {
            fixture.fill("stuck-" + route, 0, 100, "x".repeat(100_000));
            node.connect().send("{'kind':'register','route_key':'stuck-%d'}", route);
        }
        LineClient flooder = node.connect();
        CompletableFuture<Void> flood = CompletableFuture.runAsync(() -> {
            for (int i = 0; i < 1000; i++) {
                flooder.write("?\n".repeat(50_000).getBytes(UTF_8));
            }
        });
        List<LineClient> halves = new ArrayList<>();
        for (int i = 0; i < 40; i++) {
            halves.add(node.connect());
            halves.get(i).write(("{\"kind\":\"ping\"" + " ".repeat(500_000)).getBytes(UTF_8));
            assertThat(node.gauge("buffered.bytes")).isLessThan(budget);
        }

        fixture.fill("healthy", 0, 300, "x");
        assertThat(ids(node.connect().register("healthy").takeAndAck(300))).isEqualTo(numbers(0, 300));

        assertThat(node.gauge("buffered.bytes")).isLessThan(budget);
        halves.forEach(half -> half.send("}"));
        assertThat(halves)
                .extracting(half -> half.reply().path("code").asText())
                .contains("unavailable");
        halves.forEach(LineClient::sync);
        flooder.close();
        assertThat(flood)
                .failsWithin(TestKafka.WAIT)
                .withThrowableThat()
                .withCauseInstanceOf(UncheckedIOException.class);
        fixture.closeClients();
        await().until(() -> node.gauge("buffered.bytes") == 0);
    }

    private void removeBefore(String route, long offset) {
        TestKafka.get(fixture.kafka
                .admin()
                .deleteRecords(
                        Map.of(new TopicPartition(fixture.topic(route), 0), RecordsToDelete.beforeOffset(offset)))
                .all());
    }
}
