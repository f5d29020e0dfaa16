package dev.tarry.cli;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.MissingNode;
import dev.tarry.http.Trust;
import dev.tarry.schedule.Refusal;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.ConnectException;
import java.net.HttpURLConnection;
import java.net.URI;
import java.net.URISyntaxException;
import java.net.UnknownHostException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.locks.LockSupport;
import javax.net.ssl.HttpsURLConnection;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLSocketFactory;
import org.jspecify.annotations.Nullable;

/** Calls the HTTP API. It uses HttpURLConnection, which unlike HttpClient does not set up TLS before it is needed. */
final class ApiClient {
    private static final Duration PATIENCE = Duration.ofSeconds(30);
    private static final int CONNECT_MS = 5_000;
    private static final int ANSWER_MS = 60_000;

    private final String base;
    private final @Nullable String token;
    private final @Nullable SSLSocketFactory tls;

    record Answer(int status, JsonNode body) {}

    ApiClient(String url, @Nullable String token, @Nullable Path caFile) throws IOException {
        this.base = checked(url);
        this.token = token;
        this.tls = caFile == null ? null : Trust.only(caFile).getSocketFactory();
        if (token != null && token.chars().anyMatch(Character::isISOControl)) {
            throw CliException.usage("the token has a control character in it");
        }
        // The JDK would otherwise repeat a POST whose answer was lost, and so schedule twice.
        System.setProperty("sun.net.http.retryPost", "false");
    }

    /** Waits out a rebalance, since a read is safe to repeat. */
    JsonNode get(String path) {
        long endNanos = System.nanoTime() + PATIENCE.toNanos();
        Answer answer = exchange("GET", path, null, "");
        while (answer.status() == 503 && System.nanoTime() - endNanos < 0) {
            LockSupport.parkNanos(Duration.ofMillis(ThreadLocalRandom.current().nextLong(200, 800))
                    .toNanos());
            answer = exchange("GET", path, null, "");
        }
        return accepted(answer);
    }

    JsonNode post(String path, JsonNode body) {
        return accepted(
                exchange("POST", path, JsonTreeCodec.write(body).getBytes(StandardCharsets.UTF_8), "application/json"));
    }

    JsonNode delete(String path) {
        return accepted(exchange("DELETE", path, null, ""));
    }

    Answer exchange(String method, String path, byte @Nullable [] body, String contentType) {
        try {
            HttpURLConnection call =
                    (HttpURLConnection) URI.create(base + path).toURL().openConnection();
            if (tls != null && call instanceof HttpsURLConnection secure) {
                secure.setSSLSocketFactory(tls);
            }
            call.setRequestMethod(method);
            call.setInstanceFollowRedirects(false);
            call.setConnectTimeout(CONNECT_MS);
            call.setReadTimeout(ANSWER_MS);
            if (token != null) {
                call.setRequestProperty("Authorization", "Bearer " + token);
            }
            if (body != null) {
                call.setRequestProperty("Content-Type", contentType);
                call.setDoOutput(true);
                try (OutputStream out = call.getOutputStream()) {
                    out.write(body);
                }
            }
            int status = call.getResponseCode();
            try (InputStream in = status < 400 ? call.getInputStream() : call.getErrorStream()) {
                boolean isJson = in != null && "application/json".equals(call.getContentType());
                return new Answer(status, isJson ? JsonTreeCodec.read(in) : MissingNode.getInstance());
            }
        } catch (IOException e) {
            throw new CliException(explain(e));
        }
    }

    JsonNode accepted(Answer answer) {
        if (answer.status() / 100 == 2 && answer.body().isObject()) {
            return answer.body();
        }
        if (!answer.body().has("code")) {
            throw new CliException(
                    base + " answered " + answer.status() + ", not as Tarry does; is --url its HTTP API?");
        }
        String message = refusalOf(answer.body()) + (answer.status() == 401 ? " (--token or TARRY_TOKEN)" : "");
        throw answer.status() == 400 ? CliException.usage(message) : new CliException(message);
    }

    static String refusalOf(JsonNode error) {
        return error.path("code").asText() + ": " + error.path("message").asText();
    }

    private String explain(IOException e) {
        if (e instanceof ConnectException) {
            return "nothing answers at " + base + "; start 'tarry standalone', or give --url";
        }
        if (e instanceof UnknownHostException) {
            return "the host of " + base + " is unknown; check --url";
        }
        return "no answer from " + base + " (" + e.getMessage() + ")"
                + (e instanceof SSLException
                        ? "; for a private certificate give --ca-file, and for a server without TLS use http://"
                        : "; check that this is the HTTP API's port, and whether it needs https://");
    }

    private static String checked(String url) {
        String whole = (url.contains("://") ? url : "http://" + url).replaceFirst("/+$", "");
        if (whole.contains("@")) {
            throw CliException.usage("--url may not hold a user or a password; give --token");
        }
        CliException wrong =
                CliException.usage("--url cannot be " + Refusal.quote(url) + "; give one like http://127.0.0.1:7080");
        try {
            URI parsed = new URI(whole);
            if (!whole.matches("(?i)https?://[^?#]+") || parsed.getRawAuthority() == null || parsed.getPort() > 65535) {
                throw wrong;
            }
            return whole;
        } catch (URISyntaxException e) {
            throw wrong;
        }
    }
}
