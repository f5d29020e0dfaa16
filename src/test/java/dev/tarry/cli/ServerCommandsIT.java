package dev.tarry.cli;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.ObjectMapper;
import dev.tarry.config.Version;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import java.io.IOException;
import java.io.InputStream;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.Map;
import org.awaitility.Awaitility;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("slow")
class ServerCommandsIT {
    @Test
    void standaloneServesKeepsItsPortsAndFolderToItselfAndStopsCleanly() throws IOException {
        Map<String, String> settings = standalone();
        try (ChildProcess server = ChildProcess.tarry(settings, "standalone").awaitReady()) {
            assertThat(get(settings.get("http.bind"), "/metrics"))
                    .contains("tarry_schedules_pending", "tarry_bridge_connections");
            assertThat(get(settings.get("bridge.http.bind"), "/health/ready")).contains("up");

            // The API must write to this broker, which is not on the default port.
            try (ChildProcess client = ChildProcess.tarry(
                    Map.of(), "schedule", "--url", settings.get("http.bind"), "--route", "r", "--in", "1h")) {
                assertThat(client.awaitExit()).as(client.errors()).isZero();
            }

            for (String shared : new String[] {"http.bind", "data.dir"}) {
                Map<String, String> rival = standalone();
                rival.put(shared, settings.get(shared));
                try (ChildProcess second = ChildProcess.tarry(rival, "standalone")) {
                    assertThat(second.awaitExit()).isEqualTo(1);
                    assertThat(second.errors().lines())
                            .satisfiesExactly(
                                    log -> assertThat(log).endsWith("Starting Tarry " + Version.CURRENT),
                                    error -> assertThat(error).contains(shared, settings.get(shared)));
                }
            }

            assertThat(server.stop()).isZero();
            assertThat(server.output()).hasLineCount(1);
            assertThat(server.errors()).doesNotContain("WARN", "ERROR");
        }
    }

    @Test
    void anEngineThatWaitsForKafkaIsLiveAndStopsOnASignalWithOnlyJsonInItsLog() throws IOException {
        Map<String, String> settings = standalone();
        settings.putAll(Map.of("kafka.bootstrap.servers", "127.0.0.1:" + Scratch.port(), "log.format", "json"));
        try (ChildProcess engine = ChildProcess.tarry(settings, "engine")) {
            Awaitility.await()
                    .atMost(TestKafka.WAIT)
                    .ignoreExceptions()
                    .until(() -> get(settings.get("http.bind"), "/health/live").contains("starting"));
            assertThat(engine.stop()).isZero();
            assertThat(engine.output()).isEmpty();
            assertThat(engine.errors()).contains("Stopping");
            for (String line : engine.errors().lines().toList()) {
                assertThat(new ObjectMapper().readTree(line).has("level")).isTrue();
            }
        }
    }

    @Test
    void aMisspeltSettingEndsWithStatusTwoAndTheNearestKey() {
        try (ChildProcess bridge = ChildProcess.tarry(Map.of("bridge.bnd", "x"), "bridge")) {
            assertThat(bridge.awaitExit()).isEqualTo(2);
            assertThat(bridge.errors()).hasLineCount(1).contains("bridge.bnd", "bridge.bind");
        }
    }

    @Test
    void theDemoShowsDeliveriesAndExits() {
        try (ChildProcess demo = ChildProcess.tarry(Map.of(), "demo")) {
            assertThat(demo.awaitExit()).as(demo.errors()).isZero();
            assertThat(demo.output()).contains("ship it sooner", "ms late", "none early");
            assertThat(demo.errors()).isEmpty();
        }
    }

    private static Map<String, String> standalone() {
        return new HashMap<>(Map.of(
                "data.dir",
                Scratch.folder("standalone").toString(),
                "standalone.kafka.port",
                "0",
                "bridge.bind",
                "127.0.0.1:0",
                "http.bind",
                "127.0.0.1:" + Scratch.port(),
                "bridge.http.bind",
                "127.0.0.1:" + Scratch.port()));
    }

    private static String get(String address, String path) throws IOException {
        try (InputStream in = URI.create("http://" + address + path).toURL().openStream()) {
            return new String(in.readAllBytes(), StandardCharsets.UTF_8);
        }
    }
}
