package dev.tarry.http;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.config.Keys;
import dev.tarry.config.Settings;
import dev.tarry.engine.Engine;
import dev.tarry.fixtures.TestKafka;
import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;

/** An engine with its HTTP port, and a caller of it. */
final class EngineWithApi implements AutoCloseable {
    final Engine engine;
    final WebServer web;
    final String url;
    private final AutoCloseable api;
    private final HttpClient client;

    record Reply(int status, JsonNode json, HttpResponse<byte[]> raw) {
        String code() {
            return status + " " + json.path("code").asText();
        }
    }

    EngineWithApi(Settings settings) throws IOException {
        PrometheusMeterRegistry meters = new PrometheusMeterRegistry(PrometheusConfig.DEFAULT);
        engine = Engine.start(settings, meters);
        web = WebServer.forEngine(
                settings, meters, () -> new Condition(true, engine.health().ready(), "starting"));
        api = web.serve(engine);
        var certificate = settings.get(Keys.TLS_CERT_FILE);
        HttpClient.Builder builder = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1);
        if (certificate.isPresent()) {
            builder.sslContext(Trust.only(certificate.get()));
        }
        client = builder.build();
        url = (certificate.isPresent() ? "https://localhost:" : "http://127.0.0.1:")
                + web.address().getPort();
        assertThat(engine.awaitReady(TestKafka.WAIT)).isTrue();
    }

    /** The request is {@code METHOD /path}. In the body, single quotes stand for double ones. */
    Reply call(String request, String body, String... headers) {
        String[] methodAndPath = request.split(" ");
        HttpRequest.Builder builder = HttpRequest.newBuilder(URI.create(url + methodAndPath[1]))
                .method(methodAndPath[0], HttpRequest.BodyPublishers.ofString(body.replace('\'', '"'), UTF_8));
        if (headers.length > 0) {
            builder.headers(headers);
        }
        var response = TestKafka.get(client.sendAsync(builder.build(), HttpResponse.BodyHandlers.ofByteArray()));
        boolean json = response.headers().firstValue("Content-Type").orElse("").equals("application/json");
        return new Reply(response.statusCode(), json ? ApiJson.read(response.body()) : ApiJson.object(), response);
    }

    Reply get(String path, String... headers) {
        return call("GET " + path, "", headers);
    }

    Reply awaitGet(String path, Predicate<Reply> done, String... headers) {
        return await().atMost(TestKafka.WAIT)
                .pollDelay(Duration.ZERO)
                .pollInterval(Duration.ofMillis(25))
                .until(() -> get(path, headers), done);
    }

    /** Follows the cursor to its end. The path must have a query. */
    List<JsonNode> all(String path, String field, String... headers) {
        List<JsonNode> items = new ArrayList<>();
        String cursor = "";
        while (cursor != null) {
            Reply page = awaitGet(path + "&cursor=" + cursor, reply -> reply.status() != 503, headers);
            assertThat(page.status()).as("%s", page.json()).isEqualTo(200);
            page.json().path(field).forEach(items::add);
            cursor = page.json().path("cursor").textValue();
        }
        return items;
    }

    static List<String> ids(Iterable<JsonNode> items) {
        List<String> ids = new ArrayList<>();
        items.forEach(item -> ids.add(item.path("id").asText()));
        return ids;
    }

    @Override
    public void close() throws Exception {
        api.close();
        engine.close();
        web.close();
    }
}
