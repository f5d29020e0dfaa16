package dev.tarry.guarantees;

import static dev.tarry.guarantees.EngineFixture.NOW;
import static dev.tarry.guarantees.EngineFixture.soon;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.config.Settings;
import dev.tarry.engine.EngineLifecycle;
import dev.tarry.fixtures.KafkaProxy;
import dev.tarry.fixtures.ProxyRule;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.guarantees.EngineFixture.Instance;
import dev.tarry.kafka.EngineClientIds;
import dev.tarry.topics.setup.OnDemandAdmin;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.UUID;
import org.apache.kafka.clients.admin.TransactionState;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.consumer.RangeAssignor;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.message.DescribeGroupsResponseData;
import org.apache.kafka.common.protocol.ApiKeys;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.apache.kafka.streams.processor.assignment.ProcessId;
import org.apache.kafka.streams.processor.internals.assignment.SubscriptionInfo;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** Kafka keeps the client id of a static member's first join, whichever process takes its place later. */
class ReplacedMemberIT {
    private static final String INSTANCE_ID = "kafka.group.instance.id";

    /** No member leaves the group by itself during a test. */
    private final EngineFixture fixture = new EngineFixture(
            TestKafka.shared(), Map.of("kafka.session.timeout.ms", "120000", "kafka.num.stream.threads", "1"), "r");

    private final KafkaProxy proxy = new KafkaProxy(fixture.kafka.bootstrapServers());
    private final String group = fixture.names.name();

    @AfterEach
    void close() {
        try (proxy) {
            fixture.close();
        }
    }

    @Test
    void anEngineThatReplacesAnotherWithANewDataFolderDoesNotAbortItsOwnTransactions() {
        fixture.start(INSTANCE_ID, "one").stop();
        Instance replacement = fixture.start(INSTANCE_ID, "one", "kafka.bootstrap.servers", proxy.bootstrapServers());
        fixture.client.awaitArrival(fixture.client.sendToEach("r", NOW));

        try (ProxyRule commit = proxy.hold(ApiKeys.END_TXN)) {
            fixture.client.sendToEach("r", NOW);
            commit.awaitHit();
            awaitTwoLooks();
        }

        fixture.assertGuaranteesHold();
        assertThat(replacement.count("tarry.transaction.failures")).isZero();
    }

    @Test
    void aTransactionOfNoMemberIsAbortedOnlyOnceNoMemberOfAnOlderReleaseCouldOwnIt() {
        fixture.start("kafka.bootstrap.servers", proxy.bootstrapServers(), "kafka.transaction.timeout.ms", "120000");
        String id = group + "-" + UUID.randomUUID() + "-1";
        Map<String, Object> config = fixture.kafka.clientSettings();
        config.putAll(Map.of("transactional.id", id, "transaction.timeout.ms", 120_000));

        try (var other = new KafkaProducer<>(config, new ByteArraySerializer(), new ByteArraySerializer());
                ProxyRule lag = proxy.hold(ApiKeys.FETCH)) {
            try (ProxyRule older = proxy.rewriteAnswers(
                    ApiKeys.DESCRIBE_GROUPS,
                    DescribeGroupsResponseData.class,
                    (request, answer) -> answer.groups().get(0).members().get(0).setGroupInstanceId("one-1"))) {
                other.initTransactions();
                other.beginTransaction();
                TestKafka.get(other.send(new ProducerRecord<>(fixture.names.deadLetters(), new byte[0])));
                soon().until(() -> {
                    fixture.client.send("r", NOW);
                    return older.hits() >= 3 || stateOf(id) != TransactionState.ONGOING;
                });
                assertThat(stateOf(id)).isEqualTo(TransactionState.ONGOING);
            }
            soon().until(() -> stateOf(id) != TransactionState.ONGOING);
        }
    }

    @Test
    void anEngineThatTakesThePlaceOfOneOfTheFirstReleaseIsNotTakenForIt() {
        joinAsFirstReleaseAndStop("one-1");

        Settings settings = Settings.of(fixture.settings).with(INSTANCE_ID, "one");
        try (EngineLifecycle upgraded = EngineLifecycle.start(settings, new SimpleMeterRegistry())) {
            soon().untilAsserted(() -> assertThat(upgraded.admin()
                            .clientIdsIn(upgraded.installation().names().name()))
                    .hasSize(1)
                    .noneMatch(EngineClientIds::isOfFirstRelease));
            assertThat(upgraded.awaitReady(TestKafka.WAIT)).isTrue();
        }
    }

    @Test
    void anEngineOfTheFirstReleaseThatIsStartedUnderANewEnginesNameIsSeen() {
        Instance upgraded = fixture.start(INSTANCE_ID, "one", "kafka.session.timeout.ms", "3000");
        upgraded.stop();

        joinAsFirstReleaseAndStop("one-1");

        try (OnDemandAdmin cluster =
                new OnDemandAdmin(upgraded.settings(), upgraded.engine().installation())) {
            assertThat(cluster.clientIdsIn(
                            upgraded.engine().installation().names().name()))
                    .anyMatch(EngineClientIds::isOfFirstRelease);
        }
    }

    /** The engine looks for transactions to abort once a second while input lags. */
    private void awaitTwoLooks() {
        long before = proxy.requestCount(ApiKeys.LIST_TRANSACTIONS);
        soon().until(() -> proxy.requestCount(ApiKeys.LIST_TRANSACTIONS) >= before + 2);
    }

    private TransactionState stateOf(String id) {
        return TestKafka.get(
                        fixture.kafka.admin().describeTransactions(List.of(id)).description(id))
                .state();
    }

    private void joinAsFirstReleaseAndStop(String instanceId) {
        try (var old = firstRelease(instanceId)) {
            soon().pollInSameThread().until(() -> {
                old.poll(Duration.ofMillis(20));
                return !old.assignment().isEmpty();
            });
        }
    }

    /** A member with the names of release 0.1, and Kafka Streams' name for its assignor. */
    private KafkaConsumer<byte[], byte[]> firstRelease(String instanceId) {
        Map<String, Object> config = fixture.kafka.clientSettings();
        config.putAll(Map.of(
                "group.id",
                group,
                "group.instance.id",
                instanceId,
                "client.id",
                group + "-" + UUID.randomUUID() + "-StreamThread-1-consumer",
                "partition.assignment.strategy",
                StreamAssignor.class.getName(),
                "enable.auto.commit",
                false,
                "session.timeout.ms",
                120_000));
        var consumer = new KafkaConsumer<>(config, new ByteArrayDeserializer(), new ByteArrayDeserializer());
        consumer.subscribe(List.of(fixture.names.schedules()));
        return consumer;
    }

    /** Kafka's consumer makes it by reflection. */
    public static final class StreamAssignor extends RangeAssignor {
        @Override
        public String name() {
            return "stream";
        }

        @Override
        public ByteBuffer subscriptionUserData(Set<String> topics) {
            return new SubscriptionInfo(11, 11, ProcessId.randomProcessId(), null, Map.of(), (byte) 0, 0, Map.of())
                    .encode();
        }
    }
}
