package dev.tarry.bridge;

import static dev.tarry.bridge.BridgeFixture.await;
import static dev.tarry.fixtures.WebhookEndpoint.reply;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.access.TestCertificate;
import dev.tarry.cli.server.ServerProcess;
import dev.tarry.config.Settings;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.fixtures.WebhookEndpoint;
import dev.tarry.fixtures.WebhookEndpoint.Call;
import dev.tarry.http.ApiCaller;
import dev.tarry.http.TestAuthority;
import dev.tarry.schedule.Route;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

/** One engine and one bridge, with a webhook for each test. Each has its route's name as its label. */
class WebhookIT extends WebhookFixture {
    private static final String OTHER_SECRET = "whsec_" + Base64.getEncoder().encodeToString(new byte[32]);
    private static final AtomicInteger DOWN_STATUS = new AtomicInteger(503);
    private static final AtomicInteger HELD_STATUS = new AtomicInteger(410);
    private static final List<String> HOSTILE =
            List.of("hung", "endless", "huge", "garbage", "refused", "untrusted", "misnamed", "redirect");

    private static ApiCaller api;

    @BeforeAll
    static void start() throws Exception {
        add("signed", (call, out) -> reply(out, 204), "headers.file", file("X-Fixed: kept"));
        add(
                "steered",
                (call, out) -> reply(out, 200),
                "headers",
                "x-*, h*, webhook-*, *-encoding, authorization",
                "headers.file",
                file("\uFEFFAuthorization: Bearer fixed\r\n"));
        add(
                "flaky",
                (call, out) -> reply(
                        out,
                        call.header("tarry-id").equals("third")
                                        && call.header("tarry-attempt").equals("3")
                                ? 200
                                : 500),
                "retries",
                "50ms,50ms");
        add("later", (call, out) -> reply(out, 429, "Retry-After: 1800"), "retries", "50ms");
        add("down", (call, out) -> reply(out, DOWN_STATUS.get()), "retries", "200ms", "max.in.flight", "4");
        add("held", (call, out) -> reply(out, HELD_STATUS.get()), "max.in.flight", "1");
        add("waiting", (call, out) -> {}, "max.in.flight", "1", "timeout", "10m");
        add("stale", (call, out) -> reply(out, 410), "retries", "50ms");
        add("picky", (call, out) -> reply(out, call.header("tarry-id").equals("bad") ? 410 : 200), "retries", "none");
        add(
                "slow",
                (call, out) -> {
                    Thread.sleep(500);
                    reply(out, 200);
                },
                "max.in.flight",
                "1");
        add("gone", (call, out) -> reply(out, 410), "max.in.flight", "1");
        add(
                "closing",
                (call, out) -> {
                    reply(out, 200);
                    out.close();
                },
                "retries",
                "none",
                "max.in.flight",
                "1");
        addHostile();
        tarry = STARTED.add(new BridgeFixture(SETTINGS));
        ServerProcess engine = STARTED.add(new ServerProcess(Settings.of(tarry.settings)));
        engine.startEngineAlone();
        engine.awaitReady();
        api = new ApiCaller("http://" + tarry.settings.get("http.bind"), Optional.empty());
        bridge = tarry.bridge(Map.of());
    }

    @AfterAll
    static void stop() {
        STARTED.close();
    }

    @Test
    void theOfficialVerifierAcceptsRequestsThroughARotationOverOneConnection() throws Exception {
        Path secret = Path.of(SETTINGS.get("webhooks.signed.secret.file"));
        Call before = callWithSignatures(1);
        Files.writeString(Path.of(SETTINGS.get("webhooks.signed.headers.file")), "a wrong file stops no rotation");
        Files.writeString(secret, "\uFEFF# both\r\n" + WebhookEndpoint.SECRET + "\r\n\r\n" + OTHER_SECRET + "\r\n");
        Call during = callWithSignatures(2);
        Files.writeString(secret, OTHER_SECRET);
        Call after = callWithSignatures(1);

        Files.writeString(Path.of(SETTINGS.get("webhooks.signed.headers.file")), "");

        assertThat(after.header("x-fixed")).isEqualTo("kept");
        verify(WebhookEndpoint.SECRET, before);
        verify(WebhookEndpoint.SECRET, during);
        verify(OTHER_SECRET, during);
        verify(OTHER_SECRET, after);
        assertThatThrownBy(() -> verify(WebhookEndpoint.SECRET, after)).hasMessageContaining("No matching signature");
        assertThat(ENDPOINTS.get("signed").connections.get()).isLessThanOrEqualTo(2);
    }

