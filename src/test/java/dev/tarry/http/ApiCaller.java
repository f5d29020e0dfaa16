package dev.tarry.http;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.tarry.access.CommandLineTls;
import dev.tarry.fixtures.TestKafka;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;

/** A client of the HTTP API at one URL. */
public class ApiCaller {
    private static final ObjectMapper JSON = new ObjectMapper();

    final String url;
    private final HttpClient client;

    public record Reply(int status, JsonNode json, HttpResponse<byte[]> raw) {
        public String code() {
            return status + " " + json.path("code").asText();
        }
    }

    public ApiCaller(String url, Optional<Path> trusted) throws IOException {
        this.url = url;
        HttpClient.Builder builder = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1);
        if (trusted.isPresent()) {
            builder.sslContext(CommandLineTls.only(trusted.get()));
        }
        client = builder.build();
    }

    /** The request is {@code METHOD /path}. In the body, single quotes stand for double ones. */
    public Reply call(String request, String body, String... headers) {
        String[] methodAndPath = request.split(" ");
        HttpRequest.Builder builder = HttpRequest.newBuilder(URI.create(url + methodAndPath[1]))
                .method(methodAndPath[0], HttpRequest.BodyPublishers.ofString(body.replace('\'', '"'), UTF_8));
        if (headers.length > 0) {
            builder.headers(headers);
        }
        var response = TestKafka.get(client.sendAsync(builder.build(), HttpResponse.BodyHandlers.ofByteArray()));
        boolean json = response.headers().firstValue("Content-Type").orElse("").equals("application/json");
        try {
            return new Reply(
                    response.statusCode(), json ? JSON.readTree(response.body()) : JSON.createObjectNode(), response);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    public Reply get(String path, String... headers) {
        return call("GET " + path, "", headers);
    }

    public Reply awaitGet(String path, Predicate<Reply> done, String... headers) {
        return await().atMost(TestKafka.WAIT)
                .pollDelay(Duration.ZERO)
                .pollInterval(Duration.ofMillis(25))
                .until(() -> get(path, headers), done);
    }

    /** Follows the cursor to its end. The path must have a query. */
    public List<JsonNode> all(String path, String field, String... headers) {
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

    public static List<String> ids(Iterable<JsonNode> items) {
        List<String> ids = new ArrayList<>();
        items.forEach(item -> ids.add(item.path("id").asText()));
        return ids;
    }
}
