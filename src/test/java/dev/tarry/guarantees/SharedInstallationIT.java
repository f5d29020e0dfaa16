package dev.tarry.guarantees;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.bridge.Bridge;
import dev.tarry.bridge.LineClient;
import dev.tarry.cli.Run;
import dev.tarry.cli.server.ServerProcess;
import dev.tarry.client.ScheduleRequest;
import dev.tarry.client.TarryRecords;
import dev.tarry.config.Settings;
import dev.tarry.engine.MirroredTopicsCheck;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.http.ApiCaller;
import dev.tarry.http.cluster.PeerClient;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.setup.ClusterCheck;
import dev.tarry.topics.setup.Installation;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.apache.kafka.common.acl.AccessControlEntry;
import org.apache.kafka.common.acl.AclBinding;
import org.apache.kafka.common.acl.AclOperation;
import org.apache.kafka.common.acl.AclPermissionType;
import org.apache.kafka.common.errors.TopicAuthorizationException;
import org.apache.kafka.common.resource.PatternType;
import org.apache.kafka.common.resource.ResourcePattern;
import org.apache.kafka.common.resource.ResourceType;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

/**
 * A broker with SCRAM and ACLs, where Tarry's user has only what the output of {@code tarry topics} gives it. The teams
 * {@code shop} and {@code bank} each have an input topic and a token.
 */
class SharedInstallationIT {
    private static final String USER = "o'neil $(team)";
    private static final String[] ADMIN = {"Authorization", "Bearer root-secret"};
    private static final String[] SHOP = {"Authorization", "Bearer shop-secret"};
    private static final String[] BANK = {"Authorization", "Bearer bank-secret"};
    private static final String PAYMENT = "/v1/routes/bank/schedules/order-42";

    private static SecuredBroker broker;
    private static TestKafka kafka;
    private static Settings settings;
    private static TopicNames names;
    private static ServerProcess server;
    private static Bridge bridge;
    private static ApiCaller api;

    @BeforeAll
    static void startFromThePrintedScript() throws Exception {
        broker = new SecuredBroker();
        kafka = broker.kafka;
        Path tokens = Files.writeString(Scratch.folder("access").resolve("tokens.json"), """
                [{"name": "root", "token": "root-secret", "admin": true},
                 {"name": "shop", "token": "shop-secret", "routes": ["shop.*"], "can": ["read", "schedule", "receive", "control"]},
                 {"name": "shop-a", "token": "shop-a-secret", "routes": ["shop.a"], "can": ["read", "control"]},
                 {"name": "bank", "token": "bank-secret", "routes": ["bank", "topic:orders.*"], "can": ["read", "schedule", "control"]}]""");
        Map<String, String> given = kafka.settingsMap(broker.addScramUser(USER));
        given.putAll(Map.of(
                "replication.factor", "1",
                "limits.record.bytes", "2000000",
                "topics.allowed", "orders.*",
                "delay.topics", "clicks:clicks-late:1ms",
                "input.etf1.topics", "old",
                "auth.tokens.file", tokens.toString(),
                "inputs.shop.topic", "shop.in",
                "inputs.shop.routes", "shop.*",
                "inputs.bank.topic", "bank.in",
                "inputs.bank.routes", "bank, topic:orders.*"));
        List.of("orders.due", "clicks", "clicks-late", "old").forEach(topic -> kafka.createTopic(topic, 1, Map.of()));
        settings = Settings.of(given);
        names = new TopicNames(given.get("name"));
        assertThatThrownBy(() -> Installation.prepare(settings)).hasMessageContaining("does not allow");

        List<String> command =
                new ArrayList<>(List.of("topics", "--route=mail", "--route=shop.a", "--route=bank", "--user", USER));
        given.forEach((key, value) -> command.add("--set=" + key + "=" + value));
        Run printed = Run.run(command.toArray(String[]::new));
        assertThat(printed.err())
                .contains("Grant each team Write on its input topic")
                .hasLineCount(1);
        assertThat(printed.out()).doesNotContain("secret", "--operation Create", "--operation Alter");
        KafkaTools.runScript(printed.out(), kafka);
        EngineFixture.soon()
                .untilAsserted(() -> assertThat(ClusterCheck.run(settings, MirroredTopicsCheck::require))
                        .filteredOn(finding -> finding.level() != ClusterCheck.Level.OK)
                        .allMatch(finding -> finding.level() == ClusterCheck.Level.WARNING)
                        .map(ClusterCheck.Finding::text)
                        .satisfiesExactlyInAnyOrder(
                                text -> assertThat(text).contains("cannot be created"),
                                text -> assertThat(text).contains("one broker")));

        server = new ServerProcess(settings);
        server.startEngineAlone();
        server.awaitReady();
        bridge = Bridge.start(settings, new SimpleMeterRegistry());
        api = new ApiCaller("http://" + given.get("http.bind"), Optional.empty());
    }

