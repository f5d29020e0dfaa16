package dev.tarry.http;

import static dev.tarry.http.ApiCaller.ids;
import static dev.tarry.http.EnginePair.ADMIN;
import static dev.tarry.http.EnginePair.SHOP;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.access.CommandLineTls;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import java.io.IOException;
import java.net.Socket;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Future;
import java.util.function.IntUnaryOperator;
import org.apache.kafka.clients.admin.NewPartitions;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** An engine with TLS, tokens and half of the recommended heap, under clients and topics that ask for far more. */
@Tag("slow")
class HttpMemoryIT {
    private static final TestKafka KAFKA = TestKafka.shared();
    private static ChildProcess engine;
    private static TestAuthority.Issued certificate;
    private static String name;
    private static int port;
    private static ApiCaller api;

    private RawHttp raw;

    /** The tests share the engine, unless one has exhausted it. */
    @BeforeEach
    void start() throws IOException {
        if (engine == null || !isSound()) {
            stop();
            certificate = TestAuthority.selfSigned("localhost");
            port = Scratch.port();
            Map<String, String> settings = KAFKA.settingsMap(certificate.settings());
            settings.put("http.bind", "127.0.0.1:" + port);
            settings.put("auth.tokens.file", EnginePair.tokensFile().toString());
            name = settings.get("name");
            List<String> jvm = List.of("-Xmx256m", "-XX:+UseSerialGC", "-XX:+ExitOnOutOfMemoryError");
            engine = ChildProcess.tarry(jvm, Scratch.folder("engine").resolve("log"), settings, "engine")
                    .awaitReady();
            api = new ApiCaller("https://localhost:" + port, Optional.of(certificate.certFile()));
        }
        raw = new RawHttp(CommandLineTls.only(certificate.certFile()).getSocketFactory(), port);
    }

    @AfterEach
    void theEngineHasNotRunOutOfMemory() throws IOException {
        raw.close();
        assertThat(isSound()).as(engine::output).isTrue();
    }

    @AfterAll
    static void stop() {
        if (engine != null) {
            engine.close();
        }
    }

    @Test
    void aHundredClientsThatStopReadingLargePagesLeaveRoomForOthers() throws IOException {
        String line = "{'route_key':'shop.large','delay':'1h','payload':'" + "x".repeat(500_000) + "'}\n";
        assertThat(api.call("POST /v1/schedules", line.repeat(8), SHOP).status())
                .isEqualTo(202);
        String path = "/v1/schedules?route=shop.large";
        api.awaitGet(path, reply -> reply.json().hasNonNull("cursor"), SHOP);
        List<Socket> stalled = new ArrayList<>();
        for (int n = 0; n < 100; n++) {
            stalled.add(raw.send("GET " + path + " HTTP/1.1\r\nAuthorization: Bearer shop-secret\r\n\r\n"));
        }

        assertThat(api.get(path, ADMIN).json().path("schedules")).hasSize(6);
        // Their own token is served too, once they have stalled for long enough.
        api.awaitGet(path, reply -> reply.json().path("schedules").size() == 6, SHOP);
        assertThat(RawHttp.status(stalled.get(99))).isIn("200", "503");
    }

    @Test
    void deliveriesThatUnpackToMoreThanTheHeapAreReadAPageAtATime() {
        String topic = name + ".route.packed";
        KAFKA.createTopic(topic, 1, Map.of());
        producePacked(topic, n -> 0);
        String path = "/v1/routes/packed/deliveries?cursor=";
        JsonNode one = api.awaitGet(
                        path + "at-0&limit=1",
                        reply -> !reply.json().path("deliveries").isEmpty(),
                        ADMIN)
                .json();
        assertThat(ids(one.path("deliveries"))).containsExactly("k0");
        JsonNode page = api.get(path + one.path("cursor").asText() + "&limit=1000", ADMIN)
                .json();
        assertThat(ids(page.path("deliveries"))).containsExactly("k1", "k2", "k3", "k4");
    }

    @Test
    void deadLettersOnManyPartitionsThatUnpackToMoreThanTheHeapAreReadAPageAtATime() {
        String topic = name + ".dead-letters";
        TestKafka.get(KAFKA.admin()
                .createPartitions(Map.of(topic, NewPartitions.increaseTo(80)))
                .all());
        await().atMost(TestKafka.WAIT)
                .until(() -> TestKafka.get(KAFKA.admin()
                                        .describeTopics(List.of(topic))
                                        .allTopicNames())
                                .get(topic)
                                .partitions()
                                .size()
                        == 80);
        producePacked(topic, n -> n % 80);
        JsonNode page = api.get("/v1/dead-letters", ADMIN).json();
        assertThat(page.findValuesAsText("key")).hasSize(4);
        JsonNode next = api.get(
                        "/v1/dead-letters?limit=1&cursor=" + page.path("cursor").asText(), ADMIN)
                .json();
        List<JsonNode> shown = new ArrayList<>();
        List.of(page, next).forEach(each -> each.path("dead_letters").forEach(shown::add));
        assertThat(shown.stream().map(letter -> letter.path("key").asText()))
                .hasSize(5)
                .doesNotHaveDuplicates();
        assertThat(shown.stream().map(letter -> -letter.path("time").asLong())).isSorted();
        assertThat(shown.stream()
                        .map(letter -> letter.path("payload_base64").asText().length()))
                .containsOnly(1_200_000);
    }

    private static boolean isSound() {
        return engine.isAlive() && !(engine.output() + engine.errors()).contains("MemoryError");
    }

    /** 320 records of 900 kB, which zstd packs into a few kilobytes together. */
    private static void producePacked(String topic, IntUnaryOperator partition) {
        Map<String, Object> config = KAFKA.clientSettings();
        config.put("compression.type", "zstd");
        byte[] value = new byte[900_000];
        try (Producer<byte[], byte[]> producer =
                new KafkaProducer<>(config, new ByteArraySerializer(), new ByteArraySerializer())) {
            List<Future<?>> writes = new ArrayList<>();
            for (int n = 0; n < 320; n++) {
                writes.add(producer.send(
                        new ProducerRecord<>(topic, partition.applyAsInt(n), TestKafka.bytes("k" + n), value)));
            }
            writes.forEach(TestKafka::get);
        }
    }
}
