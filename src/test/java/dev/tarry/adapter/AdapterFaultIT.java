package dev.tarry.adapter;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.config.Settings;
import dev.tarry.fixtures.BrokerStandIns;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.KafkaProxy;
import dev.tarry.fixtures.ProxyRule;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.topics.setup.Installation;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.protocol.ApiKeys;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** The adapters on a slow network, with a topic that is created again, and with little memory. */
@Tag("slow")
class AdapterFaultIT {
    private final AdapterFixture fixture = new AdapterFixture("etf1", 3);
    private final KafkaProxy proxy = new KafkaProxy(fixture.kafka.bootstrapServers());

    @AfterEach
    void stop() {
        fixture.close();
        proxy.close();
    }

    @Test
    void offsetsAreSentOnlyOnceEveryWriteIsAcknowledged() {
        fixture.start(Map.of("kafka.bootstrap.servers", proxy.bootstrapServers()));
        fixture.awaitOffsets(0);
        long before = proxy.requestCount(ApiKeys.TXN_OFFSET_COMMIT);

        try (ProxyRule held = proxy.hold(ApiKeys.PRODUCE)) {
            fixture.kafka.send(fixture.etf1(0, "k", "v"));
            held.awaitHit();
            await().during(Duration.ofMillis(300)).until(() -> proxy.requestCount(ApiKeys.TXN_OFFSET_COMMIT) == before);
        }

        fixture.awaitOffsets(1);
        assertThat(fixture.schedules()).containsExactly("k");
    }

    @Test
    void adaptersThatMayNotSeeATopicKeepJoiningTheirGroupSoThatItsOffsetsDoNotExpire() {
        BrokerStandIns.hideTopic(proxy, fixture.topic);

        try (ProxyRule joined = proxy.watchAnswers(ApiKeys.SYNC_GROUP, any -> true)) {
            fixture.start(Map.of("kafka.bootstrap.servers", proxy.bootstrapServers()));

            await().atMost(TestKafka.WAIT).until(() -> joined.hits() >= 2);
        }
    }

    @Test
    void aHistoryIsTakenOverFromTieredStorageThatIsSlowerThanTheUsualFetchWait() {
        fixture.kafka.send(fixture.etf1(0, "remote", "v"));
        BrokerStandIns.tieredStorage(proxy, 300);

        fixture.start(Map.of("kafka.bootstrap.servers", proxy.bootstrapServers()));

        fixture.awaitOffsets(1);
        assertThat(fixture.schedules()).containsExactly("remote");
    }

    @Test
    void anOldOwnersCommitThatArrivesAfterItsSuccessorHasStartedDoublesNothing() {
        fixture.start(Map.of(
                "kafka.bootstrap.servers", proxy.bootstrapServers(),
                "kafka.consumer.session.timeout.ms", "1500",
                "kafka.consumer.heartbeat.interval.ms", "100"));
        fixture.awaitOffsets(0);

        try (ProxyRule commit = proxy.hold(ApiKeys.END_TXN)) {
            fixture.kafka.send(fixture.etf1(0, "first", "v"));
            commit.awaitHit();
            try (ProxyRule heartbeats = proxy.hold(ApiKeys.HEARTBEAT)) {
                heartbeats.awaitHit();
                fixture.start(Map.of("kafka.consumer.heartbeat.interval.ms", "100"));
                fixture.awaitOffsets(1);
            }
        }
        fixture.kafka.send(fixture.etf1(0, "second", "v"));

        fixture.awaitOffsets(2);
        assertThat(fixture.schedules()).containsExactly("first", "second");
    }

