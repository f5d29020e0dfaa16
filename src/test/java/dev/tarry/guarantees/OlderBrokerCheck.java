package dev.tarry.guarantees;

import static dev.tarry.guarantees.EngineFixture.CANCEL;
import static dev.tarry.guarantees.EngineFixture.HOUR;
import static dev.tarry.guarantees.EngineFixture.NOW;
import static dev.tarry.guarantees.EngineFixture.soon;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.bridge.Bridge;
import dev.tarry.config.Settings;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.KafkaProxy;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.guarantees.EngineFixture.Instance;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.PrintWriter;
import java.net.Socket;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.admin.TransactionState;
import org.apache.kafka.common.protocol.ApiKeys;
import org.junit.jupiter.api.Test;

/** Tarry's main job, which {@code bin/test-brokers} runs against each older Kafka release. It is not part of CI. */
class OlderBrokerCheck {
    private final TestKafka kafka = TestKafka.shared();

    @Test
    void schedulesAreReplacedCancelledRepeatedAndRebuiltFromTheChangelog() {
        try (EngineFixture fixture = new EngineFixture("r")) {
            RecordingClient client = fixture.client;
            Instance first = fixture.start();
            client.awaitArrival(client.sendToEach("r", new RequestKind.After(200)));
            List<Request> waiting = client.sendToEach("r", fixture.in(HOUR));
            Request replaced = client.send("r", "replaced", fixture.in(HOUR));
            Request replacement = client.send("r", "replaced", fixture.in(HOUR.plusMinutes(1)));
            Request cancelled = client.send("r", "cancelled", fixture.in(HOUR));
            client.flush();
            client.send("r", "cancelled", CANCEL, 1 - client.home("cancelled"));
            Request repeating = client.send("r", new RequestKind.Repeat(0, 200, 3, true));
            client.send("topic:__consumer_offsets", NOW);
            soon().until(() -> fixture.arrivedSerials().stream()
                            .filter(serial -> serial == repeating.serial)
                            .count()
                    == 3);
            first.awaitPending(3);
            first.stop();

            fixture.stepClock(HOUR.multipliedBy(2));
            Instance rebuilt = fixture.start();
            client.awaitArrival(waiting);
            client.awaitArrival(List.of(replacement));

            fixture.assertGuaranteesHold();
            assertThat(fixture.arrivedSerials()).doesNotContain(replaced.serial, cancelled.serial);
            assertThat(rebuilt.count("tarry.restored.records")).isPositive();
            assertThat(client.deadLetters())
                    .map(letter -> TestKafka.header(letter, "tarry-error"))
                    .containsExactly("forbidden");
        }
    }

    @Test
    void aBridgeSchedulesDeliversAndRetries() throws IOException {
        try (EngineFixture fixture = new EngineFixture("r")) {
            fixture.start();
            try (Bridge bridge = Bridge.start(Settings.of(fixture.settings), new SimpleMeterRegistry());
                    Socket socket = new Socket(
                            bridge.address().getAddress(), bridge.address().getPort())) {
                socket.setSoTimeout(30_000);
                PrintWriter out = new PrintWriter(socket.getOutputStream(), true, UTF_8);
                BufferedReader in = new BufferedReader(new InputStreamReader(socket.getInputStream(), UTF_8));
                out.println("{\"kind\":\"register\",\"route_key\":\"tcp\"}");
                out.println("{\"kind\":\"schedule\",\"id\":\"a\",\"delay\":\"200ms\"}");
                assertThat(in.readLine()).contains("registered");
                assertThat(in.readLine()).contains("\"ack\"");
                assertThat(in.readLine()).contains("\"attempt\":1");
                out.println("{\"kind\":\"nack\",\"id\":\"a\",\"delay\":\"1ms\"}");
                assertThat(in.readLine()).contains("\"attempt\":2");
            }
        }
    }

    @Test
    void anotherEngineAbortsTheOpenTransactionOfOneThatWasKilledAndTakesOver() {
        try (EngineFixture fixture = new EngineFixture(kafka, EngineFixture.SHORT_SESSION, "r")) {
            RecordingClient client = fixture.client;
            List<Request> interrupted;
            Map<String, String> settings = new HashMap<>(fixture.settings);
            try (KafkaProxy proxy = new KafkaProxy(kafka.bootstrapServers())) {
                settings.put("kafka.bootstrap.servers", proxy.bootstrapServers());
                try (ChildProcess engine =
                        ChildProcess.tarry(settings, "engine").awaitReady()) {
                    client.awaitArrival(client.sendToEach("r", NOW));
                    var commits = proxy.hold(ApiKeys.END_TXN);
                    interrupted = client.sendToEach("r", NOW);
                    commits.awaitHit();
                    engine.kill();
                }
            }
            assertThat(TestKafka.get(kafka.admin().listTransactions().all()))
                    .anyMatch(open -> open.state() == TransactionState.ONGOING
                            && open.transactionalId().startsWith(fixture.names.name()));

            fixture.start();
            client.awaitArrival(interrupted);
            assertThat(fixture.assertGuaranteesHold().judged(Guarantee.EXACTLY_ONCE))
                    .isPositive();
        }
    }
}
