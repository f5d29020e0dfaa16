package dev.tarry.bridge;

import static dev.tarry.bridge.BridgeFixture.await;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.config.Settings;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.standalone.EmbeddedBroker;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import org.junit.jupiter.api.Test;

class BridgeFaultIT {
    private static final int MOST_SCHEDULES = 200_000;

    private final Set<String> stored = ConcurrentHashMap.newKeySet();
    private final Set<String> settled = ConcurrentHashMap.newKeySet();
    private final Set<String> withheld = ConcurrentHashMap.newKeySet();

    @Test
    void killingTheBridgeUnderLoadLosesNoAcknowledgedScheduleAndNoUnsettledDelivery() {
        try (BridgeFixture fixture = new BridgeFixture(Map.of()).withEngine()) {
            InetSocketAddress address = new InetSocketAddress("127.0.0.1", Scratch.port());
            Map<String, String> settings = new HashMap<>(fixture.settings);
            settings.put("bridge.bind", "127.0.0.1:" + address.getPort());
            // Far beyond this test's patience: the next bridge must not wait for the dead one's session to end.
            settings.put("kafka.consumer.session.timeout.ms", "300000");

            try (ChildProcess bridge = ChildProcess.tarry(settings, "bridge").awaitReady();
                    LineClient sender = LineClient.to(address);
                    LineClient receiver = LineClient.to(address).register("load");
                    LineClient alone = LineClient.to(address)) {
                alone.ask("{'kind':'schedule','id':'own-settled','delay':0}");
                alone.takeAndAck(1);
                alone.ask("{'kind':'schedule','id':'own-open','delay':0}");
                alone.delivery();
                Semaphore window = new Semaphore(300);
                CompletableFuture<?> load = CompletableFuture.allOf(
                        untilCut(() -> send(sender, window)),
                        untilCut(() -> readAcks(sender, window)),
                        untilCut(() -> receive(receiver)));
                await().until(() -> settled.size() > 5000);

                bridge.kill();
                assertThat(load).succeedsWithin(TestKafka.WAIT);
            }
            assertThat(withheld).isNotEmpty();

            Set<String> owed = new HashSet<>(stored);
            owed.removeAll(settled);
            owed.addAll(withheld);
            BridgeFixture.Node next = fixture.bridge(settings);
            LineClient receiver = next.connect().register("load");
            while (!owed.isEmpty()) {
                owed.remove(receiver.takeAndAck(1).get(0).get("id").asText());
            }
            await().until(() -> next.count("dead.letters") > 0);
            next.bridge().close();
            assertThat(fixture.kafka.readAll(fixture.names.deadLetters()))
                    .extracting(letter -> TestKafka.text(letter.key()))
                    .containsExactly("own-open");
        }
    }

    @Test
    void whileKafkaIsDownARequestGetsUnavailableAndTheBridgeIsLiveButNotReadyUntilItIsBack() {
        Path folder = Scratch.folder("broker");
        int port = Scratch.port();
        EmbeddedBroker broker = EmbeddedBroker.start(folder, port, TestKafka.BROKER_SETTINGS);
        Settings settings = Settings.of(Map.of(
                "kafka.bootstrap.servers", broker.bootstrapServers(),
                "kafka.producer.request.timeout.ms", "1000",
                "kafka.producer.delivery.timeout.ms", "2000",
                "partitions", "1",
                "bridge.bind", "127.0.0.1:0"));
        try (Bridge bridge = Bridge.start(settings, new SimpleMeterRegistry());
                LineClient client = LineClient.to(bridge.address())) {
            await().until(bridge::ready);
            client.fire("r", "before");

            broker.close();
            client.send("{'kind':'schedule','route_key':'r','id':'during','delay':0}\n{'kind':'ping'}");

            assertThat(client.reply().toString()).contains("\"unavailable\"", "\"during\"");
            assertThat(client.reply().get("kind").asText()).isEqualTo("pong");
            await().until(() -> !bridge.ready());
            assertThat(bridge.live()).isTrue();

            broker = EmbeddedBroker.start(folder, port, TestKafka.BROKER_SETTINGS);
            await().until(bridge::ready);
            await().until(() -> !client.ask("{'kind':'cancel','route_key':'r','id':'after'}")
                    .has("code"));
        } finally {
            broker.close();
        }
    }

    private static void send(LineClient sender, Semaphore window) {
        for (int i = 0; i < MOST_SCHEDULES; i++) {
            window.acquireUninterruptibly();
            sender.send("{'kind':'schedule','route_key':'load','id':'%d','delay':%d}", i, i % 300);
        }
    }

    private void readAcks(LineClient sender, Semaphore window) {
        try {
            for (JsonNode ack = sender.read(); ack != null; ack = sender.read()) {
                assertThat(ack.get("kind").asText()).isEqualTo("ack");
                stored.add(ack.get("id").asText());
                window.release();
            }
        } finally {
            window.release(MOST_SCHEDULES);
        }
    }

    private void receive(LineClient receiver) {
        for (JsonNode delivery = receiver.read(); delivery != null; delivery = receiver.read()) {
            String id = delivery.get("id").asText();
            if (id.endsWith("07")) {
                withheld.add(id);
            } else {
                receiver.ack(delivery);
                settled.add(id);
            }
        }
    }

    private static CompletableFuture<Boolean> untilCut(Runnable task) {
        return CompletableFuture.supplyAsync(
                () -> {
                    try {
                        task.run();
                        return true;
                    } catch (UncheckedIOException cutOff) {
                        return false;
                    }
                },
                runnable -> new Thread(runnable).start());
    }
}
