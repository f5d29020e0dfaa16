package dev.tarry.guarantees;

import static dev.tarry.guarantees.EngineFixture.NOW;
import static dev.tarry.guarantees.EngineFixture.soon;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.bridge.Bridge;
import dev.tarry.config.Settings;
import dev.tarry.controls.ControlRecord;
import dev.tarry.controls.RouteControl;
import dev.tarry.engine.EngineLifecycle;
import dev.tarry.engine.MirroredTopicsCheck;
import dev.tarry.fixtures.CapturedLog;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.guarantees.EngineFixture.Instance;
import dev.tarry.schedule.Route;
import dev.tarry.topics.StartupException;
import dev.tarry.topics.setup.ClusterCheck;
import dev.tarry.topics.setup.Installation;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.PrintWriter;
import java.net.Socket;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.acl.AccessControlEntry;
import org.apache.kafka.common.acl.AclBinding;
import org.apache.kafka.common.acl.AclBindingFilter;
import org.apache.kafka.common.acl.AclOperation;
import org.apache.kafka.common.acl.AclPermissionType;
import org.apache.kafka.common.resource.PatternType;
import org.apache.kafka.common.resource.ResourcePattern;
import org.apache.kafka.common.resource.ResourceType;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A broker with SASL and ACLs, on which Tarry has the permissions in the manual's table and no others. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class SecuredClusterIT {
    private static final Pattern ROW =
            Pattern.compile("(?m)^\\| (Topic|Group|TransactionalId) \\| (prefix.+?|each.+?) \\| (.+?) \\|");

    private final SecuredBroker broker = new SecuredBroker();
    private final TestKafka kafka = broker.kafka;

    @AfterAll
    void stop() {
        broker.close();
    }

    @Test
    void theEngineAndTheBridgeDoTheirWholeJob() throws IOException {
        String topic = TestKafka.uniqueName();
        try (EngineFixture fixture = installation(topic)) {
            Instance instance = fixture.start();
            fixture.client.send(RouteOutageScenario.BYSTANDER, "k", fixture.in(EngineFixture.HOUR));
            fixture.client.flush();
            fixture.client.send(RouteOutageScenario.BYSTANDER, "k", EngineFixture.CANCEL, 1 - fixture.client.home("k"));
            fixture.client.send("topic:__consumer_offsets", NOW);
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
            instance.stop();
            fixture.stepClock(EngineFixture.HOUR);
            Instance rebuilt = fixture.start();

            fixture.assertGuaranteesHold();
            assertThat(fixture.client.deadLetters()).hasSize(1);
            assertThat(rebuilt.count("tarry.transaction.failures")).isZero();
        }
    }

    @Test
    void deliveriesWaitWhileWriteIsRevoked() {
        String topic = TestKafka.uniqueName();
        AclBinding write = acl(ResourceType.TOPIC, topic, PatternType.LITERAL, "Write");
        try (EngineFixture fixture = installation(topic)) {
            new RouteOutageScenario(fixture, fixture.start(), "topic:" + topic, "a revoked ACL")
                    .afterUse()
                    .run(() -> revoke(write), () -> grant(List.of(write)));
        }
    }

    @Test
    void withoutDescribeConfigsATopicsSizeLimitIsLearnedFromOneFailure() {
        String topic = TestKafka.uniqueName();
        try (EngineFixture fixture = installation(topic)) {
            kafka.alterTopic(topic, "max.message.bytes", "2000");
            revoke(acl(ResourceType.TOPIC, topic, PatternType.LITERAL, "DescribeConfigs"));
            Instance instance = fixture.start();
            fixture.client.awaitArrival(fixture.client.sendToEach("topic:" + topic, NOW));
            fixture.client.sendPadded("topic:" + topic, NOW, 5_000);

            fixture.assertGuaranteesHold();
            assertThat(fixture.client.deadLetters())
                    .map(letter -> TestKafka.header(letter, "tarry-error"))
                    .containsExactly("too-large");
            assertThat(instance.count("tarry.transaction.failures")).isEqualTo(1);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"All", "Read"})
    void anEngineThatIsDeniedTheControlsKeepsARoutePausedAcrossARestart(String operation) {
        String topic = TestKafka.uniqueName();
        String paused = "topic:" + topic;
        try (EngineFixture fixture = installation(topic);
                CapturedLog log = new CapturedLog("dev.tarry.controls")) {
            Instance before = fixture.start();
            setPaused(fixture, before, paused, "true");
            before.stop();
            AclBinding denial = deny(fixture.names.controls(), operation);
            List<Request> waiting = fixture.client.sendToEach(paused, NOW);

            Instance after = fixture.restart(before);
            fixture.client.awaitArrival(
                    fixture.client.sendToEach(RouteOutageScenario.BYSTANDER, new RequestKind.After(500)));
            assertThat(waiting).noneMatch(fixture.client::hasArrived);
            assertThat(after.engine().health().detail()).contains("that it read last", fixture.names.controls());
            assertThat(after.count("tarry.controls.read.failures")).isPositive();
            assertThat(log.lines()).anyMatch(line -> line.startsWith("WARN") && line.contains("that it read last"));

            revoke(denial);
            setPaused(fixture, after, paused, null);
            fixture.client.awaitArrival(waiting);
            soon().until(() -> after.engine().health().detail().equals("running"));
        }
    }

    @Test
    void anEngineThatHasNeverBeenAllowedTheControlsDeliversAndSaysSo() {
        try (EngineFixture fixture = installation(TestKafka.uniqueName())) {
            deny(fixture.names.controls(), "All");
            Instance instance = fixture.start();
            fixture.client.awaitArrival(fixture.client.sendToEach(RouteOutageScenario.BYSTANDER, NOW));
            assertThat(instance.engine().health().detail())
                    .contains("never been able to read", fixture.names.controls());
        }
    }

    @Test
    void aWrongPasswordOrMissingPermissionsAreNamedAndNoSecretIs() {
        assertThatThrownBy(() -> Installation.prepare(
                        kafka.settings(SecuredBroker.plainLogin("kafka.", "tarry", "wrong-secret"))))
                .isInstanceOf(StartupException.class)
                .hasMessageContaining("refused the login")
                .hasMessageNotContaining("wrong-secret");
        assertThatThrownBy(() -> Installation.prepare(
                        kafka.settings(SecuredBroker.plainLogin("kafka.", "tarry", "tarry-secret"))))
                .isInstanceOf(StartupException.class)
                .hasMessageContainingAll("does not allow", "docs/kafka-cluster.md");
    }

    @Test
    void anInputWithSendersTimestampsThatTarryMayNotChangeStopsTheStart() {
        Map<String, String> settings = permitted(TestKafka.uniqueName());
        kafka.createTopic(settings.get("name") + ".schedules", 2, Map.of());

        assertThatThrownBy(() -> Installation.prepare(kafka.settings(settings)))
                .isInstanceOf(StartupException.class)
                .hasMessageContainingAll("a delay end early", "--add-config message.timestamp.type=LogAppendTime");
    }

    @Test
    void topicsMadeFromTheManualsTablePassTheCheckAndDeliverWithNoRightToCreateOrAlter() {
        Map<String, String> login = permitted(TestKafka.uniqueName());
        String name = login.get("name");
        revoke(acl(ResourceType.TOPIC, name, PatternType.PREFIXED, "Create"));
        ManualTopics.create(kafka, name);
        kafka.createTopic(name + ".route.r", 1, Map.of());
        Settings settings = kafka.settings(login);

        assertThat(problems(settings)).isEmpty();
        try (EngineLifecycle engine = EngineLifecycle.start(settings, new SimpleMeterRegistry())) {
            kafka.send(engine.installation().names().schedules(), "id", "v", "tarry-route", "r", "tarry-delay", "1ms");
            assertThat(TestKafka.values(kafka.read(name + ".route.r", 1))).containsExactly("v");
        }
    }

    @Test
    void theCheckAndTheStartNameTheSameProblemsAllAtOnceAndChangeNothing() {
        Map<String, String> login = permitted(TestKafka.uniqueName());
        String name = login.get("name");
        String source = name + "-source";
        kafka.createTopic(name + ".schedules", 2, Map.of());
        kafka.createTopic(name + ".internal", 3, Map.of("message.timestamp.type", "LogAppendTime"));
        kafka.createTopic(name + "-schedules-changelog", 2, Map.of());
        kafka.createTopic(source, 1, Map.of("retention.ms", "60000"));
        deny(name + ".internal", "Write");
        deny(name + ".connections", "Create");
        revoke(acl(ResourceType.GROUP, name, PatternType.PREFIXED, "Read"));
        revoke(acl(ResourceType.TRANSACTIONAL_ID, name, PatternType.PREFIXED, "Write"));
        Settings settings = kafka.settings(login)
                .with("delay.topics", source + ":late:2m, a:" + name + ".events:1s")
                .with("input.etf1.topics", "old")
                .with("input.sky.topics", "old, " + name + ".schedules");

        List<String> problems = problems(settings);

        List<String> expected = List.of(
                ".schedules keeps its senders' timestamps",
                ".internal has 3",
                ".internal takes records of 1048588 bytes",
                "-changelog has cleanup.policy=delete",
                "-changelog takes records of 1048588 bytes",
                ".internal needs Read and Write",
                "create the topic " + name + ".connections",
                "use the group",
                "use transactional ids",
                "Raise its retention.ms",
                ".events, which is one of Tarry's or Kafka's own",
                "old is in both",
                "input.sky.topics names");
        assertThat(String.join("\n", problems)).contains(expected);
        assertThat(problems).hasSameSizeAs(expected);
        assertThatThrownBy(() -> EngineLifecycle.start(settings, new SimpleMeterRegistry()))
                .isInstanceOf(StartupException.class)
                .hasMessage("13 problems keep Tarry from starting:\n- " + String.join("\n- ", problems));
        assertThat(kafka.exists(name + ".dead-letters")).isFalse();
    }

    private static List<String> problems(Settings settings) {
        return ClusterCheck.run(settings, MirroredTopicsCheck::require).stream()
                .filter(finding -> finding.level() == ClusterCheck.Level.PROBLEM)
                .map(ClusterCheck.Finding::text)
                .toList();
    }

    private EngineFixture installation(String usersTopic) {
        kafka.createTopic(usersTopic, 1, Map.of());
        return new EngineFixture(kafka, permitted(usersTopic), "topic:" + usersTopic, RouteOutageScenario.BYSTANDER);
    }

    /** Grants a new installation what the manual lists, and returns its settings. */
    private Map<String, String> permitted(String usersTopic) {
        String name = TestKafka.uniqueName();
        List<AclBinding> acls = new ArrayList<>();
        for (Matcher row = ROW.matcher(ManualTopics.manual()); row.find(); ) {
            ResourceType type = ResourceType.fromString(snake(row.group(1)));
            boolean own = row.group(2).startsWith("prefix");
            for (String operation : row.group(3).split(", ")) {
                acls.add(acl(
                        type, own ? name : usersTopic, own ? PatternType.PREFIXED : PatternType.LITERAL, operation));
            }
        }
        assertThat(acls).isNotEmpty();
        grant(acls);
        Map<String, String> settings = SecuredBroker.plainLogin("kafka.", "tarry", "tarry-secret");
        settings.put("name", name);
        return settings;
    }

    private void grant(List<AclBinding> acls) {
        TestKafka.get(kafka.admin().createAcls(acls).all());
        soon().until(() -> TestKafka.get(
                        kafka.admin().describeAcls(AclBindingFilter.ANY).values())
                .containsAll(acls));
    }

    private void setPaused(EngineFixture fixture, Instance instance, String route, @Nullable String value) {
        ControlRecord control = new ControlRecord(new Route(route), RouteControl.Field.PAUSED, value);
        kafka.send(new ProducerRecord<>(fixture.names.controls(), control.keyBytes(), control.valueBytes()));
        assertThat(instance.engine().controls().awaitCurrent(TestKafka.WAIT)).isTrue();
    }

    private AclBinding deny(String topic, String operation) {
        AclBinding denial = new AclBinding(
                new ResourcePattern(ResourceType.TOPIC, topic, PatternType.LITERAL),
                new AccessControlEntry("User:tarry", "*", AclOperation.fromString(operation), AclPermissionType.DENY));
        grant(List.of(denial));
        return denial;
    }

    private void revoke(AclBinding acl) {
        TestKafka.get(kafka.admin().deleteAcls(List.of(acl.toFilter())).all());
        soon().until(() -> TestKafka.get(
                        kafka.admin().describeAcls(acl.toFilter()).values())
                .isEmpty());
    }

    private static AclBinding acl(ResourceType type, String name, PatternType pattern, String operation) {
        return new AclBinding(
                new ResourcePattern(type, name, pattern),
                new AccessControlEntry(
                        "User:tarry", "*", AclOperation.fromString(snake(operation)), AclPermissionType.ALLOW));
    }

    private static String snake(String camel) {
        return camel.replaceAll("(?<=.)([A-Z])", "_$1");
    }
}
