package dev.tarry.client;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.bridge.LineClient;
import dev.tarry.fixtures.TestKafka;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** The test plays the bridge, to fail at moments that a real one cannot be made to. */
class ReconnectLoopTest {
    private final ServerSocket server = new ServerSocket(0, 5, InetAddress.getLoopbackAddress());
    private final TarryClient.Builder builder = TarryClient.builder("127.0.0.1", server.getLocalPort());

    ReconnectLoopTest() throws IOException {
        server.setSoTimeout(20_000);
    }

    @AfterEach
    void stop() throws IOException {
        server.close();
    }

    @Test
    void whatALostConnectionLeftUnansweredIsSentAgainUnderTheSameGeneratedId() throws IOException {
        try (TarryClient client = builder.build()) {
            CompletableFuture<Scheduled> future =
                    client.schedule(ScheduleRequest.to("r").after(Duration.ZERO));
            JsonNode first;
            try (LineClient bridge = accept()) {
                first = bridge.read();
            }

            try (LineClient bridge = accept()) {
                assertThat(bridge.read()).isEqualTo(first);
                assertThat(future).isNotDone();
                bridge.send(
                        "{'kind':'ack','id':'%s','fire_at':5,'route_key':'r','new':1}",
                        first.get("id").asText());
                assertThat(TestKafka.get(future).id()).isEqualTo(first.get("id").asText());
            }
        }
    }

    @Test
    void aScheduleThatIsSentAgainAfterUnavailableDoesNotOvertakeItsCancel() throws IOException {
        try (TarryClient client = builder.build();
                LineClient bridge = accept()) {
            client.schedule(ScheduleRequest.to("r").id("x").after(Duration.ofHours(1)));
            CompletableFuture<Void> cancel = client.cancel("r", "x");
            JsonNode schedule = bridge.read();
            JsonNode cancelLine = bridge.read();

            bridge.send("{'kind':'error','code':'unavailable','message':'m'}\n{'kind':'cancelled','id':'x'}");

            assertThat(bridge.read()).isEqualTo(schedule);
            assertThat(bridge.read()).isEqualTo(cancelLine);
            assertThat(cancel).isNotDone();
            bridge.send("{'kind':'ack','id':'x'}\n{'kind':'cancelled','id':'x'}");
            assertThat(cancel).succeedsWithin(TestKafka.WAIT);
        }
    }

    @Test
    void aMoveByADurationIsNotSentAgainOnTheNextConnection() throws IOException {
        try (TarryClient client = builder.build()) {
            CompletableFuture<Void> move = client.change(anHourLater());
            CompletableFuture<Void> cancel = client.cancel("r", "other");
            try (LineClient bridge = accept()) {
                assertThat(bridge.read().has("by")).isTrue();
                assertThat(bridge.read().get("kind").asText()).isEqualTo("cancel");
            }
            assertUnknown(move);
            // One that was never sent waits for the connection, as any request does.
            CompletableFuture<Void> unsent = client.change(anHourLater());

            try (LineClient bridge = accept()) {
                assertThat(bridge.read().get("kind").asText()).isEqualTo("cancel");
                assertThat(bridge.read().has("by")).isTrue();
                bridge.send("{'kind':'cancelled','id':'other'}\n{'kind':'changed','id':'x'}");
                assertThat(CompletableFuture.allOf(cancel, unsent)).succeedsWithin(TestKafka.WAIT);
            }
        }
    }

    @Test
    void aMoveByADurationIsNotSentAgainAfterItsOwnUnavailableOrAnEarlierRequests() throws IOException {
        String unavailable = "{'kind':'error','code':'unavailable','message':'m'}\n";
        try (TarryClient client = builder.build();
                LineClient bridge = accept()) {
            CompletableFuture<Void> refused = client.change(anHourLater());
            CompletableFuture<Void> first = client.cancel("r", "first");
            CompletableFuture<Void> behind = client.change(anHourLater());
            CompletableFuture<Void> last = client.cancel("r", "last");
            for (int line = 0; line < 4; line++) {
                bridge.read();
            }

            bridge.send(unavailable + unavailable + "{'kind':'changed','id':'x'}\n{'kind':'cancelled','id':'last'}");

            assertUnknown(refused);
            assertUnknown(behind);
            assertThat(bridge.read().get("id").asText()).isEqualTo("first");
            assertThat(bridge.read().get("id").asText()).isEqualTo("last");
            bridge.send("{'kind':'cancelled','id':'first'}\n{'kind':'cancelled','id':'last'}");
            assertThat(CompletableFuture.allOf(first, last)).succeedsWithin(TestKafka.WAIT);
        }
    }

    @Test
    void aBridgeThatFallsSilentIsPingedThenLeftAndARequestItNeverAnswersTimesOut() throws IOException {
        try (TarryClient client = builder.heartbeat(Duration.ofMillis(200))
                        .requestTimeout(Duration.ofMillis(300))
                        .build();
                LineClient silent = accept()) {
            CompletableFuture<Void> cancel = client.cancel("r", "x");

            assertThat(silent.rest())
                    .extracting(line -> line.get("kind").asText())
                    .contains("ping");

            accept().close();
            assertThat(cancel).failsWithin(TestKafka.WAIT).withThrowableThat().withMessageContaining("unavailable");
        }
    }

    private static ScheduleChange anHourLater() {
        return ScheduleChange.of("r", "x").by(Duration.ofHours(1));
    }

    private static void assertUnknown(CompletableFuture<Void> move) {
        assertThat(move)
                .failsWithin(TestKafka.WAIT)
                .withThrowableThat()
                .withMessageContainingAll("unavailable", "outcome is unknown", "tarry show");
    }

    private LineClient accept() throws IOException {
        LineClient bridge = new LineClient(server.accept());
        assertThat(bridge.read().get("kind").asText()).isEqualTo("ping");
        bridge.send("{'kind':'pong'}");
        return bridge;
    }
}
