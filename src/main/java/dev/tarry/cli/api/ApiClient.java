package dev.tarry.cli.api;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.MissingNode;
import dev.tarry.access.CommandLineTls;
import dev.tarry.cli.terminal.CliException;
import dev.tarry.cli.terminal.JsonTreeCodec;
import dev.tarry.error.Refusal;
import dev.tarry.http.server.PercentEncoding;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.ConnectException;
import java.net.HttpURLConnection;
import java.net.URI;
import java.net.URISyntaxException;
import java.net.UnknownHostException;
import java.net.http.HttpClient;
import java.net.http.HttpConnectTimeoutException;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.time.Duration;
import java.util.OptionalDouble;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Supplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import javax.net.ssl.HttpsURLConnection;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLHandshakeException;
import javax.net.ssl.SSLSocketFactory;
import org.jspecify.annotations.Nullable;

/** Calls the HTTP API. It uses HttpURLConnection, which unlike HttpClient does not set up TLS before it is needed. */
public final class ApiClient {
    private static final Duration READ_RETRY_TIME = Duration.ofSeconds(30);
    private static final int CONNECT_TIMEOUT_MS = 5_000;
    private static final int READ_TIMEOUT_MS = 60_000;
    private static final int MAX_METRICS_BYTES = 16 << 20;

    private final String base;
    private final @Nullable String token;
    private final @Nullable SSLContext tls;
    private final @Nullable SSLSocketFactory sockets;

    /** @param body missing unless the answer is JSON */
    public record Answer(int status, JsonNode body) {
        /** Whether the engine has no such endpoint, as opposed to no such schedule. */
        public boolean isUnknownPath() {
            return status == 404 && body.path("message").asText().startsWith("there is no path");
        }

        public boolean isUnknownParameter() {
            return status == 400 && body.path("message").asText().startsWith("there is no parameter");
        }

        /** Whether asking again may help. It does not if another engine is too old for the query. */
        boolean mayPass() {
            return status == 503 && !body.path("message").asText().contains("does not know that kind of query");
        }

        /** Whether the engine is of a release that lacks this field of a command. It has then done nothing. */
        public boolean isUnknownField(String name) {
            return status == 400 && body.path("message").asText().startsWith("the field \"" + name + "\" is unknown");
        }
    }

    public ApiClient(String url, @Nullable String token, @Nullable Path caFile) throws IOException {
        this.base = checkedUrl(url);
        this.token = token;
        this.tls = caFile == null ? null : CommandLineTls.only(caFile);
        this.sockets = tls == null ? null : tls.getSocketFactory();
        if (token != null && token.chars().anyMatch(Character::isISOControl)) {
            throw CliException.usage("the token has a control character in it");
        }
        // The JDK would otherwise repeat a POST whose answer was lost, and so schedule twice.
        System.setProperty("sun.net.http.retryPost", "false");
    }

    /** Whether the URL has a path. An engine serves at the root, so a proxy must be rewriting it. */
    public boolean isOnSubPath() {
        return !URI.create(base).getRawPath().isEmpty();
    }

    public JsonNode get(String path) {
        return accepted(send("GET", path));
    }

    /** A GET that is not retried, for a caller that must not wait for a rebalance to end. */
    public Answer getOnce(String path) {
        return exchange("GET", path, null, "");
    }

    /** Sends a request that has no body. A GET is retried during a rebalance, since a read is safe to repeat. */
    public Answer send(String method, String path) {
        long endNanos = System.nanoTime() + READ_RETRY_TIME.toNanos();
        Answer answer = exchange(method, path, null, "");
        while (method.equals("GET") && answer.mayPass() && System.nanoTime() - endNanos < 0) {
            LockSupport.parkNanos(Duration.ofMillis(ThreadLocalRandom.current().nextLong(200, 800))
                    .toNanos());
            answer = exchange(method, path, null, "");
        }
        return answer;
    }

    public Answer post(String path, JsonNode body) {
        return exchange("POST", path, JsonTreeCodec.write(body).getBytes(StandardCharsets.UTF_8), "application/json");
    }

    /**
     * Makes a write, once. If its answer is lost, or does not say whether it was stored, the command ends and says so.
     *
     * @param advice how to find out, as a sentence without its full stop
     */
    public Answer write(Supplier<Answer> request, String advice) {
        String cause;
        try {
            Answer answer = request.get();
            if (answer.status() < 500 || answer.body().path("message").asText().contains("was not stored")) {
                return answer;
            }
            cause = withoutAdvice(problemOf(answer));
        } catch (CliException.NoAnswer lost) {
            cause = String.valueOf(lost.getMessage());
        }
        throw new CliException("the outcome is unknown: " + cause + ". " + advice);
    }

    /** A server says to try again after a write that it could not confirm. That is not safe for every write. */
    public static String withoutAdvice(String message) {
        return message.replaceFirst("[,;.]( so)? try again.*", "");
    }

