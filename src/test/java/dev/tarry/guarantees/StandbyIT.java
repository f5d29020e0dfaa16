package dev.tarry.guarantees;

import static dev.tarry.guarantees.EngineFixture.soon;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.bridge.Bridge;
import dev.tarry.cli.Run;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.engine.EngineLifecycle;
import dev.tarry.fixtures.ManualPage;
import dev.tarry.fixtures.ManualSteps;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.kafka.CloseStack;
import dev.tarry.kafka.GroupOffsets;
import dev.tarry.schedule.Route;
import dev.tarry.standby.Follower;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.setup.Installation;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.acl.AccessControlEntry;
import org.apache.kafka.common.acl.AclBinding;
import org.apache.kafka.common.acl.AclOperation;
import org.apache.kafka.common.acl.AclPermissionType;
import org.apache.kafka.common.resource.PatternType;
import org.apache.kafka.common.resource.ResourcePattern;
import org.apache.kafka.common.resource.ResourceType;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** The runbooks of docs/failover.md, and the mistakes that one can make in them. The first cluster has a login and ACLs. */
class StandbyIT {
    private static final String PAGE = "docs/failover.md";
    private static SecuredBroker secured;

    private final TestKafka first = secured.kafka;
    private final TestKafka second = TestKafka.shared();
    private final CloseStack started = new CloseStack();
    private final Map<String, String> onFirst =
            first.settingsMap(SecuredBroker.plainLogin("kafka.", "admin", "admin-secret"));
    private final TopicNames names = new TopicNames(onFirst.get("name"));
    private final Map<String, String> onSecond = second.settingsMap(
            Map.of("name", names.name(), "follow.kafka.bootstrap.servers", first.bootstrapServers()));

    @BeforeAll
    static void startFirstCluster() {
        secured = new SecuredBroker();
        List<AclBinding> reading = Map.of(
                        ResourceType.TOPIC,
                        List.of(AclOperation.READ, AclOperation.DESCRIBE_CONFIGS),
                        ResourceType.GROUP,
                        List.of(AclOperation.DESCRIBE))
                .entrySet()
                .stream()
                .flatMap(rights -> rights.getValue().stream()
                        .map(operation -> new AclBinding(
                                new ResourcePattern(rights.getKey(), "t", PatternType.PREFIXED),
                                new AccessControlEntry("User:tarry", "*", operation, AclPermissionType.ALLOW))))
                .toList();
        TestKafka.get(secured.kafka.admin().createAcls(reading).all());
    }

    @AfterAll
    static void stopFirstCluster() {
        secured.close();
    }

    @BeforeEach
    void logInToRead() {
        onSecond.putAll(SecuredBroker.plainLogin("follow.kafka.", "tarry", "tarry-secret"));
    }

    @AfterEach
    void stop() {
        started.close();
    }

    @Test
    void failingOverAndBackKeepsSchedulesUnreadInputControlsRememberedIdsAndPositions() throws IOException {
        String source = TestKafka.uniqueName();
        String team = TestKafka.uniqueName();
        for (TestKafka cluster : List.of(first, second)) {
            List.of(source, source + "-late").forEach(topic -> cluster.createTopic(topic, 1, Map.of()));
        }
        Map<String, String> shared = Map.of(
                "delay.topics",
                source + ":" + source + "-late:1h",
                "inputs.team.topic",
                team,
                "inputs.team.routes",
                "r");
        List.of(onFirst, onSecond).forEach(settings -> settings.putAll(shared));
        long nowMs = System.currentTimeMillis();
        for (TestKafka cluster : List.of(first, second)) {
            Map.of("delivered", 2, "waiting", 0).entrySet().stream()
                    .sorted(Map.Entry.comparingByKey())
                    .forEach(record -> cluster.send(new ProducerRecord<>(
                            source,
                            0,
                            nowMs - record.getValue() * EngineFixture.HOUR.toMillis(),
                            null,
                            TestKafka.bytes(record.getKey()))));
        }
        EngineLifecycle old = engine(onFirst);
        first.send(names.schedules(), "fired", "fired", "tarry-route", "r", "tarry-delay", "0", "tarry-dedupe", "1d");
        schedule(first, names.schedules(), "cancelled", "1h");
        schedule(first, names.schedules(), "far", "1h");
        first.read(names.topicOf(new Route("r")), 1);
        old.optionalTopics().ensureControls();
        first.send(names.controls(), "paused:held", "{\"version\":1,\"value\":\"true\"}");
        TopicPartition pair = new TopicPartition(source, 0);
        String pairGroup =
                names.delayGroup(old.settings().get(SettingKeys.DELAY_TOPICS).get(0));
        soon().until(() ->
                GroupOffsets.committed(first.admin(), pairGroup, 5_000).containsKey(pair));
        old.close();
        // No engine reads these on the first cluster.
        first.send(names.schedules(), "cancelled", null, "tarry-route", "r");
        first.send(names.schedules(), "refused", "v", "tarry-route", "topic:not-allowed", "tarry-delay", "0");
        first.send(team, "foreign", "v", "tarry-route", "other", "tarry-delay", "0");
        schedule(first, team, "team", "0");
        IntStream.range(0, 50).forEach(n -> schedule(first, names.schedules(), "moved-" + n, "0"));
        schedule(first, names.schedules(), "unread", "0");

        follow(onSecond);
        assertThatThrownBy(() -> engine(onSecond)).hasMessageContaining("run 'tarry promote' first");
        assertThatThrownBy(() -> Bridge.start(Settings.of(onSecond), new SimpleMeterRegistry()))
                .hasMessageContaining("standby copy");
        // Senders move first.
        IntStream.range(0, 50).forEach(n -> second.send(names.schedules(), "moved-" + n, null, "tarry-route", "r"));
        second.send(names.schedules(), "fired", "again", "tarry-route", "r", "tarry-delay", "0", "tarry-dedupe", "1d");
        new ManualSteps(PAGE, "Failing over", Map.of("STANDBY", configFile(onSecond))).runStep(2);
        assertThat(promote(onSecond).out()).contains("promoted already");
        EngineLifecycle promoted = engine(onSecond);

        assertDelivered(second, promoted, "fired", "team", "unread");
        assertThat(promoted.controls().of(new Route("held")).paused()).isTrue();
        assertThat(second.readAll(names.deadLetters()))
                .extracting(letter -> TestKafka.text(letter.key()))
                .containsExactlyInAnyOrder("refused", "foreign");
        assertThat(GroupOffsets.committed(second.admin(), pairGroup, 5_000)
                        .get(pair)
                        .offset())
                .isEqualTo(1);

        Map<String, String> back = first.settingsMap(onFirst);
        back.putAll(Map.of(
                "data.dir",
                Scratch.folder("empty").toString(),
                "follow.kafka.bootstrap.servers",
                second.bootstrapServers()));
        assertThat(failureOf(back)).contains("already holds an installation");
        String own = ManualPage.block(PAGE, "--delete").split("'")[1].replace("tarry", names.name());
        TestKafka.get(first.admin()
                .deleteTopics(TestKafka.get(first.admin().listTopics().names()).stream()
                        .filter(topic -> topic.equals(team) || topic.matches(own))
                        .toList())
                .all());
        soon().until(() -> !first.exists(names.changelog()));
        promoted.close();
        schedule(second, names.schedules(), "back", "0");
        follow(back);
        new ManualSteps(PAGE, "Failing back", Map.of("FIRST", configFile(back))).runStep(4);
        assertDelivered(first, engine(back), "fired", "team", "unread", "back");
    }