    @AfterAll
    static void stop() {
        bridge.close();
        server.close();
        broker.close();
    }

    @Test
    void theOutputOfTarryTopicsIsAllThatAFirstStartNeeds() {
        for (String line : List.of(
                "route mail --rate 100/s --history 1d",
                "schedule --route topic:orders.due --in 1ms x",
                "schedule --route mail --id late --at 2020-01-01T00:00Z --expire-after 1s x")) {
            run(line);
        }
        kafka.send("clicks", "k", "v");
        api.awaitGet(
                "/v1/dead-letters?route=mail",
                reply -> !reply.json().path("dead_letters").isEmpty(),
                ADMIN);
        run("dead-letters replay --all --route mail");
        List.of(names.name() + ".route.mail", names.events(), names.replays(), "orders.due", "clicks-late")
                .forEach(topic -> assertThat(kafka.read(topic, 1)).isNotEmpty());
        try (LineClient client = tcp("root-secret").register("mail")) {
            client.send(
                    "{'kind':'nack','receipt':'%s','delay':'1ms'}",
                    client.delivery().path("receipt").asText());
            assertThat(client.delivery().path("attempt").asInt()).isEqualTo(2);
        }
    }

    @Test
    void oneTeamCannotScheduleReplaceChangeCancelReadOrReplayOnAnothersRoutes() {
        try (TestKafka shop = teamUser("shop");
                TestKafka bank = teamUser("bank")) {
            ScheduleRequest payment = ScheduleRequest.to("bank")
                    .id("order-42")
                    .after(Duration.ofHours(1))
                    .payload("secret");
            bank.send(TarryRecords.forInputTopic("bank.in").schedule(payment));
            bank.send("bank.in", "banks-own", "secret", "tarry-route", "bank", "tarry-delay", "never");
            JsonNode before =
                    api.awaitGet(PAYMENT, reply -> reply.status() == 200, BANK).json();

            tryByKafka(shop);
            tryByTcp();
            tryByHttp();
            tryByDeadLetters();

            assertThat(api.call(
                                    "POST /v1/schedules?wait=true",
                                    "{'route_key':'bank','id':'last','delay':0,'payload':'last'}",
                                    BANK)
                            .status())
                    .isEqualTo(202);
            assertThat(TestKafka.values(kafka.read(names.topicOf(new Route("bank")), 1)))
                    .containsExactly("last");
            assertThat(TestKafka.values(kafka.readAll("orders.due"))).doesNotContain("intruder");
            assertThat(api.get(PAYMENT, BANK).json()).isEqualTo(before);
            tryOutcomesByOffset();
        }
    }

