package dev.tarry.http.cluster;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.http.server.ApiJson;
import dev.tarry.http.server.PercentEncoding;
import dev.tarry.http.server.RequestAuthorizer;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Flow;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import javax.net.ssl.SSLContext;
import org.jspecify.annotations.Nullable;

/** Sends a query to another engine over HTTP, within a limit on time and on the size of the response. */
public final class PeerClient {
    /** The version lets instances of two releases tell that they do not understand each other. */
    public static final String PATH = "/internal/v1/questions";

    private static final Duration RESPONSE_START = Duration.ofSeconds(5);
    private static final Duration WHOLE_CALL = Duration.ofSeconds(10);

    private final String scheme;
    private final HttpClient client;
    private final long maxResponseBytes;

    public PeerClient(Optional<SSLContext> tls, int recordBytes) {
        scheme = tls.isPresent() ? "https://" : "http://";
        HttpClient.Builder builder = HttpClient.newBuilder()
                .version(HttpClient.Version.HTTP_1_1)
                .proxy(HttpClient.Builder.NO_PROXY)
                .connectTimeout(RESPONSE_START);
        tls.ifPresent(builder::sslContext);
        client = builder.build();
        // A page, or one schedule, in which every byte may have been escaped twice.
        maxResponseBytes = Math.max(4L * SchedulePage.MAX_BYTES, 8L * recordBytes + (1 << 20));
    }

    /** @param token the caller's own, which the peer checks again */
    Call send(String peer, JsonNode query, @Nullable String token) {
        try {
            HttpRequest.Builder request = HttpRequest.newBuilder(URI.create(scheme + peer + PATH))
                    .timeout(RESPONSE_START)
                    .POST(HttpRequest.BodyPublishers.ofByteArray(ApiJson.write(query)));
            if (token != null) {
                request.header(RequestAuthorizer.RELAYED_TOKEN, PercentEncoding.encode(token));
            }
            return new Call(peer, client.sendAsync(request.build(), this::boundedBody));
        } catch (IllegalArgumentException e) {
            return new Call(peer, CompletableFuture.failedFuture(e));
        }
    }

    /** Every version of Tarry states the length of its response. */
    private HttpResponse.BodySubscriber<byte[]> boundedBody(HttpResponse.ResponseInfo response) {
        long length = response.headers().firstValueAsLong("Content-Length").orElse(Long.MAX_VALUE);
        return length <= maxResponseBytes
                ? HttpResponse.BodySubscribers.ofByteArray()
                : new RefusedBody("its response has no length, or is over " + maxResponseBytes + " bytes");
    }

    static final class Call {
        private final String peer;
        private final CompletableFuture<HttpResponse<byte[]>> response;
        private final long deadlineNanos = System.nanoTime() + WHOLE_CALL.toNanos();

        private Call(String peer, CompletableFuture<HttpResponse<byte[]>> response) {
            this.peer = peer;
            this.response = response;
        }

        /** The peer's result. Throws {@code unavailable} if there is none. */
        JsonNode await() {
            String problem;
            try {
                HttpResponse<byte[]> done = response.get(deadlineNanos - System.nanoTime(), TimeUnit.NANOSECONDS);
                JsonNode body = ApiJson.read(done.body());
                if (done.statusCode() == 200) {
                    return body;
                }
                problem = body.path("message").asText();
                problem += problem.equals(PeerQuery.UNKNOWN_KIND) ? "; it is of an earlier release, so upgrade it" : "";
            } catch (ExecutionException | TimeoutException | Refusal e) {
                problem = (e.getCause() == null ? e : e.getCause()) + "; if this lasts, check its http.advertised";
            } catch (InterruptedException e) {
                Thread.currentThread().interrupt();
                problem = "this instance is stopping";
            }
            cancel();
            throw new Refusal(
                    ErrorCode.UNAVAILABLE,
                    "the instance at " + peer + " holds part of the answer, and failed: " + problem);
        }

        /** Closes the connection if the response is still coming. */
        void cancel() {
            response.cancel(true);
        }
    }

    private record RefusedBody(String why) implements HttpResponse.BodySubscriber<byte[]> {
        @Override
        public CompletionStage<byte[]> getBody() {
            return CompletableFuture.failedFuture(new IOException(why));
        }

        @Override
        public void onSubscribe(Flow.Subscription subscription) {
            subscription.cancel();
        }

        @Override
        public void onNext(List<ByteBuffer> item) {}

        @Override
        public void onError(Throwable error) {}

        @Override
        public void onComplete() {}
    }
}
