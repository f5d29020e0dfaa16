package dev.tarry.topics.setup;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.assertj.core.api.Assertions.tuple;
import static org.awaitility.Awaitility.await;

import dev.tarry.bridge.Bridge;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.engine.EngineLifecycle;
import dev.tarry.engine.MirroredTopicsCheck;
import dev.tarry.fixtures.CapturedLog;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.loop.Supervisor;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Route;
import dev.tarry.standalone.EmbeddedBroker;
import dev.tarry.topics.StartupException;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.TopicState;
import dev.tarry.topics.routes.RouteTopicCache;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.ConfigEntry;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.config.ConfigResource;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.awaitility.core.ConditionFactory;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;

/** A cluster of three brokers, of which one is down, with a policy for new topics. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class DurabilityIT {
    private static final Route ROUTE = new Route("r");

    private final String clusterId = Uuid.randomUuid().toString();
    private final int controllerPort = Scratch.port();
    private final EmbeddedBroker first = startBroker(1);
    private final EmbeddedBroker second = startBroker(2);
    private final TestKafka kafka = new TestKafka(first.bootstrapServers(), Map.of());
    private @Nullable Throwable startBeforeCoordinatorsExist;

    @BeforeAll
    void stopTheThirdBroker() {
        startBroker(3).close();
        soon().until(() ->
                TestKafka.get(kafka.admin().describeCluster().nodes()).size() == 2);
        startBeforeCoordinatorsExist = catchThrowable(() -> Installation.prepare(kafka.settings()));
        // Has Kafka create both coordinators' topics.
        TestKafka.get(kafka.admin().listConsumerGroupOffsets("first").all());
        Map<String, Object> config = kafka.clientSettings();
        config.put("transactional.id", "first");
        try (var producer = new KafkaProducer<>(config, new ByteArraySerializer(), new ByteArraySerializer())) {
            producer.initTransactions();
        }
    }

    @AfterAll
    void stop() {
        kafka.close();
        second.close();
        first.close();
    }

    @Test
    void aBrokerThatIsOnlyDownIsNoReasonToLowerTheCoordinatorsReplication() {
        assertThat(startBeforeCoordinatorsExist).isNull();
    }

    @Test
    void aFirstStartStillCreatesThreeReplicas() {
        TopicNames names = prepareWithARoute(kafka.settings());

        for (String topic : List.of(names.schedules(), names.internal(), names.changelog(), names.topicOf(ROUTE))) {
            assertThat(replicas(topic)).as(topic).isEqualTo(3);
            assertThat(ownSettings(topic)).containsEntry("min.insync.replicas", "2");
        }
    }

    @Test
    void aChangelogWithTwoReplicasDoesNotWeakenLaterRoutes() {
        Settings settings = kafka.settings();
        Installation.prepare(settings.with("replication.factor", "2"));
        TopicNames names = prepareWithARoute(settings);

        assertThat(replicas(names.changelog())).isEqualTo(2);
        assertThat(replicas(names.topicOf(ROUTE))).isEqualTo(3);
    }

    @Test
    void onlyTheRefusedSettingsAreDropped() {
        TopicNames names = prepareWithARoute(named(RestrictivePolicy.TWO_REFUSED));

        assertThat(ownSettings(names.changelog()))
                .containsKeys("segment.bytes", "max.compaction.lag.ms", "delete.retention.ms")
                .doesNotContainKey("segment.ms");
        assertThat(ownSettings(names.topicOf(ROUTE))).containsKey("message.timestamp.after.max.ms");
        for (String topic : List.of(names.schedules(), names.changelog(), names.topicOf(ROUTE))) {
            assertThat(ownSettings(topic))
                    .containsEntry("min.insync.replicas", "2")
                    .containsEntry("unclean.leader.election.enable", "false");
        }
    }

    @Test
    void aPolicyMayInsistOnOneSettingAndRefuseAnother() {
        TopicNames names = prepareWithARoute(named(RestrictivePolicy.INSISTS));

        assertThat(replicas(names.topicOf(ROUTE))).isEqualTo(3);
        assertThat(ownSettings(names.schedules())).containsEntry("retention.bytes", "-1");
    }

    @Test
    void aSettingThatTheGuaranteesNeedIsNeverDropped() {
        Settings settings = named(RestrictivePolicy.NO_TIMESTAMPS);

        assertThatThrownBy(() -> Installation.prepare(settings))
                .isInstanceOf(StartupException.class)
                .hasMessageContainingAll("topic policy", "not allowed here", "docs/kafka-cluster.md");
        assertThat(kafka.exists(settings.get(SettingKeys.NAME) + ".schedules")).isFalse();
    }

    @Test
    void theEngineDeliversUnderAPolicyLikeMskServerless() {
        try (EngineLifecycle engine =
                EngineLifecycle.start(named(RestrictivePolicy.SERVERLESS), new SimpleMeterRegistry())) {
            TopicNames names = engine.installation().names();
            kafka.send(names.schedules(), "id", "v", "tarry-route", "r", "tarry-delay", "300ms");

            assertThat(TestKafka.values(kafka.read(names.topicOf(ROUTE), 1))).containsExactly("v");
            assertThat(engine.installation().changelogConfig()).containsEntry("delete.retention.ms", "86400000");
            assertThat(ownSettings(names.changelog()))
                    .containsOnlyKeys("cleanup.policy", "message.timestamp.type", "max.message.bytes");
            assertThat(ownSettings(names.schedules())).containsEntry("retention.bytes", "-1");
            assertThat(ownSettings(names.topicOf(ROUTE))).containsEntry("retention.bytes", "-1");
        }
    }

    @Test
    void underACapOfOneMebibyteTheDefaultLimitIsRefusedAndTheLargestScheduleOfTheNamedOneIsDelivered() {
        Settings settings = named(RestrictivePolicy.CAPPED);
        TopicNames names = new TopicNames(settings.get(SettingKeys.NAME));
        int limit = 950_272;
        List<String> foreseen = problems(settings);
        assertThat(foreseen).hasSize(3).allMatch(text -> text.contains("limits.record.bytes=" + limit + " or less"));
        assertThatThrownBy(() -> Installation.prepare(settings))
                .hasMessageContainingAll(foreseen.toArray(String[]::new));
        assertThat(problems(settings)).hasSize(3);
        assertThat(problems(settings.with("limits.record.bytes", "" + (limit + 1))))
                .hasSize(3);

        Settings smaller = settings.with("limits.record.bytes", "" + limit);
        assertThat(problems(smaller)).isEmpty();
        MeterRegistry meters = new SimpleMeterRegistry();
        try (EngineLifecycle engine = EngineLifecycle.start(smaller, meters)) {
            // The longest id and the most headers, on the partition from which it has to be forwarded.
            String id = "i".repeat(512);
            int partitions = engine.installation().partitions();
            int away = (TopicNames.home(ByteString.utf8(id), partitions) + 1) % partitions;
            for (int size : List.of(limit, limit + 1)) {
                ProducerRecord<byte[], byte[]> record = TestKafka.record(
                        names.schedules(),
                        away,
                        "k",
                        "p".repeat(size - 1 - 10_000 * 65),
                        "tarry-id",
                        id,
                        "tarry-route",
                        "r",
                        "tarry-delay",
                        "300ms");
                for (int n = 0; n < 10_000; n++) {
                    record.headers().add("h", new byte[64]);
                }
                kafka.send(record);
            }
            // Too large for a schedule, and with its error too large for a dead letter.
            kafka.send(names.schedules(), "k", "p".repeat(1_048_400), "tarry-route", "r", "tarry-delay", "1s");

            assertThat(kafka.read(names.topicOf(ROUTE), 1).get(0).headers().headers("h"))
                    .hasSize(10_000);
            assertThat(kafka.read(names.deadLetters(), 2))
                    .extracting(letter -> TestKafka.header(letter, "tarry-error"), letter -> letter.value() != null)
                    .containsExactlyInAnyOrder(tuple("too-large", true), tuple("too-large", false));
            assertThat(ownSettings(names.topicOf(ROUTE))).containsEntry("max.message.bytes", "1048576");
            assertThat(meters.get("tarry.transaction.failures").counter().count())
                    .isZero();
        }
    }

    @Test
    void engineAndBridgeNameEachRiskOfTopicsThatWereMadeBeforehand() {
        Settings settings = kafka.settings();
        TopicNames names = new TopicNames(settings.get(SettingKeys.NAME));
        create(names.schedules(), 2, Map.of("min.insync.replicas", "1", "retention.bytes", "1000000"));
        create(names.deadLetters(), 3, Map.of("unclean.leader.election.enable", "true", "retention.ms", "60000"));
        create(names.changelog(), 3, Map.of("cleanup.policy", "compact", "delete.retention.ms", "4000"));
        create(names.topicOf(ROUTE), 3, Map.of("cleanup.policy", "compact"));
        // This one is meant to be compacted.
        create(names.standby(), 3, Map.of("cleanup.policy", "compact", "min.insync.replicas", "2"));
        MeterRegistry engineMeters = new SimpleMeterRegistry();
        MeterRegistry bridgeMeters = new SimpleMeterRegistry();
        try (CapturedLog log = new CapturedLog("dev.tarry.topics");
                EngineLifecycle engine = EngineLifecycle.start(settings, engineMeters);
                Bridge bridge = Bridge.start(settings, bridgeMeters)) {
            for (MeterRegistry meters : List.of(engineMeters, bridgeMeters)) {
                soon().untilAsserted(() -> assertThat(weakTopics(meters))
                        .isEqualTo(Map.of(
                                "replicas", 1.0,
                                "min-insync-replicas", 2.0,
                                "unclean-election", 1.0,
                                "retention-bytes", 1.0,
                                "retention-time", 1.0,
                                "compaction", 1.0,
                                "tombstone-retention", 1.0)));
            }
            assertWarned(log, names.schedules(), "kafka-reassign-partitions.sh");
            assertWarned(log, "__transaction_state", "--add-config min.insync.replicas=2");
            assertWarned(log, names.schedules(), "--add-config retention.bytes=-1");
            assertWarned(log, names.deadLetters(), "--add-config unclean.leader.election.enable=false");
            assertWarned(log, names.changelog(), "--add-config delete.retention.ms=");
        }
    }

    private static Map<String, Double> weakTopics(MeterRegistry meters) {
        return meters.find("tarry.weak.topics").gauges().stream()
                .filter(gauge -> gauge.value() != 0)
                .collect(Collectors.toMap(
                        gauge -> Objects.requireNonNull(gauge.getId().getTag("kind")), Gauge::value));
    }

    private static void assertWarned(CapturedLog log, String topic, String remedy) {
        assertThat(log.lines())
                .anyMatch(line -> line.startsWith("WARN") && line.contains(topic) && line.contains(remedy));
    }

    private static List<String> problems(Settings settings) {
        return ClusterCheck.run(settings, MirroredTopicsCheck::require).stream()
                .filter(finding -> finding.level() == ClusterCheck.Level.PROBLEM)
                .map(ClusterCheck.Finding::text)
                .toList();
    }

    private Settings named(String prefix) {
        return kafka.settings(Map.of("name", prefix + TestKafka.uniqueName()));
    }

    private TopicNames prepareWithARoute(Settings settings) {
        Installation installation = Installation.prepare(settings);
        try (RouteTopicCache routes = RouteTopicCache.start(settings, installation, new Supervisor())) {
            soon().until(() -> routes.state(ROUTE, false) instanceof TopicState.Ready);
        }
        return installation.names();
    }

    private void create(String topic, int replicas, Map<String, String> config) {
        TestKafka.get(kafka.admin()
                .createTopics(List.of(new NewTopic(topic, 1, (short) replicas).configs(config)))
                .all());
    }

    private int replicas(String topic) {
        return soon().ignoreExceptions()
                .until(
                        () -> TestKafka.get(kafka.admin()
                                        .describeTopics(List.of(topic))
                                        .allTopicNames())
                                .get(topic),
                        Objects::nonNull)
                .partitions()
                .get(0)
                .replicas()
                .size();
    }

    /** Those that are set on the topic itself. */
    private Map<String, String> ownSettings(String topic) {
        ConfigResource resource = new ConfigResource(ConfigResource.Type.TOPIC, topic);
        return soon()
                .ignoreExceptions()
                .until(
                        () -> TestKafka.get(kafka.admin()
                                .describeConfigs(List.of(resource))
                                .values()
                                .get(resource)),
                        Objects::nonNull)
                .entries()
                .stream()
                .filter(entry -> entry.source() == ConfigEntry.ConfigSource.DYNAMIC_TOPIC_CONFIG)
                .collect(Collectors.toMap(ConfigEntry::name, ConfigEntry::value));
    }

    private EmbeddedBroker startBroker(int id) {
        int port = Scratch.port();
        String controller = "127.0.0.1:" + controllerPort;
        Map<String, String> config = new HashMap<>(TestKafka.BROKER_SETTINGS);
        config.put("cluster.id", clusterId);
        config.put("node.id", Integer.toString(id));
        config.put("controller.quorum.voters", "1@" + controller);
        config.put("process.roles", id == 1 ? "broker,controller" : "broker");
        config.put("listeners", "CLIENT://127.0.0.1:" + port + (id == 1 ? ",CONTROLLER://" + controller : ""));
        config.put("min.insync.replicas", "2");
        config.put("message.max.bytes", "1048576");
        config.put("offsets.topic.replication.factor", "3");
        config.put("transaction.state.log.replication.factor", "3");
        config.put("create.topic.policy.class.name", RestrictivePolicy.class.getName());
        config.put("alter.config.policy.class.name", RestrictivePolicy.class.getName());
        return EmbeddedBroker.start(Scratch.folder("broker"), port, config);
    }

    private static ConditionFactory soon() {
        return await().dontCatchUncaughtExceptions()
                .atMost(TestKafka.WAIT)
                .pollDelay(Duration.ZERO)
                .pollInterval(Duration.ofMillis(20));
    }
}