    @Test
    void aFollowerStopsAtASourceThatWasReplacedOrMayHaveRemovedTombstones() {
        assertThat(failureOf(onSecond)).contains("has no topic " + names.changelog());
        assertThat(promote(onSecond).err()).contains("has no standby copy");
        EngineLifecycle engine = engine(onFirst);
        follow(onSecond).close();
        assertThat(run("promote", onSecond).err()).contains("engines still answer", "add --yes");
        first.alterTopic(names.changelog(), "delete.retention.ms", "100");
        schedule(first, names.schedules(), "fired", "0");
        first.read(names.topicOf(new Route("r")), 1);
        engine.close();
        assertThat(failureOf(onSecond)).contains("removed tombstones");

        first.deleteTopic(names.changelog());
        soon().until(() -> !first.exists(names.changelog()));
        Installation.prepare(Settings.of(onFirst));
        assertThat(failureOf(onSecond)).contains("is not the topic that this copy was made from");
    }

    @Test
    void growChecksItsRightsBeforeItChangesAnything() {
        Installation.prepare(Settings.of(onFirst));
        onFirst.putAll(SecuredBroker.plainLogin("kafka.", "tarry", "tarry-secret"));

        assertThat(run("grow", onFirst, "--partitions", "4", "--yes").err())
                .contains("needs Read and Write on the topic " + names.changelog());
        assertThat(first.producer().partitionsFor(names.changelog())).hasSize(2);
    }

    /** Only {@code far} stays pending. */
    private void assertDelivered(TestKafka cluster, EngineLifecycle engine, String... payloads) {
        String topic = names.topicOf(new Route("r"));
        cluster.read(topic, payloads.length);
        soon().ignoreExceptions()
                .untilAsserted(() -> assertThat(IntStream.range(0, 2)
                                .mapToLong(partition ->
                                        engine.queries().counts(partition).getOrDefault(new Route("r"), 0L))
                                .sum())
                        .isEqualTo(1));
        assertThat(TestKafka.values(cluster.readAll(topic))).containsExactlyInAnyOrder(payloads);
    }

    private static void schedule(TestKafka cluster, String topic, String id, String delay) {
        cluster.send(topic, id, id, "tarry-route", "r", "tarry-delay", delay);
    }

    private EngineLifecycle engine(Map<String, String> settings) {
        EngineLifecycle engine = started.add(EngineLifecycle.start(Settings.of(settings), new SimpleMeterRegistry()));
        assertThat(engine.awaitReady(TestKafka.WAIT)).isTrue();
        return engine;
    }

    private Follower follow(Map<String, String> settings) {
        Follower follower = started.add(Follower.start(Settings.of(settings), new SimpleMeterRegistry()));
        soon().untilAsserted(() -> assertThat(follower.whyNotReady()).isNull());
        assertThat(follower.describeProblem()).isNull();
        return follower;
    }

    private static String failureOf(Map<String, String> settings) {
        try (Follower follower = Follower.start(Settings.of(settings), new SimpleMeterRegistry())) {
            return TestKafka.get(follower.supervisor().failure()).getMessage();
        }
    }

    private static Run promote(Map<String, String> settings) {
        return run("promote", settings, "--yes");
    }

    private static Run run(String command, Map<String, String> settings, String... flags) {
        return Run.run(Stream.concat(Stream.of(command, "--config", configFile(settings)), Stream.of(flags))
                .toArray(String[]::new));
    }

    private static String configFile(Map<String, String> settings) {
        return Scratch.settingsFile(settings).toString();
    }
}
