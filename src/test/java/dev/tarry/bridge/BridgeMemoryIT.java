package dev.tarry.bridge;

import static dev.tarry.bridge.BridgeFixture.await;
import static dev.tarry.bridge.BridgeFixture.numbers;
import static dev.tarry.bridge.LineClient.ids;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.Scratch;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** What a bridge holds in memory is bounded, and one client cannot use up what another needs. */
@Tag("slow")
class BridgeMemoryIT {
    private static final int LARGE = 900_000;

    private final BridgeFixture fixture = new BridgeFixture(Map.of());

    @AfterEach
    void stop() {
        fixture.close();
    }

    @Test
    void aBridgeWith256MegabytesServesLargePayloadsUnderEveryCodec() {
        Map<String, Integer> waiting = Map.of("zstd", 600, "gzip", 30, "lz4", 80, "snappy", 30, "none", 20);
        InetSocketAddress address = new InetSocketAddress("127.0.0.1", Scratch.port());
        Map<String, String> settings = new HashMap<>(fixture.settings);
        settings.put("bridge.bind", "127.0.0.1:" + address.getPort());
        List<String> jvm = List.of("-Xmx256m", "-XX:TieredStopAtLevel=1", "-XX:+ExitOnOutOfMemoryError");
        try (ChildProcess bridge =
                ChildProcess.tarry(jvm, Scratch.folder("process").resolve("tarry"), settings, "bridge")) {
            waiting.forEach((codec, count) -> fixture.fillCompressed(codec, count, LARGE, codec));
            bridge.awaitReady();

            try (LineClient client = LineClient.to(address)) {
                Map<String, List<String>> received = new HashMap<>();
                for (String codec : waiting.keySet()) {
                    received.put(codec, new ArrayList<>());
                    client.send("{'kind':'register','route_key':'%s'}", codec);
                }
                // Several times what the bridge can hold of any route, so that each is paused and read on.
                while (waiting.keySet().stream()
                        .anyMatch(codec -> received.get(codec).size() < Math.min(waiting.get(codec), 80))) {
                    JsonNode delivery = client.takeAndAck(1).get(0);
                    assertThat(delivery.get("payload_base64").asText().length()).isEqualTo(LARGE / 3 * 4);
                    received.get(delivery.get("route_key").asText())
                            .add(delivery.get("id").asText());
                }
                received.values().forEach(ids -> assertThat(ids).isEqualTo(numbers(0, ids.size())));
            }
            assertThat(bridge.isAlive()).isTrue();
            assertThat(bridge.output() + bridge.errors()).doesNotContain("ERROR");
        }
    }

    @Test
    void aClientThatHangsOnManyRoutesLeavesRoomForAnothersLargeDeliveries() {
        BridgeFixture.Node node = fixture.bridge(Map.of("bridge.ack.timeout.ms", "600000"), 8 << 20);
        List<String> routes = numbers(0, 11);
        routes.forEach(route -> fixture.fillCompressed("hung-" + route, 2, LARGE, "zstd"));
        fixture.fillCompressed("healthy", 5, LARGE, "zstd");
        LineClient hung = node.connect();
        hung.discardInBackground();
        routes.forEach(route -> hung.send("{'kind':'register','route_key':'hung-%s'}", route));
        await().until(() -> node.gauge("in.flight") > 0 && node.gauge("buffered.bytes") > 4 << 20);

        assertThat(ids(node.connect().register("healthy").takeAndAck(5))).isEqualTo(numbers(0, 5));
    }

    @Test
    void connectionsWithoutATokenShareAnEighthOfTheBudget() throws IOException {
        long budget = 16 << 20;
        BridgeFixture.Node node = fixture.bridge(
                Map.of("auth.tokens.file", tokenFile().toString(), "bridge.line.bytes", "1000000"), budget);
        LineClient known = node.connect();
        known.ask("{'kind':'ping','token':'right'}");

        for (int i = 0; i < 30; i++) {
            node.connect().write(("{\"kind\":\"ping\"" + " ".repeat(500_000)).getBytes(UTF_8));
            known.sync();
            assertThat(node.gauge("buffered.bytes")).isLessThan(budget / 8.0);
        }

        await().until(() -> node.count("errors") > 0);
        JsonNode reply =
                known.ask("{'kind':'schedule','route_key':'r','delay':'1h','payload':'%s'}", "x".repeat(LARGE));
        assertThat(reply.get("kind").asText()).as(reply.toString()).isEqualTo("ack");
    }

    @Test
    void atTheConnectionLimitTheOldestWithoutATokenMakesRoom() throws IOException {
        BridgeFixture.Node node =
                fixture.bridge(Map.of("auth.tokens.file", tokenFile().toString(), "bridge.max.connections", "2"));
        LineClient first = node.connect();
        first.ask("{'kind':'ping','token':'right'}");
        LineClient anonymous = node.connect();
        anonymous.sync();

        JsonNode reply = node.connect().ask("{'kind':'register','route_key':'r','token':'right'}");

        assertThat(reply.get("kind").asText()).isEqualTo("registered");
        assertThat(anonymous.rest()).isEmpty();
        assertThat(node.connect().rest()).singleElement().asString().contains("bridge.max.connections");
        first.sync();
    }

    private static Path tokenFile() throws IOException {
        return Files.writeString(
                Scratch.folder("tokens").resolve("tokens.json"), "[{\"token\":\"right\",\"routes\":[\"*\"]}]");
    }
}
