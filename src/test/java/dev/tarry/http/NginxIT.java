package dev.tarry.http;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import java.io.IOException;
import java.net.URLEncoder;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.BinaryOperator;
import java.util.regex.Pattern;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

/** The API behind nginx, configured as the manual says but for ports and file names. */
class NginxIT {
    private static final List<String> IDS = List.of("x/../victim", "a/b", "..", "//", "100%", "%2F", "why?a=b&c#d +ü");
    private static final BinaryOperator<String> IN_PATH =
            (route, id) -> "/v1/routes/" + encode(route) + "/schedules/" + encode(id);
    private static final BinaryOperator<String> IN_QUERY =
            (route, id) -> "/v1/routes/-/schedule?route=" + encode(route) + "&id=" + encode(id);

    private static EngineWithApi plain;
    private static EngineWithApi secure;
    private static Nginx nginx;
    private static ApiCaller tlsEnded;
    private static ApiCaller tlsPassedThrough;
    private static ApiCaller rewriting;

    @BeforeAll
    static void start() throws IOException {
        TestAuthority.Issued certificate = TestAuthority.selfSigned("localhost");
        plain = new EngineWithApi(TestKafka.shared().settings(Map.of("partitions", "1")));
        secure = new EngineWithApi(
                TestKafka.shared().settings(certificate.settings()).with("partitions", "1"));
        List<String> snippets = Pattern.compile("(?s)```nginx\n(.*?)```")
                .matcher(Files.readString(Path.of("docs/deploying.md")))
                .results()
                .map(block -> block.group(1))
                .toList();
        int[] ports = {Scratch.port(), Scratch.port(), Scratch.port()};
        String server = onLoopback(snippets.get(0), ports[0], plain)
                .replace("/etc/nginx/tarry.crt", certificate.certFile().toString())
                .replace("/etc/nginx/tarry.key", certificate.keyFile().toString());
        nginx = new Nginx(
                server + Nginx.rewritingProxy(ports[2], plain),
                onLoopback(snippets.get(1), ports[1], secure),
                ports[1]);
        Optional<Path> trusted = Optional.of(certificate.certFile());
        tlsEnded = new ApiCaller("https://localhost:" + ports[0] + "/tarry", trusted);
        tlsPassedThrough = new ApiCaller("https://localhost:" + ports[1], trusted);
        rewriting = new ApiCaller("http://127.0.0.1:" + ports[2] + "/tarry", Optional.empty());
    }

    @AfterAll
    static void stop() throws Exception {
        for (AutoCloseable started : new AutoCloseable[] {nginx, plain, secure}) {
            if (started != null) {
                started.close();
            }
        }
    }

    @Test
    void onASubPathWithTlsEndedAtNginxBothFormsNameTheRightSchedule() {
        assertEachIdIsFoundAndCancelled(tlsEnded, "ended/path", IN_PATH);
        assertEachIdIsFoundAndCancelled(tlsEnded, "ended/query", IN_QUERY);
    }

    @Test
    void withTlsPassedThroughBothFormsNameTheRightSchedule() {
        assertEachIdIsFoundAndCancelled(tlsPassedThrough, "passed/path", IN_PATH);
        assertEachIdIsFoundAndCancelled(tlsPassedThrough, "passed/query", IN_QUERY);
    }

    @Test
    void behindAProxyThatRewritesPathsTheQueryFormNamesTheRightSchedule() {
        assertEachIdIsFoundAndCancelled(
                rewriting, "rewritten", (route, id) -> "/v1/routes/" + route + "/schedule?id=" + encode(id));
        assertEachIdIsFoundAndCancelled(rewriting, "y/../rewritten", IN_QUERY);
    }

    @Test
    void theConsoleAndABatchOverNginxsDefaultLimitGetThrough() {
        assertThat(tlsEnded.get("/").status()).isEqualTo(200);
        String line = "{'route_key':'large','delay':'1h','payload':'" + "x".repeat(900_000) + "'}\n";
        assertThat(tlsEnded.call("POST /v1/schedules", line.repeat(2)).status()).isEqualTo(202);
    }

    private static void assertEachIdIsFoundAndCancelled(ApiCaller api, String route, BinaryOperator<String> url) {
        String line = "{'id':'%s','route_key':'" + route + "','delay':'1h'}\n";
        StringBuilder batch = new StringBuilder(line.formatted("victim"));
        IDS.forEach(id -> batch.append(line.formatted(id)));
        assertThat(api.call("POST /v1/schedules", batch.toString()).status()).isEqualTo(202);
        String list = "/v1/schedules?route=" + encode(route);
        api.awaitGet(list, reply -> reply.json().path("schedules").size() == IDS.size() + 1);

        for (String id : IDS) {
            assertThat(api.get(url.apply(route, id)).json().path("id").asText()).isEqualTo(id);
            assertThat(api.call("DELETE " + url.apply(route, id), "").status()).isEqualTo(202);
        }
        api.awaitGet(
                list, reply -> ApiCaller.ids(reply.json().path("schedules")).equals(List.of("victim")));
    }

    private static String onLoopback(String snippet, int port, EngineWithApi engine) {
        assertThat(snippet).containsOnlyOnce("listen ").contains("listen 443").containsOnlyOnce("127.0.0.1:7080");
        return snippet.replace("listen 443", "listen 127.0.0.1:" + port)
                .replace("127.0.0.1:7080", "127.0.0.1:" + engine.web.address().getPort());
    }

    private static String encode(String text) {
        return URLEncoder.encode(text, StandardCharsets.UTF_8)
                .replace("+", "%20")
                .replace(".", "%2E");
    }
}
