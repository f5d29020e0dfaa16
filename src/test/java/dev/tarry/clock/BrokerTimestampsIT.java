package dev.tarry.clock;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.MetricsPage;
import dev.tarry.fixtures.ProcessClock;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.schedule.ByteString;
import dev.tarry.topics.TopicNames;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.net.Socket;
import java.time.Duration;
import java.util.Map;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.record.TimestampType;
import org.awaitility.core.ConditionFactory;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** A broker that stops giving append times, or gives wrong ones. */
@Tag("slow")
class BrokerTimestampsIT {
    private static final long HOUR_MS = 3_600_000;
    private static final String TYPE = "message.timestamp.type";

    private final int port = Scratch.port();
    private final Map<String, String> settings =
            TestKafka.shared().settingsMap(Map.of("standalone.kafka.port", Integer.toString(port)));
    private final String name = settings.get("name");
    private final String input = name + ".schedules";
    private final Api api = new Api(settings.get("http.bind"));

    @Test
    void whenTheTopicsAreSetToCreateTimeNoSendersClockCountsAndItIsReported() throws IOException {
        try (ChildProcess server = standalone(Map.of());
                TestKafka kafka = new TestKafka("127.0.0.1:" + port, Map.of())) {
            assertThat(api.call("POST", "/v1/schedules", "{'route_key':'r','delay':'1h','payload':'x'}"))
                    .startsWith("202")
                    .doesNotContain("warnings");
            setCreateTime(kafka, input);
            setCreateTime(kafka, name + ".internal");

            long nowMs = System.currentTimeMillis();
            kafka.send(stamped(nowMs - 2 * HOUR_MS, 0, "slow sender", "early", "tarry-delay", "1h"));
            // The cancel has the earlier timestamp, and comes through another partition than the schedule.
            int home = TopicNames.home(ByteString.utf8("cancelled"), 2);
            kafka.send(stamped(nowMs + HOUR_MS / 2, home, "cancelled", "x", "tarry-delay", "1h"));
            soon().until(() -> api.get("/v1/routes/r/schedules/cancelled").startsWith("200"));
            kafka.send(stamped(nowMs - HOUR_MS, 1 - home, "cancelled", null));
            kafka.send(stamped(nowMs + HOUR_MS / 2, 0, "fast sender", "now", "tarry-delay", "0s"));

            assertThat(TestKafka.values(kafka.read(name + ".route.r", 1))).containsExactly("now");
            assertThat(api.get("/v1/routes/r/schedules/slow%20sender")).startsWith("200");
            soon().until(() -> api.get("/v1/routes/r/schedules/cancelled").startsWith("404"));
            assertThat(api.get("/health/ready")).contains("CreateTime; set it to LogAppendTime");
            assertThat(new MetricsPage(api.address()).value("tarry_create_time_records_total"))
                    .isGreaterThanOrEqualTo(4);
            assertThat(server.errors() + server.output()).contains("Records have no append time");
            soon().until(
                            () -> api.call("POST", "/v1/schedules", "{'route_key':'r','delay':'1h','payload':'x'}"),
                            answer -> answer.contains("may end after fire_at"));
            assertThat(overTcp("{'kind':'schedule','route_key':'r','delay':'1h','payload':'x'}"))
                    .contains("\"ack\"", "may end after fire_at");

            assertThat(api.call("PATCH", "/v1/routes/limited", "{'rate':'20/s'}"))
                    .startsWith("200");
            backlog(kafka, 2_000);
            kafka.read(name + ".route.limited", 1);
            kafka.alterTopic(name + ".rate-claims", TYPE, "CreateTime");
            soon().until(() ->
                    (server.errors() + server.output()).contains(".rate-claims has " + TYPE + "=CreateTime"));
            soon().until(() -> kafka.topicSetting(name + ".rate-claims", TYPE).equals("LogAppendTime"));
            assertDeliveriesGoOn(kafka);
        }
    }