    @Test
    void aRecordCannotSteerTheRequest() throws Exception {
        schedule(
                "steered",
                "a b\u00e9",
                "Host",
                "elsewhere",
                "Transfer-Encoding",
                "chunked",
                "Webhook-Id",
                "mine",
                "Authorization",
                "mine",
                "Cookie",
                "mine",
                "X-Note",
                "one\r\nX-Injected: two",
                "x-bad name",
                "v",
                "Content-Type",
                "text/plain; charset=utf-8",
                "ce_type",
                "a \"b\"",
                "traceparent",
                "t");
        Call call = awaitCalls("steered", 1).get(0);

        assertThat(call.line()).isEqualTo("POST /hook HTTP/1.1");
        assertThat(call.headers())
                .containsOnlyKeys(
                        "host",
                        "user-agent",
                        "content-type",
                        "content-length",
                        "authorization",
                        "x-note",
                        "ce-type",
                        "traceparent",
                        "tarry-id",
                        "tarry-route",
                        "tarry-due-at",
                        "tarry-attempt",
                        "webhook-id",
                        "webhook-timestamp",
                        "webhook-signature");
        assertThat(Stream.of("host", "authorization", "x-note", "content-type", "ce-type", "tarry-id")
                        .map(call::header))
                .containsExactly(
                        "127.0.0.1:" + ENDPOINTS.get("steered").port(),
                        "Bearer fixed",
                        "one%0D%0AX-Injected: two",
                        "text/plain; charset=utf-8",
                        "a%20%22b%22",
                        "a%20b%C3%A9");
        verify(WebhookEndpoint.SECRET, call);

        schedule("steered", "large", "x-large", "v".repeat(20_000));
        assertThat(deadLetter("steered")).startsWith("too-large");
    }

    @Test
    void attemptsShareAnIdAreInTheHistoryAndEndInASuccessOrADeadLetter() {
        List.of("third", "never").forEach(id -> schedule("flaky", id));

        assertThat(deadLetter("flaky")).startsWith("too-many-attempts").contains("3 attempt", "status 500");
        assertThat(awaitCalls("flaky", 6).stream()
                        .map(call -> call.header("webhook-id"))
                        .distinct())
                .hasSize(2);
        api.awaitGet(
                "/v1/routes/flaky/schedules/third/history",
                reply -> reply.json().findValuesAsText("status").equals(List.of("500", "500", "200")));
        assertThat(api.awaitGet(
                                "/v1/routes/flaky",
                                reply ->
                                        reply.json().at("/webhook/last_failure").isTextual())
                        .json()
                        .get("webhook")
                        .toString())
                .contains("/hook", "\"ok\"", "status 500");
    }

    @Test
    void aRetryHeedsRetryAfterAndWaitsInTheEngineWhereItCanBeCancelled() {
        schedule("later", "id");
        JsonNode waiting = api.awaitGet(
                        "/v1/schedules?route=later&state=retrying",
                        reply -> reply.json().path("schedules").size() == 1)
                .json()
                .at("/schedules/0");

        assertThat(waiting.path("due_at").asLong() - waiting.path("fire_at").asLong())
                .isBetween(1_800_000L, 1_830_000L);
        assertThat(api.call("DELETE /v1/routes/later/schedules/id?retries=true&wait=true", "")
                        .json()
                        .path("retrying")
                        .asInt(-1))
                .isZero();
    }

    @Test
    void whatWaitsForAnEndpointThatIsDownUsesNoAttemptsAndProbesTakeTurns() {
        IntStream.range(0, 200).forEach(n -> schedule("down", "id-" + n));
        assertThat(api.awaitGet(
                                "/v1/routes/down",
                                reply -> reply.json().path("state").asText().equals("unavailable"))
                        .json()
                        .path("reason")
                        .asText())
                .contains("status 503");
        int before = CALLS.get("down").size();
        List<Call> probes = awaitCalls("down", before + 2).subList(before, before + 2);
        assertThat(probes.get(0).header("tarry-id")).isNotEqualTo(probes.get(1).header("tarry-id"));
        assertThat(CALLS.get("down")).hasSizeLessThan(50);
        assertThat(bridge.registry()
                        .get("tarry.webhook.available")
                        .tag("webhook", "down")
                        .gauge()
                        .value())
                .isZero();

        DOWN_STATUS.set(200);
        await().until(() -> successes("down") + deadLetters("down").size() == 200);
        assertThat(deadLetters("down")).hasSizeLessThanOrEqualTo(20);
        api.awaitGet(
                "/v1/routes/down", reply -> reply.json().path("state").asText().equals("ok"));
    }

    @Test
    void aPauseAndARateAlsoHoldForWhatWaitsOnTheTopic() {
        tarry.fill("held", 0, 30, "v");
        awaitCalls("held", 1);
        api.call("PATCH /v1/routes/held", "{'paused':true,'rate':'1/h'}");
        // The bridge reads a pause within a second.
        LockSupport.parkNanos(TimeUnit.SECONDS.toNanos(1));
        HELD_STATUS.set(200);
        await().during(Duration.ofSeconds(3)).until(() -> successes("held") == 0);

        api.call("PATCH /v1/routes/held", "{'paused':false}");
        await().during(Duration.ofSeconds(1)).until(() -> successes("held") == 1);
        api.call("PATCH /v1/routes/held", "{'rate':'none'}");
        await().until(() -> successes("held") == 30);
    }

    @Test
    void aDeliveryThatNearsRetentionBecomesADeadLetterThoughAnotherPartitionFillsTheBuffer() {
        tarry.fill("gone", 0, 3_000, "v");
        awaitCalls("gone", 2);
        sendOld(tarry.names.retryTopicOf(new Route("gone")));

        assertThat(deadLetter("gone")).startsWith("route-unavailable").contains("410 Gone");
    }

