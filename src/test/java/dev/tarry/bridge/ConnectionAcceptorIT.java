package dev.tarry.bridge;

import static dev.tarry.bridge.BridgeFixture.await;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.access.TestCertificate;
import dev.tarry.audit.AuditLog;
import dev.tarry.fixtures.CapturedLog;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.topics.StartupException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class ConnectionAcceptorIT {
    private static final BridgeFixture fixture = new BridgeFixture(Map.of());

    private final Path tokens = Scratch.folder("tokens").resolve("tokens.json");

    @AfterEach
    void stopBridges() {
        fixture.closeBridges();
    }

    @AfterAll
    static void stop() {
        fixture.close();
    }

    @Test
    void aTokenLimitsSchedulingCancellingAndRegisteringAlikeAndThreeWrongOnesEndTheConnection() throws IOException {
        writeTokens("[{'name':'shop','token':'right','routes':['shop.*']}]");
        BridgeFixture.Node node = fixture.bridge(Map.of("auth.tokens.file", tokens.toString()));

        for (String kind : List.of("schedule", "cancel", "register")) {
            LineClient client = node.connect();
            String request = "{'kind':'" + kind + "','id':'x','delay':'1h','route_key':'%s'%s}";
            assertThat(code(client, request, "shop.a", "")).isEqualTo("unauthorized");
            assertThat(code(client, request, "shop.a", ",'token':'wrong'")).isEqualTo("unauthorized");
            assertThat(code(client, request, "bank", ",'token':'right'")).isEqualTo("forbidden");
            assertThat(code(client, request, "shop.a", "")).as("the kept token").isEmpty();
        }
        assertThat(code(node.connect(), "{'kind':'schedule','delay':'1h'}")).isEqualTo("unauthorized");

        LineClient guesser = node.connect();
        guesser.send("{'kind':'ping','token':'guess'}\n".repeat(3) + "{'kind':'ping','token':'right'}");
        assertThat(guesser.rest())
                .extracting(line -> line.path("code").asText())
                .containsExactly("unauthorized", "unauthorized", "unauthorized");
    }

    @Test
    void sendingAndReceivingEachNeedTheirPermissionAndAreAudited() throws IOException {
        String both = "[{'name':'sender','token':'s-secret','routes':['*'],'can':['schedule']},"
                + "{'name':'worker','token':'w-secret','routes':['*'],'can':['%s']}]";
        writeTokens(both.formatted("receive"));
        BridgeFixture.Node node = fixture.bridge(Map.of("auth.tokens.file", tokens.toString()));
        LineClient sender = node.connect();
        LineClient worker = node.connect();

        try (CapturedLog audit = new CapturedLog(AuditLog.LOGGER)) {
            assertThat(code(sender, "{'kind':'register','route_key':'r','token':'s-secret'}"))
                    .isEqualTo("forbidden");
            assertThat(code(sender, "{'kind':'schedule','route_key':'r','id':'a','delay':'1h'}"))
                    .isEmpty();
            assertThat(code(sender, "{'kind':'cancel','route_key':'r','id':'a'}"))
                    .isEmpty();
            assertThat(code(worker, "{'kind':'ping','token':'x-secret'}")).isEqualTo("unauthorized");
            assertThat(code(worker, "{'kind':'register','route_key':'r','token':'w-secret'}"))
                    .isEmpty();
            assertThat(code(worker, "{'kind':'cancel','route_key':'r','id':'a'}"))
                    .isEqualTo("forbidden");
            writeTokens(both.formatted("read"));
            assertThat(worker.rest()).singleElement().asString().contains("lacks the permission receive");

            assertThat(audit.lines())
                    .noneMatch(line -> line.contains("secret"))
                    .map(line -> line.replace("\"", "")
                            .replaceFirst("from:127.0.0.1,via:tcp,", "")
                            .replaceFirst("message:.*,outcome", "outcome"))
                    .containsExactly(
                            "INFO {action:refusal,token:sender,request:register,outcome:forbidden}",
                            "INFO {action:cancel,token:sender,id:a,route_key:r,outcome:accepted}",
                            "INFO {action:refusal,token:null,request:ping,outcome:unauthorized}",
                            "INFO {action:refusal,token:worker,request:cancel,outcome:forbidden}",
                            "INFO {action:refusal,token:worker,request:register,outcome:forbidden}");
        }
    }

    @Test
    void inTheEpochDialectSchedulingDoesNotRegisterATokenThatMayNotReceive() throws IOException {
        writeTokens("[{'token':'sender','routes':['*'],'can':['schedule']}]");
        BridgeFixture.Node node =
                fixture.bridge(Map.of("auth.tokens.file", tokens.toString(), "bridge.dialect", "epoch"));
        LineClient sender = node.connect();

        sender.send("{'route_key':'epoch','delay':'1h','token':'sender'}");
        assertThat(sender.read().has("code")).isFalse();
        sender.send("{'delay':'1h'}");
        assertThat(sender.read().has("code")).isFalse();
        assertThat(fixture.kafka.readAll(fixture.names.schedules()))
                .filteredOn(command -> "epoch".equals(TestKafka.header(command, "tarry-route")))
                .hasSize(2);

        BridgeFixture.await().during(Duration.ofMillis(300)).until(() -> node.gauge("routes") == 0);
    }

    @Test
    void aRefusalNamesNoRouteOutsideTheTokens() throws IOException {
        fixture.fill("shop_eu.orders", 0, 1, "x");
        writeTokens("[{'token':'right','routes':['shop.*']}]");
        LineClient client =
                fixture.bridge(Map.of("auth.tokens.file", tokens.toString())).connect();

        for (String kind : List.of("schedule", "register")) {
            String request = "{'kind':'%s','delay':'1h','route_key':'shop.eu.orders','token':'right'}";
            assertThat(client.ask(request, kind).toString())
                    .contains("bad-route")
                    .doesNotContain("shop_eu");
        }
    }

    @Test
    void aChangedTokenFileAppliesToOpenConnections() throws IOException {
        writeTokens("[{'token':'old','routes':['*']},{'token':'stays','routes':['*']}]");
        BridgeFixture.Node node = fixture.bridge(Map.of("auth.tokens.file", tokens.toString()));
        LineClient receiver = node.connect();
        LineClient sender = node.connect();
        LineClient unaffected = node.connect();
        receiver.ask("{'kind':'register','route_key':'r','token':'old'}");
        receiver.ask("{'kind':'ping','token':'stays'}");
        sender.ask("{'kind':'cancel','route_key':'r','id':'x','token':'old'}");
        unaffected.ask("{'kind':'register','route_key':'r','token':'stays'}");

        writeTokens("[{'token':'new','routes':['*']},{'token':'stays','routes':['*']}]");

        assertThat(receiver.rest()).singleElement().asString().contains("unauthorized");
        assertThat(code(sender, "{'kind':'cancel','route_key':'r','id':'x'}")).isEqualTo("unauthorized");
        assertThat(code(sender, "{'kind':'cancel','route_key':'r','id':'x','token':'new'}"))
                .isEmpty();
        unaffected.sync();
    }

    @Test
    void aHostThatIsNotAllowedIsToldSoAndClosed() {
        BridgeFixture.Node node = fixture.bridge(Map.of("bridge.allowed.hosts", "192.0.2.0/24"));

        assertThat(node.connect().rest()).singleElement().asString().contains("forbidden", "bridge.allowed.hosts");
        assertThat(node.count("connections.refused")).isEqualTo(1);
    }

    @Test
    void aConnectionOverTheLimitIsTurnedAwayUntilThereIsRoomAndATakenPortStopsTheStart() {
        BridgeFixture.Node node = fixture.bridge(Map.of("bridge.max.connections", "1"));
        LineClient first = node.connect();
        first.sync();

        assertThat(node.connect().rest()).singleElement().asString().contains("unavailable");
        first.close();
        await().until(() -> node.gauge("connections") == 0);
        node.connect().sync();
        assertThatThrownBy(() -> fixture.bridge(Map.of("bridge.bind", "127.0.0.1:" + node.port())))
                .isInstanceOf(StartupException.class)
                .hasMessageContaining("bridge.bind");
    }

    @Test
    void withTlsAHalfClosedClientGetsItsRepliesAndAPlainOneGetsNone() throws IOException {
        TestCertificate made = TestCertificate.of("EC");
        BridgeFixture.Node node = fixture.bridge(Map.of(
                "tls.cert.file", made.certFile().toString(),
                "tls.key.file", made.keyFile().toString()));

        try (LineClient secure =
                new LineClient(made.trusting().getSocketFactory().createSocket("127.0.0.1", node.port()))) {
            secure.send("{'kind':'schedule','route_key':'r','id':'x','delay':'1h'}");
            secure.socket().shutdownOutput();
            assertThat(secure.rest()).singleElement().asString().contains("\"ack\"");
        }
        LineClient plain = node.connect();
        plain.send("{'kind':'ping'}");
        assertThat(new String(plain.socket().getInputStream().readAllBytes())).doesNotContain("pong");
    }

    private static String code(LineClient client, String request, Object... arguments) {
        return client.ask(request, arguments).path("code").asText();
    }

    private void writeTokens(String json) throws IOException {
        Path next = Files.writeString(tokens.resolveSibling("next"), json.replace('\'', '"'));
        Files.move(next, tokens, StandardCopyOption.ATOMIC_MOVE);
    }
}