    /** The child only lends its broker. Its own engine has another name. */
    @Test
    void aRateGoesOnAfterTheBrokersClockJumpsAheadAndBackAndAnEngineHoldsWhileItIsBehind() {
        ProcessClock brokerClock = new ProcessClock();
        Map<String, String> own =
                TestKafka.shared().settingsMap(Map.of("name", name, "kafka.bootstrap.servers", "127.0.0.1:" + port));
        Api engineApi = new Api(own.get("http.bind"));
        settings.put("name", "lender");
        try (ChildProcess broker = standalone(brokerClock.environment());
                TestKafka kafka = new TestKafka("127.0.0.1:" + port, Map.of());
                ChildProcess engine = ChildProcess.tarry(own, "engine").awaitReady()) {
            assertThat(engineApi.call("PATCH", "/v1/routes/limited", "{'rate':'20/s'}"))
                    .startsWith("200");
            backlog(kafka, 4_000);
            kafka.read(name + ".route.limited", 1);
            brokerClock.setOffset(Duration.ofMinutes(10));
            assertDeliveriesGoOn(kafka);
            brokerClock.putRight();
            assertDeliveriesGoOn(kafka);

            brokerClock.setOffset(Duration.ofMinutes(-10));
            kafka.send(input, "id", "x", "tarry-route", "r", "tarry-delay", "1h");
            soon().until(
                            () -> engineApi.get("/health/ready"),
                            answer -> answer.contains("10m ahead of the clock of broker"));
            brokerClock.putRight();
            soon().until(() -> engineApi.get("/health/ready"), answer -> answer.startsWith("200"));
            assertDeliveriesGoOn(kafka);
        }
    }

    private ChildProcess standalone(Map<String, String> environment) {
        settings.remove("kafka.bootstrap.servers");
        return ChildProcess.tarry(
                        ChildProcess.QUICK_JVM,
                        environment,
                        Scratch.folder("process").resolve("tarry"),
                        settings,
                        "standalone")
                .awaitReady();
    }

    private void backlog(TestKafka kafka, int count) {
        for (int i = 0; i < count; i++) {
            kafka.producer()
                    .send(TestKafka.record(input, null, "id-" + i, "", "tarry-route", "limited", "tarry-delay", "0s"));
        }
    }

    private void assertDeliveriesGoOn(TestKafka kafka) {
        int before = kafka.readAll(name + ".route.limited").size();
        assertThat(kafka.read(name + ".route.limited", before + 20)).hasSizeGreaterThan(before);
    }

    /** Returns once the broker applies it. */
    private static void setCreateTime(TestKafka kafka, String topic) {
        kafka.alterTopic(topic, TYPE, "CreateTime");
        soon().until(() -> kafka.topicSetting(topic, TYPE).equals(TimestampType.CREATE_TIME.name));
    }

    private ProducerRecord<byte[], byte[]> stamped(
            long timestamp, int partition, String id, @Nullable String value, String... timing) {
        ProducerRecord<byte[], byte[]> plain = TestKafka.record(input, partition, id, value, timing);
        plain.headers().add("tarry-route", TestKafka.bytes("r"));
        return new ProducerRecord<>(input, partition, timestamp, plain.key(), plain.value(), plain.headers());
    }

    private String overTcp(String json) throws IOException {
        try (Socket socket = new Socket(
                "127.0.0.1", Integer.parseInt(settings.get("bridge.bind").split(":", 2)[1]))) {
            socket.setSoTimeout((int) TestKafka.WAIT.toMillis());
            socket.getOutputStream().write((json.replace('\'', '"') + "\n").getBytes(UTF_8));
            return new BufferedReader(new InputStreamReader(socket.getInputStream(), UTF_8)).readLine();
        }
    }

    private static ConditionFactory soon() {
        return await().atMost(TestKafka.WAIT);
    }
}