    @Test
    void aBacklogThatCannotBeWrittenWithinOneTransactionTimeoutStillGetsThrough() {
        List<String> keys = IntStream.range(0, 90).mapToObj(i -> "k" + i).toList();
        keys.forEach(key -> fixture.kafka.send(fixture.etf1(0, key, "v".repeat(20_000))));

        // At most 20 kB in 40 ms. The broker looks for transactions to abort once a second.
        try (ProxyRule slow = proxy.delay(ApiKeys.PRODUCE, Duration.ofMillis(40))) {
            fixture.start(Map.of(
                    "kafka.bootstrap.servers", proxy.bootstrapServers(),
                    "kafka.consumer.max.partition.fetch.bytes", "4000000",
                    "kafka.producer.batch.size", "25000",
                    "kafka.producer.max.in.flight.requests.per.connection", "1",
                    "kafka.producer.transaction.timeout.ms", "2000"));
            fixture.awaitOffsets(keys.size());
            assertThat(slow.hits()).isGreaterThanOrEqualTo(keys.size());
        }

        assertThat(fixture.schedules()).isEqualTo(keys);
    }

    @Test
    void aTopicThatIsCreatedAgainAndFilledPastTheOldPositionIsReadFromItsStart() {
        fixture.kafka.send(fixture.etf1(0, "old", "v"));
        fixture.start(Map.of(
                "kafka.bootstrap.servers", proxy.bootstrapServers(), "kafka.producer.transaction.timeout.ms", "2000"));
        fixture.awaitOffsets(1);

        try (ProxyRule stall = proxy.stall(KafkaProxy.Direction.TO_BROKER)) {
            stall.awaitHit();
            fixture.kafka.deleteTopic(fixture.topic);
            await().until(() -> !fixture.kafka.exists(fixture.topic));
            fixture.kafka.createTopic(fixture.topic, 3, Map.of());
            List.of("a", "b", "c").forEach(key -> fixture.kafka.send(fixture.etf1(0, key, "v")));
        }

        await().atMost(TestKafka.WAIT).until(() -> fixture.schedules().contains("a"));
        fixture.awaitOffsets(3);
        assertThat(fixture.schedules()).endsWith("a", "b", "c");
    }

    @Test
    @SuppressWarnings("FutureReturnValueIgnored") // The offsets show that they were written.
    void compressedRecordsThatUnpackToMoreThanTheHeapAreTranslatedInOrder() {
        fixture.settings.put("kafka.compression.type", "zstd");
        List<String> keys = IntStream.range(0, 160).mapToObj(i -> "k" + i).toList();
        String value = "v".repeat(900_000);
        long startMs = System.currentTimeMillis() - keys.size();
        try (var producer =
                new KafkaProducer<byte[], byte[]>(KafkaClients.producerConfig(Settings.of(fixture.settings), "test"))) {
            for (int i = 0; i < keys.size(); i++) {
                var record = fixture.etf1(i / 10 % 3, keys.get(i), value);
                producer.send(new ProducerRecord<>(
                        fixture.topic,
                        record.partition(),
                        startMs + i,
                        record.key(),
                        record.value(),
                        record.headers()));
            }
        }

        try (ChildProcess process = ChildProcess.java(
                List.of("-Xmx128m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:+ExitOnOutOfMemoryError"),
                Scratch.folder("process").resolve("adapters"),
                AdaptersOnly.class.getName(),
                fixture.settings.entrySet().stream().map(Object::toString).toList())) {
            fixture.awaitOffsets(keys.size());
            assertThat(process.isAlive()).isTrue();
        }

        assertThat(fixture.schedules()).isEqualTo(keys);
    }

    /** Runs the adapters with settings given as {@code key=value}, until it is killed. */
    static final class AdaptersOnly {
        private AdaptersOnly() {}

        public static void main(String[] arguments) {
            Settings settings = Settings.of(Arrays.stream(arguments)
                    .map(argument -> argument.split("=", 2))
                    .collect(Collectors.toMap(pair -> pair[0], pair -> pair[1])));
            Adapters.start(settings, Installation.prepare(settings), new SimpleMeterRegistry())
                    .supervisor()
                    .failure()
                    .join();
        }
    }
}