    @Test
    void anInputThatTarryMayNoLongerReadStopsNoOtherAndLosesNothing() {
        AclBinding denial = acl(USER, "bank.in", AclOperation.READ, AclPermissionType.DENY);
        TestKafka.get(kafka.admin().createAcls(List.of(denial)).all());
        api.awaitGet(
                "/v1/status",
                reply -> reply.json().at("/inputs/0/problem").asText().contains("Read ACL"),
                BANK);
        kafka.send("bank.in", "waits", "v", "tarry-route", "topic:orders.due", "tarry-delay", "1h");
        kafka.send("shop.in", "goes-on", "v", "tarry-route", "shop.a", "tarry-delay", "1h");
        api.awaitGet("/v1/routes/shop.a/schedules/goes-on", reply -> reply.status() == 200, SHOP);
        assertThat(api.get("/v1/status", SHOP).json().path("inputs").findValuesAsText("label"))
                .containsExactly("shop");

        TestKafka.get(kafka.admin().deleteAcls(List.of(denial.toFilter())).all());
        api.awaitGet("/v1/routes/topic:orders.due/schedules/waits", reply -> reply.status() == 200, BANK);
    }

    private static void tryByKafka(TestKafka shop) {
        for (String topic : List.of(names.schedules(), names.internal(), "bank.in", names.topicOf(new Route("bank")))) {
            assertThatThrownBy(() -> shop.send(topic, "order-42", null))
                    .isInstanceOf(TopicAuthorizationException.class);
        }
        for (String topic :
                List.of(names.changelog(), names.deadLetters(), "bank.in", names.topicOf(new Route("bank")))) {
            assertThatThrownBy(() -> shop.readAll(topic)).isInstanceOf(TopicAuthorizationException.class);
        }
        shop.send("shop.in", "new", "intruder", "tarry-route", "bank", "tarry-delay", "0");
        shop.send("shop.in", "their-topic", "intruder", "tarry-route", "topic:orders.due", "tarry-delay", "0");
        shop.send(
                "shop.in", "order-42", "intruder", "tarry-route", "shop.a", "tarry-route", "bank", "tarry-delay", "0");
        shop.send("shop.in", "order-42", null, "tarry-route", "bank", "tarry-kind", "change", "tarry-delay", "0");
        shop.send("shop.in", "order-42", "{\"kind\":\"cancel\",\"route_key\":\"bank\"}");
        shop.send("shop.in", "order-42", null);
        shop.send("shop.in", "order-42", "v", "tarry-route", "shop.a", "tarry-delay", "1h");
        api.awaitGet("/v1/routes/shop.a/schedules/order-42", reply -> reply.status() == 200, SHOP);
    }

    private static void tryByTcp() {
        try (LineClient client = tcp("shop-secret")) {
            for (String fields :
                    List.of("'kind':'schedule','delay':0", "'kind':'change','delay':0", "'kind':'cancel'")) {
                assertThat(client.ask("{%s,'route_key':'bank','id':'order-42'}", fields)
                                .path("code")
                                .asText())
                        .isEqualTo("forbidden");
            }
            assertThat(client.ask("{'kind':'register','route_key':'bank'}")
                            .path("code")
                            .asText())
                    .isEqualTo("forbidden");
            // This one is for the connection's own route.
            client.ask("{'kind':'cancel','id':'order-42'}");
        }
    }

    private static void tryByHttp() {
        Map.of(
                        "POST /v1/schedules",
                        "{'route_key':'bank','id':'order-42','delay':0}",
                        "PATCH " + PAYMENT,
                        "{'delay':0}",
                        "POST " + PAYMENT + "/fire",
                        "",
                        "DELETE " + PAYMENT,
                        "",
                        "GET " + PAYMENT,
                        "",
                        "GET /v1/schedules?route=bank",
                        "",
                        "GET /v1/routes/bank/deliveries",
                        "",
                        "PATCH /v1/routes/bank",
                        "{'paused':true}")
                .forEach((request, body) -> assertThat(
                                api.call(request, body, SHOP).code())
                        .as(request)
                        .isEqualTo("403 forbidden"));
        assertThat(api.call("POST /v1/schedules", "{'kind':'cancel','id':'order-42'}", SHOP)
                        .code())
                .isEqualTo("400 bad-route");
        assertThat(api.all("/v1/schedules?limit=100", "schedules", SHOP))
                .isNotEmpty()
                .allMatch(row -> row.path("route_key").asText().equals("shop.a"));
    }

