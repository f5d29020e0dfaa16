package dev.tarry.guarantees;

import static dev.tarry.guarantees.EngineFixture.NOW;
import static dev.tarry.guarantees.EngineFixture.soon;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.BrokerName;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.ClassPaths;
import dev.tarry.fixtures.Disk;
import dev.tarry.fixtures.KafkaProxy;
import dev.tarry.fixtures.MetricsPage;
import dev.tarry.fixtures.ProcessClock;
import dev.tarry.fixtures.ProxyRule;
import dev.tarry.fixtures.ResourceLimit;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.PrintWriter;
import java.net.Socket;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.apache.kafka.common.protocol.ApiKeys;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** A real process loses something of its machine's for a while, and goes on by itself. */
@Tag("slow")
class MachineOutagesIT {
    private static final Duration RECOVERY = Duration.ofSeconds(60);
    private static final int STORED = 2_000;

    private final TestKafka kafka = TestKafka.shared();
    private final KafkaProxy proxy = new KafkaProxy(kafka.bootstrapServers(), BrokerName.HOST);
    private final BrokerName name = new BrokerName();
    private final EngineFixture fixture = new EngineFixture("r");
    private final RecordingClient client = fixture.client;
    private final MetricsPage metrics = new MetricsPage(fixture.settings.get("http.bind"));

    @AfterEach
    void close() {
        fixture.close();
        proxy.close();
    }

    @Test
    void itGoesOnAfterTheBrokerAndItsNameWereGone() {
        try (ChildProcess engine = start("engine", Map.of()).awaitReady();
                BackgroundLoad load = new BackgroundLoad(client, "r", Duration.ofMillis(50))) {
            client.awaitArrival(client.sendToEach("r", NOW));
            name.remove();
            try (ProxyRule gone = proxy.refuseConnections()) {
                // Ten seconds: long enough for a transaction to fail, and for Streams to need a new producer.
                soon().until(() ->
                        metrics.value("tarry_engine_ready") == 0 && metrics.value("tarry_input_lag_seconds") > 10);
            }
            name.restore();
            awaitRecovery(engine, load);
        }
    }

    @Test
    void itGoesOnWithItsLocalStateAfterAShortageOfDescriptors() {
        fixture.fill(0, STORED);
        Map<String, String> fromJars = Map.of("CLASSPATH", ClassPaths.packed(System.getProperty("java.class.path")));
        try (ChildProcess engine = start("engine", fromJars).awaitReady();
                BackgroundLoad load = new BackgroundLoad(client, "r", Duration.ofMillis(50))) {
            client.awaitArrival(client.sendToEach("r", NOW));
            try (ResourceLimit shortage = ResourceLimit.noDescriptors(engine)) {
                proxy.reset();
                soon().untilAsserted(() ->
                        assertThat(logOf(engine)).containsPattern("A stream thread died|Restarting Kafka Streams"));
            }
            awaitRecovery(engine, load);
            assertThat(metrics.value("tarry_restored_records_total")).isLessThan(STORED);
        }
    }

    @Test
    void itSaysThatTheDiskIsFullAndGoesOnWithItsLocalStateOnceThereIsRoom() throws Exception {
        fixture.fill(0, STORED);
        try (Disk disk = new Disk()) {
            fixture.settings.put("data.dir", disk.dataDir().toString());
            try (ChildProcess engine = start("engine", Map.of()).awaitReady();
                    BackgroundLoad load = new BackgroundLoad(client, "r", Duration.ofMillis(50))) {
                client.awaitArrival(client.sendToEach("r", NOW));
                soon().until(() -> {
                    disk.fill(engine);
                    // RocksDB writes into space that it has set aside.
                    client.sendPadded("r", new RequestKind.After(300), 200_000);
                    return metrics.value("tarry_engine_ready") == 0;
                });
                soon().untilAsserted(
                                () -> assertThat(health("ready")).contains("down", disk.error(), "free some space"));
                assertThat(health("live")).contains("\"up\"");
                disk.free();
                awaitRecovery(engine, load);
                assertThat(metrics.value("tarry_restored_records_total")).isLessThan(STORED);
            }
        }
    }