    @Test
    void soDoThousandsBehindAnEndpointThatIsSlow() {
        tarry.fill("slow", 0, 3_000, "v");
        awaitCalls("slow", 2);
        IntStream.range(0, 3_000).forEach(n -> sendOld(tarry.names.retryTopicOf(new Route("slow"))));

        await().pollInterval(Duration.ofMillis(500))
                .until(() -> deadLetters("slow").size() == 3_000);
    }

    @Test
    void soDoesOneThatGrowsOldInTheBridgeWhileNoRequestEnds() {
        tarry.fill("waiting", 0, 10, "v");
        awaitCalls("waiting", 1);
        long maxAgeMs = Duration.ofDays(7).toMillis() / 10 * 9;
        tarry.kafka.send(new ProducerRecord<>(
                tarry.topic("waiting"), 0, System.currentTimeMillis() - maxAgeMs + 2_000, null, TestKafka.bytes("v")));

        assertThat(deadLetter("waiting")).startsWith("route-unavailable");
    }

    @Test
    void soDoesOneThatProbesKeepPostponing() {
        schedule("stale", "fresh");
        awaitCalls("stale", 1);
        tarry.kafka.send(tarry.topic("stale"), "old", "v", "tarry-id", "old", "tarry-due-at", "" + NEAR_RETENTION_MS);

        assertThat(deadLetter("stale")).startsWith("route-unavailable");
    }

    @Test
    void aDeliveryThatAloneGetsA410UsesUpItsAttempts() {
        schedule("picky", "bad");
        assertThat(deadLetter("picky")).startsWith("too-many-attempts").contains("status 410");

        schedule("picky", "good");
        await().until(() -> successes("picky") == 1);
    }

    @Test
    void aConnectionThatTheEndpointClosesAfterEachAnswerCostsNoAttempt() {
        tarry.fill("closing", 0, 100, "v");

        await().until(() -> successes("closing") == 100);
    }

    @Test
    void noEndpointHoldsUpAnotherRouteOrATcpClient() {
        LineClient client = bridge.connect().register("tcp");
        schedule("stuck", "id");
        awaitCalls("stuck", 1);
        Stream.concat(HOSTILE.stream(), Stream.of("secure", "tcp")).forEach(route -> schedule(route, "id"));

        assertThat(client.delivery().path("id").asText()).isEqualTo("id");
        await().until(() -> Stream.of("secure", "endless", "huge").allMatch(route -> successes(route) == 1));
        assertThat(deadLetter("hung")).contains("no answer within");
        assertThat(deadLetter("garbage")).contains("not valid HTTP").doesNotContain("leaked");
        assertThat(deadLetter("refused")).contains("refused");
        assertThat(deadLetter("redirect")).contains("status 307");
        assertThat(List.of(deadLetter("untrusted"), deadLetter("misnamed")))
                .allMatch(message -> message.contains("certificate"));
        assertThat(CALLS.get("untrusted")).isEmpty();
        assertThat(bridge.registry()
                        .get("tarry.webhook.in.flight")
                        .tag("webhook", "stuck")
                        .gauge()
                        .value())
                .isEqualTo(1);
    }

    private static void addHostile() throws Exception {
        String[] once = {"retries", "none", "timeout", "2s"};
        WebhookEndpoint.Handler hang = (call, out) -> Thread.sleep(600_000);
        add("stuck", hang, "timeout", "10m");
        add("hung", hang, once);
        for (String route : List.of("endless", "huge")) {
            add(
                    route,
                    (call, out) -> {
                        out.write("HTTP/1.1 200 X\r\nContent-Length: 999999999999\r\n\r\n".getBytes(UTF_8));
                        while (true) {
                            out.write(new byte[route.equals("huge") ? 1 << 20 : 1]);
                            Thread.sleep(20);
                        }
                    },
                    once);
        }
        add("garbage", (call, out) -> out.write("leaked\r\n\r\n".getBytes(UTF_8)), once);
        add("redirect", (call, out) -> reply(out, 307, "Location: /other"), once);
        add("refused", hang, once);
        SETTINGS.put("webhooks.refused.url", "http://127.0.0.1:" + Scratch.port());
        TestAuthority authority = new TestAuthority();
        for (String route : List.of("secure", "untrusted", "misnamed")) {
            TestAuthority.Issued issued = authority.issue(30, route.equals("misnamed") ? "other.example" : "localhost");
            ServerSocket socket = TestCertificate.serving(issued.certFile(), issued.keyFile())
                    .getServerSocketFactory()
                    .createServerSocket(0, 10, InetAddress.getLoopbackAddress());
            add(
                    route,
                    socket,
                    (call, out) -> reply(out, 200),
                    "retries",
                    "none",
                    "url",
                    "https://localhost:" + socket.getLocalPort(),
                    "ca.file",
                    route.equals("untrusted") ? "" : authority.root.certFile().toString());
        }
    }
}
