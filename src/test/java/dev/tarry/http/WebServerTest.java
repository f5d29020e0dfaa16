package dev.tarry.http;

import static dev.tarry.http.RawHttp.statuses;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.access.Tokens;
import dev.tarry.config.Settings;
import dev.tarry.engine.Health;
import dev.tarry.error.Refusal;
import dev.tarry.http.server.Endpoint.Audience;
import dev.tarry.http.server.RequestAuthorizer;
import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import io.netty.handler.codec.http.DefaultHttpHeaders;
import io.netty.handler.codec.http.HttpHeaders;
import java.io.IOException;
import java.util.Map;
import java.util.Optional;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The port by itself, as it is before its engine has started. */
class WebServerTest {
    private final PrometheusMeterRegistry meters = new PrometheusMeterRegistry(PrometheusConfig.DEFAULT);
    private final WebServer web = open("127.0.0.1:0");

    WebServerTest() throws IOException {}

    @AfterEach
    void close() {
        web.close();
    }

    @Test
    void aStartingEngineIsLiveButNotReadyAndPipelinedRequestsAreAnsweredInOrder() throws IOException {
        meters.counter("tarry.things").increment();
        String answers = exchange("GET /metrics HTTP/1.1\r\n\r\nHEAD /health/live HTTP/1.1\r\n\r\n"
                + "GET /health/ready HTTP/1.1\r\n\r\nPOST /v1/schedules HTTP/1.1\r\nContent-Length: 2\r\n\r\n{}"
                + "GET /health/live HTTP/1.0\r\n\r\n");
        assertThat(statuses(answers)).containsExactly("200", "200", "503", "503", "200");
        assertThat(answers).containsSubsequence("tarry_things_total 1", "restoring", "Retry-After", "still starting");
    }

    @Test
    void aBodyOverTheLimitIsRefusedAndTheConnectionGoesOn() throws IOException {
        String body = "x".repeat((8 << 20) + 1);
        String answers = exchange("GET /metrics HTTP/1.1\r\nContent-Length: " + body.length() + "\r\n\r\n" + body
                + "GET /metrics HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n800001\r\n" + body + "\r\n0\r\n\r\n"
                + "GET /health/live HTTP/1.0\r\n\r\n");
        assertThat(statuses(answers)).containsExactly("413", "413", "200");
    }

    @Test
    void whatIsNotHttpIsAnsweredAndClosed() throws IOException {
        assertThat(exchange("{\"kind\":\"ping\"}\r\n\r\n")).contains(" 400 ", "not an HTTP request");
    }

    @Test
    void aPortInUseIsNamedWithItsSetting() {
        String taken = "127.0.0.1:" + web.address().getPort();
        assertThatThrownBy(() -> open(taken)).hasMessageContainingAll(taken, "http.bind");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            Host=localhost:7080 | true
            Host=[::1]:7080 | true
            Host=Tarry.Example:80 | true
            Host=127.0.0.1:7080 Origin=http://127.0.0.1:7080 | true
            Host=127.0.0.1:7080 Origin=https://proxy.example Sec-Fetch-Site=same-origin | true
            Host=127.0.0.1:7080 Origin=http://other.example | false
            Host=127.0.0.1:7080 Origin=http://127.0.0.1:8080 | false
            Host=127.0.0.1:7080 Origin=http://Tarry.Example:8080 | true
            Host=127.0.0.1:7080 Origin=http://tarry.example.other.example | false
            Host=127.0.0.1:7080 Origin=http://tarry.example:8080 Sec-Fetch-Site=same-site | false
            Host=127.0.0.1:7080 Origin=http://localhost:3000 | false
            Host=127.0.0.1:7080 Origin=null | false
            Host=127.0.0.1:7080 Sec-Fetch-Site=same-site | false
            Host=127.0.0.1:7080 Sec-Fetch-Site=cross-site Sec-Fetch-Mode=navigate | false
            Host=rebound.example:7080 Origin=http://rebound.example:7080 Sec-Fetch-Site=same-origin | false
            Host=127.0.0.1.rebound.example | false
            """)
    void onlyThisSiteUnderItsOwnNamesMayCall(String headers, boolean admitted) {
        assertThat(admits(Map.of("http.hostnames", "tarry.example"), Audience.USERS, headers))
                .isEqualTo(admitted);
    }

    @Test
    void aLinkFromAnotherSiteMayOpenTheConsole() {
        assertThat(admits(Map.of(), Audience.PUBLIC_ASSET, "Sec-Fetch-Site=cross-site Sec-Fetch-Mode=navigate"))
                .isTrue();
    }

    @Test
    void beyondLoopbackWithNoTokensOnlyHealthAndMetricsAreServedUnlessTheUserOptsIn() {
        Map<String, String> wide = Map.of("http.bind", "0.0.0.0:7080");
        assertThat(admits(wide, Audience.PROBE, "Host=any.example")).isTrue();
        assertThat(admits(wide, Audience.PUBLIC_ASSET, "Host=localhost")).isFalse();
        assertThat(admits(wide, Audience.USERS, "Host=localhost")).isFalse();
        assertThat(admits(
                        Map.of("http.bind", "0.0.0.0:7080", "http.allow.anonymous", "true"),
                        Audience.DEAD_LETTER_REPLAYERS,
                        "Host=localhost"))
                .isTrue();
    }

    private static boolean admits(Map<String, String> settings, Audience audience, String pairs) {
        HttpHeaders headers = new DefaultHttpHeaders();
        for (String pair : pairs.split(" ")) {
            headers.add(pair.split("=")[0], pair.split("=")[1]);
        }
        try (Tokens none = Tokens.load(Optional.empty())) {
            new RequestAuthorizer(Settings.of(settings), none).admit(audience, headers);
            return true;
        } catch (Refusal refusal) {
            return false;
        }
    }

    private WebServer open(String bind) throws IOException {
        return WebServer.forEngine(
                Settings.of(Map.of("http.bind", bind)), meters, () -> new Health(true, false, "restoring"));
    }

    private String exchange(String requests) throws IOException {
        try (RawHttp raw = new RawHttp(web.address().getPort())) {
            return raw.exchange(requests);
        }
    }
}