    @Test
    void anEngineItsDelayTopicAndABridgeGoOnAfterTheirClockStepsBack() throws IOException {
        String source = TestKafka.uniqueName();
        kafka.createTopic(source, 1, Map.of());
        kafka.createTopic(source + "-later", 1, Map.of());
        fixture.settings.put("delay.topics", source + ":" + source + "-later:100ms");
        ProcessClock clock = new ProcessClock();
        try (ChildProcess engine = start("engine", clock.environment());
                ChildProcess bridge = start("bridge", clock.environment()).awaitReady();
                Socket socket = new Socket(
                        "127.0.0.1",
                        Integer.parseInt(fixture.settings.get("bridge.bind").split(":")[1]))) {
            engine.awaitReady();
            socket.setSoTimeout((int) RECOVERY.toMillis());
            PrintWriter out = new PrintWriter(socket.getOutputStream(), true, UTF_8);
            BufferedReader in = new BufferedReader(new InputStreamReader(socket.getInputStream(), UTF_8));
            out.println("{\"kind\":\"register\",\"route_key\":\"tcp\"}");
            assertThat(in.readLine()).contains("registered");
            kafka.send(source, "before", "v");
            kafka.read(source + "-later", 1);

            // A write that is under way when the producer is replaced fails, and its client is told.
            try (ProxyRule held = proxy.hold(ApiKeys.PRODUCE)) {
                out.println("{\"kind\":\"schedule\",\"id\":\"a\",\"delay\":\"1h\"}");
                clock.setOffset(Duration.ofMinutes(-10));
                assertThat(in.readLine()).contains("unavailable");
            }
            // Due by the stepped clock too.
            long pastMs = System.currentTimeMillis() - Duration.ofMinutes(11).toMillis();
            kafka.send(source, "after", "v");
            out.println("{\"kind\":\"schedule\",\"id\":\"b\",\"fire_at\":" + pastMs + "}");
            assertThat(kafka.read(source + "-later", 2)).hasSize(2);
            assertThat(List.of(in.readLine(), in.readLine())).anyMatch(line -> line.contains("\"delivery\""));
            client.awaitArrival(client.sendToEach("r", new RequestKind.At(pastMs)), RECOVERY);
            assertThat(List.of(logOf(engine), logOf(bridge))).allMatch(log -> log.contains("stepped back by 600 s"));
            assertThat(metrics.value("tarry_streams_restarts_total")).isEqualTo(1);
        }
    }

    private ChildProcess start(String command, Map<String, String> environment) {
        fixture.settings.put("kafka.bootstrap.servers", proxy.bootstrapServers());
        return ChildProcess.tarry(
                name.jvm(ChildProcess.QUICK_JVM),
                environment,
                Scratch.folder("process").resolve(command),
                fixture.settings,
                command);
    }

    private void awaitRecovery(ChildProcess engine, BackgroundLoad load) {
        load.close();
        try {
            client.awaitArrival(client.sendToEach("r", NOW), RECOVERY);
            soon().until(() -> metrics.value("tarry_engine_ready") == 1);
        } catch (RuntimeException e) {
            throw new AssertionError("The engine did not recover:\n" + logOf(engine), e);
        }
        client.assertGuaranteesHold(0);
    }

    private String health(String probe) throws IOException, InterruptedException {
        URI address = URI.create("http://" + metrics.address() + "/health/" + probe);
        return HttpClient.newHttpClient()
                .send(HttpRequest.newBuilder(address).build(), HttpResponse.BodyHandlers.ofString())
                .body();
    }

    private static String logOf(ChildProcess process) {
        return process.output() + process.errors();
    }
}