    /** HttpURLConnection refuses this method, so it alone goes through HttpClient. */
    public Answer patch(String path, JsonNode body) {
        HttpClient.Builder client = HttpClient.newBuilder()
                .version(HttpClient.Version.HTTP_1_1)
                .connectTimeout(Duration.ofMillis(CONNECT_TIMEOUT_MS));
        HttpRequest.Builder request = HttpRequest.newBuilder(URI.create(base + path))
                .timeout(Duration.ofMillis(READ_TIMEOUT_MS))
                .header("Content-Type", "application/json")
                .method("PATCH", HttpRequest.BodyPublishers.ofString(JsonTreeCodec.write(body)));
        if (tls != null) {
            client.sslContext(tls);
        }
        if (token != null) {
            // HttpClient sends only ASCII, and this header takes a token percent-encoded.
            boolean ascii = token.chars().allMatch(c -> c < 0x80);
            request.header(
                    ascii ? "Authorization" : "Tarry-Relayed-Token",
                    ascii ? "Bearer " + token : PercentEncoding.encode(token));
        }
        try {
            HttpResponse<InputStream> response =
                    client.build().send(request.build(), HttpResponse.BodyHandlers.ofInputStream());
            try (InputStream in = response.body()) {
                boolean isJson =
                        response.headers().firstValue("Content-Type").orElse("").startsWith("application/json");
                return new Answer(response.statusCode(), isJson ? JsonTreeCodec.read(in) : MissingNode.getInstance());
            }
        } catch (ConnectException | HttpConnectTimeoutException | SSLHandshakeException e) {
            throw new CliException(explain(e));
        } catch (IOException e) {
            throw new CliException.NoAnswer(explain(e));
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new CliException.NoAnswer("interrupted");
        }
    }

    /** The value of a gauge without labels on the engine's {@code /metrics}, if that can be read. */
    OptionalDouble gauge(String name) {
        try {
            HttpURLConnection call = open("GET", "/metrics");
            call.setRequestProperty("Accept", "text/plain");
            if (call.getResponseCode() != 200) {
                call.disconnect();
                return OptionalDouble.empty();
            }
            try (InputStream in = call.getInputStream()) {
                Matcher line = Pattern.compile("(?m)^" + Pattern.quote(name) + " (\\d+(\\.\\d+)?([eE]-?\\d+)?)$")
                        .matcher(new String(in.readNBytes(MAX_METRICS_BYTES), StandardCharsets.UTF_8));
                return line.find() ? OptionalDouble.of(Double.parseDouble(line.group(1))) : OptionalDouble.empty();
            }
        } catch (IOException e) {
            throw new CliException(explain(e));
        }
    }

    public Answer exchange(String method, String path, byte @Nullable [] body, String contentType) {
        HttpURLConnection call;
        try {
            call = open(method, path);
            call.setRequestProperty("Accept", "application/json");
            if (body != null) {
                call.setRequestProperty("Content-Type", contentType);
                call.setDoOutput(true);
            } else if (method.equals("DELETE")) {
                // Unless it is streamed, the JDK repeats one whose answer was lost, and the second finds nothing.
                call.setDoOutput(true);
                call.setFixedLengthStreamingMode(0);
            }
            call.connect();
        } catch (IOException e) {
            throw new CliException(explain(e));
        }
        try {
            if (call.getDoOutput()) {
                try (OutputStream out = call.getOutputStream()) {
                    out.write(body == null ? new byte[0] : body);
                }
            }
            int status = call.getResponseCode();
            try (InputStream in = status < 400 ? call.getInputStream() : call.getErrorStream()) {
                boolean isJson =
                        in != null && String.valueOf(call.getContentType()).startsWith("application/json");
                return new Answer(status, isJson ? JsonTreeCodec.read(in) : MissingNode.getInstance());
            }
        } catch (IOException e) {
            throw new CliException.NoAnswer(explain(e));
        }
    }

    public JsonNode accepted(Answer answer) {
        if (answer.status() / 100 == 2 && answer.body().isObject()) {
            return answer.body();
        }
        String message = problemOf(answer);
        throw answer.status() == 400 && answer.body().has("code")
                ? CliException.usage(message)
                : new CliException(message);
    }

    private String problemOf(Answer answer) {
        if (answer.status() == 401 && !answer.body().has("code")) {
            // The JDK discards the body of this answer to a streamed request.
            return "unauthorized: the token is missing or wrong (--token or TARRY_TOKEN)";
        } else if (!answer.body().has("code")) {
            return base + " answered " + answer.status() + ", not as Tarry does; "
                    + switch (answer.status()) {
                        case 301, 302, 307, 308 ->
                            "that is a redirect, so give --url its target, perhaps with https://";
                        case 413 -> "a proxy limits the size of a request (client_max_body_size in nginx)";
                        case 502, 503, 504 -> "a proxy probably got no answer from the engine";
                        default -> "is --url its HTTP API?";
                    };
        }
        String message = refusalOf(answer.body()) + (answer.status() == 401 ? " (--token or TARRY_TOKEN)" : "");
        if (answer.isUnknownPath()) {
            message +=
                    ". Check the path in --url, and that a proxy removes it before it passes a request on. An engine of release 0.1 lacks the newer paths";
        }
        return message;
    }

    public static String refusalOf(JsonNode error) {
        return error.path("code").asText() + ": " + error.path("message").asText();
    }

    private HttpURLConnection open(String method, String path) throws IOException {
        HttpURLConnection call =
                (HttpURLConnection) URI.create(base + path).toURL().openConnection();
        if (sockets != null && call instanceof HttpsURLConnection secure) {
            secure.setSSLSocketFactory(sockets);
        }
        call.setRequestMethod(method);
        call.setInstanceFollowRedirects(false);
        call.setConnectTimeout(CONNECT_TIMEOUT_MS);
        call.setReadTimeout(READ_TIMEOUT_MS);
        if (token != null) {
            call.setRequestProperty("Authorization", "Bearer " + token);
        }
        return call;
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

    private static String checkedUrl(String url) {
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
