package dev.tarry.http;

import static dev.tarry.http.RawHttp.statuses;
import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.config.Settings;
import dev.tarry.engine.Health;
import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import java.io.IOException;
import java.net.Socket;
import java.net.SocketTimeoutException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What a caller without a token can and cannot do to a port that has tokens. */
class HttpPortTest {
    private static final String LAST = "GET /health/live HTTP/1.0\r\n\r\n";

    private volatile String detail = "running";
    private final WebServer web = WebServer.forEngine(
            Settings.of(Map.of(
                    "http.bind",
                    "127.0.0.1:0",
                    "auth.tokens.file",
                    EnginePair.tokensFile().toString())),
            new PrometheusMeterRegistry(PrometheusConfig.DEFAULT),
            () -> new Health(true, true, detail));
    private final RawHttp raw = new RawHttp(web.address().getPort());

    HttpPortTest() throws IOException {}

    @AfterEach
    void close() throws IOException {
        raw.close();
        web.close();
    }

    @Test
    void anyNumberOfPipelinedRequestsIsAnswered() throws IOException {
        assertThat(statuses(raw.exchange("GET /metrics HTTP/1.1\r\n\r\n".repeat(1000) + LAST)))
                .hasSize(1001)
                .containsOnly("200");
    }

    @Test
    void aTargetInAbsoluteFormIsServed() throws IOException {
        assertThat(statuses(raw.exchange("GET HTTP://[::1]:7080/health/live?x=http://y/ HTTP/1.1\r\n\r\n" + LAST)))
                .containsExactly("200", "200");
    }

    @Test
    void idleConnectionsCannotLockOthersOut() throws IOException {
        Socket oldest = raw.send("");
        for (int i = 1; i < 2048; i++) {
            raw.send("");
        }
        assertThat(statuses(raw.exchange(LAST))).containsExactly("200");
        assertThat(oldest.getInputStream().read()).isEqualTo(-1);
    }

    @Test
    void unfinishedHeadersShareABudgetAndTheLargestAreClosedFirst() throws IOException {
        Socket ordinary = raw.send("GET /health/live HTTP/1.1\r\nHost: localhost\r\n");
        List<Socket> large = new ArrayList<>();
        for (int i = 0; i < 30; i++) {
            // 30 kB on the wire, and a megabyte as objects.
            large.add(raw.send("GET /health/live HTTP/1.1\r\n" + "a:b\r\n".repeat(8000)));
        }
        await().until(() -> large.stream().filter(HttpPortTest::isClosed).count() >= 10);
        ordinary.getOutputStream().write("\r\n".getBytes(US_ASCII));
        assertThat(RawHttp.status(ordinary)).isEqualTo("200");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            the last transaction failed: Not authorized to access topics: [payroll] | the last transaction failed
            cannot describe tarry.route.payroll for 3 s                             | cannot describe
            the route "payroll" is held                                             | the route
            """)
    void healthNamesARouteOrTopicOnlyToAnAdmin(String full, String shown) throws IOException {
        detail = full;
        String request = "GET /health/ready HTTP/1.0\r\nAuthorization: Bearer %s\r\n\r\n";
        for (String token : List.of("", "wrong", "shop-secret")) {
            assertThat(raw.exchange(request.formatted(token)))
                    .contains(" 200 ", "\"" + shown + " (an admin")
                    .doesNotContain("payroll");
        }
        assertThat(raw.exchange(request.formatted("root-secret"))).contains("payroll");
    }

    @Test
    void healthInPlainWordsIsShownToAnyone() throws IOException {
        detail = "joining the group, or restoring state";
        assertThat(raw.exchange(LAST)).contains("\"" + detail + "\"");
    }

    private static boolean isClosed(Socket socket) {
        try {
            socket.setSoTimeout(1);
            return socket.getInputStream().read() < 0;
        } catch (SocketTimeoutException stillOpen) {
            return false;
        } catch (IOException reset) {
            return true;
        }
    }
}
