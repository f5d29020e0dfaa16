package dev.tarry.deploy;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.tarry.fixtures.TestKafka;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.net.Socket;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.ArrayList;
import java.util.List;
import javax.net.ssl.SSLContext;

/** A user of a deployment's HTTP and TCP ports. A server without tokens ignores the one that it sends. */
final class DeploymentClient {
    static final String TOKEN = "a-token-that-only-this-test-knows";

    private final HttpClient http;

    DeploymentClient(SSLContext trust) {
        http = HttpClient.newBuilder()
                .version(HttpClient.Version.HTTP_1_1)
                .sslContext(trust)
                .build();
    }

    /** With no token, as a kubelet or Prometheus asks. Fails unless the answer is 200. */
    String get(String url) throws IOException, InterruptedException {
        return send(HttpRequest.newBuilder(URI.create(url)), 200);
    }

    String send(HttpRequest.Builder request, int status) throws IOException, InterruptedException {
        var response = http.send(request.timeout(TestKafka.WAIT).build(), HttpResponse.BodyHandlers.ofString());
        assertThat(response.statusCode())
                .as(response.uri() + ": " + response.body())
                .isEqualTo(status);
        return response.body();
    }

    static HttpRequest.Builder api(String url) {
        return HttpRequest.newBuilder(URI.create(url)).header("Authorization", "Bearer " + TOKEN);
    }

    /** Registers, schedules and waits for the delivery, and closes the connection. */
    static void assertScheduleGoesThrough(Socket connection) throws IOException {
        try (connection) {
            connection.setSoTimeout((int) TestKafka.WAIT.toMillis());
            String requests = """
                    {"kind":"register","route_key":"tcp","token":"%s"}
                    {"kind":"schedule","id":"task-1","delay":"100ms","payload_base64":"aGk="}
                    """.formatted(TOKEN);
            connection.getOutputStream().write(requests.getBytes(UTF_8));
            BufferedReader lines = new BufferedReader(new InputStreamReader(connection.getInputStream(), UTF_8));
            List<JsonNode> answers = new ArrayList<>();
            for (String kind : List.of("registered", "ack", "delivery")) {
                answers.add(new ObjectMapper().readTree(lines.readLine()));
                assertThat(answers.get(answers.size() - 1).path("kind").asText())
                        .as("%s", answers)
                        .isEqualTo(kind);
            }
            assertThat(answers.get(2).path("payload_base64").asText()).isEqualTo("aGk=");
        }
    }
}