    private static void tryByDeadLetters() {
        api.awaitGet(
                "/v1/dead-letters/count", reply -> reply.json().path("total").asInt() == 5, SHOP);
        List<JsonNode> shops = api.all("/v1/dead-letters?limit=100", "dead_letters", SHOP);
        List<JsonNode> banks = api.all("/v1/dead-letters?limit=100", "dead_letters", BANK);
        assertThat(shops)
                .hasSize(5)
                .allMatch(letter -> letter.path("input").asText().equals("shop"));
        assertThat(ApiCaller.ids(banks)).containsExactly("banks-own");
        assertThat(api.all("/v1/dead-letters?limit=100", "dead_letters", "Authorization", "Bearer shop-a-secret"))
                .isEmpty();

        assertThat(replay(banks.get(0), SHOP)).isEqualTo("404 not-found");
        for (JsonNode letter : shops) {
            assertThat(replay(letter, BANK)).isEqualTo("404 not-found");
            assertThat(replay(letter, SHOP)).isEqualTo("403 forbidden");
            assertThat(replay(letter, ADMIN)).isEqualTo("403 forbidden");
        }
        assertThat(api.call("POST /v1/dead-letters/replay", "{'all':true}", SHOP)
                        .json()
                        .path("not_replayable")
                        .asInt())
                .isEqualTo(5);
    }

    /** Engines ask each other for the outcome at an offset, with the caller's token. */
    private static void tryOutcomesByOffset() {
        String query = "{'kind':'outcome','internal':false,'offset':%d,'partitions':[%d]}";
        RecordMetadata at = kafka.send(TestKafka.record(
                names.schedules(),
                TopicNames.home(ByteString.utf8("x"), 2),
                "x",
                "v",
                "tarry-route",
                "bank",
                "tarry-delay",
                "1h"));
        String body = query.formatted(at.offset(), at.partition());
        EngineFixture.soon()
                .until(() -> api.call("POST " + PeerClient.PATH, body, BANK)
                        .json()
                        .toString()
                        .contains("created"));
        assertThat(api.call("POST " + PeerClient.PATH, body, SHOP)
                        .json()
                        .findValue("due_at")
                        .asLong())
                .isZero();
    }

    private static String replay(JsonNode letter, String... token) {
        return api.call(
                        "POST /v1/dead-letters/replay",
                        "{'letters':['" + letter.path("position").asText() + "']}",
                        token)
                .code();
    }

    /** It may write its own input topic, and nothing else. */
    private static TestKafka teamUser(String team) {
        Map<String, String> login = new HashMap<>();
        broker.addScramUser(team).forEach((key, value) -> login.put(key.substring("kafka.".length()), value));
        AclBinding write = acl(team, team + ".in", AclOperation.WRITE, AclPermissionType.ALLOW);
        TestKafka.get(kafka.admin().createAcls(List.of(write)).all());
        EngineFixture.soon()
                .until(() -> !TestKafka.get(
                                kafka.admin().describeAcls(write.toFilter()).values())
                        .isEmpty());
        return new TestKafka(kafka.bootstrapServers(), login);
    }

    private static AclBinding acl(String user, String topic, AclOperation operation, AclPermissionType type) {
        return new AclBinding(
                new ResourcePattern(ResourceType.TOPIC, topic, PatternType.LITERAL),
                new AccessControlEntry("User:" + user, "*", operation, type));
    }

    private static LineClient tcp(String token) {
        LineClient client = LineClient.to(bridge.address());
        assertThat(client.ask("{'kind':'ping','token':'%s'}", token)
                        .path("code")
                        .asText())
                .isEmpty();
        return client;
    }

    private static void run(String line) {
        Run run = Run.run((line + " --token=root-secret --url=" + settings.advertised()).split(" "));
        assertThat(run.status()).as(run.err()).isZero();
    }
}
