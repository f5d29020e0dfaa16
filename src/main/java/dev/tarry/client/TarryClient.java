package dev.tarry.client;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.error.Refusal;
import dev.tarry.format.CommandJson;
import dev.tarry.loop.MonotonicClock;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Route;
import java.time.Duration;
import java.time.Instant;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import javax.net.ssl.SSLContext;
import org.jspecify.annotations.Nullable;

/**
 * Schedules, cancels and receives through a TCP bridge. It is safe for any thread, and one serves a whole application.
 *
 * <pre>{@code
 * TarryClient tarry = TarryClient.builder("127.0.0.1", 7000).build();
 * tarry.register("billing", delivery -> remind(delivery.id()));
 * tarry.schedule(ScheduleRequest.to("billing").id("order-42").after(Duration.ofMinutes(30))).join();
 * }</pre>
 *
 * <p>It connects in the background, and whenever the connection is lost it connects again, registers its routes and
 * sends what was unanswered, in order and under the same ids. The exception is {@link ScheduleChange#by}.
 * Until it is closed it keeps the JVM running.
 *
 * <p>Futures fail with {@link TarryException}. They complete on the client's own threads, so what follows them must not
 * block. A handler may.
 */
public final class TarryClient implements AutoCloseable {
    private static final long CLOSE_WAIT_MS = 10_000;

    private final PendingRequests requests;
    private final HandlerDispatcher dispatcher;
    private final ReconnectLoop reconnectLoop;

    private TarryClient(ClientOptions options) {
        requests = new PendingRequests(options.requestTimeoutMs());
        dispatcher = new HandlerDispatcher(options, requests);
        reconnectLoop = new ReconnectLoop(options, requests, dispatcher);
        reconnectLoop.start();
    }

    public static Builder builder(String host, int port) {
        return new Builder(host, port);
    }

    /** Completes once Kafka has the schedule. Blocks only while 32 MB of requests are unanswered. */
    public CompletableFuture<Scheduled> schedule(ScheduleRequest request) {
        return send(request::toCommand)
                .thenApply(ack -> new Scheduled(
                        ack.path("route_key").asText(),
                        ack.path("id").asText(),
                        Instant.ofEpochMilli(ack.path("fire_at").asLong())));
    }

    /** Completes once Kafka has the cancel. Cancelling what is not pending is no error. */
    public CompletableFuture<Void> cancel(String route, String id) {
        return send(() -> ScheduleRequest.cancel(Objects.requireNonNull(route), id, false))
                .thenAccept(cancelled -> {});
    }

    /** Like {@link #cancel}, and also ends that id's retries and replays. A delivery that a client has now is not retried. */
    public CompletableFuture<Void> cancelWithRetries(String route, String id) {
        return send(() -> ScheduleRequest.cancel(Objects.requireNonNull(route), id, true))
                .thenAccept(cancelled -> {});
    }

    /** Completes once Kafka has the change. Changing what is not pending is no error. */
    public CompletableFuture<Void> change(ScheduleChange change) {
        return send(change::toCommand).thenAccept(changed -> {});
    }

    /**
     * Receives a route's deliveries until this client is closed, sharing them with the route's other clients. Completes
     * once a bridge has confirmed it, however long it takes to reach one.
     *
     * @throws IllegalStateException if the route has a handler here already
     */
    public CompletableFuture<Void> register(String route, DeliveryHandler handler) {
        try {
            return dispatcher.register(new Route(route), handler);
        } catch (Refusal refusal) {
            return CompletableFuture.failedFuture(new TarryException(refusal));
        }
    }

    /** For a health check. Requests may be made either way. */
    public boolean isConnected() {
        return reconnectLoop.isConnected();
    }

    /** Waits up to ten seconds for handlers and for answers. Requests still unanswered then fail, and deliveries
     * that were not acknowledged come again. */
    @Override
    public void close() {
        long deadlineMs = MonotonicClock.nowMs() + (reconnectLoop.isOwnThread() ? 0 : CLOSE_WAIT_MS);
        try {
            dispatcher.drain(deadlineMs);
            requests.drain(deadlineMs);
            reconnectLoop.flush();
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        } finally {
            reconnectLoop.stop();
        }
    }

    private CompletableFuture<JsonNode> send(Supplier<Command> command) {
        try {
            Command built = command.get();
            boolean repeatable = !(built instanceof Command.Change change && change.byMs() != null);
            return requests.submit(CommandJson.write(built), repeatable, !reconnectLoop.isOwnThread());
        } catch (TarryException refused) {
            return CompletableFuture.failedFuture(refused);
        }
    }

    /** A client's settings. A value out of range throws {@link IllegalArgumentException}. */
    public static final class Builder {
        private static final int IN_FLIGHT_PER_THREAD = 16;
        private static final long DAY_MS = 86_400_000;

        private final String host;
        private final int port;
        private @Nullable String token;
        private @Nullable SSLContext tls;
        private int heartbeatMs = 10_000;
        private long requestTimeoutMs = 60_000;
        private int handlerThreads = 1;
        private @Nullable Integer maxInFlight;
        private int maxUnpackedBytes = 16 << 20;

        private Builder(String host, int port) {
            this.host = Objects.requireNonNull(host);
            this.port = within("port", port, 1, 65_535);
        }

        /** For a bridge that has {@code auth.tokens.file}. */
        public Builder token(String token) {
            this.token = token;
            return this;
        }

        /** Uses TLS, and checks that the certificate is the host's. {@code SSLContext.getDefault()} trusts what the JVM does. */
        public Builder tls(SSLContext context) {
            tls = context;
            return this;
        }

        /** Each side gives the connection up after three silent periods. 10 seconds by default. */
        public Builder heartbeat(Duration period) {
            heartbeatMs = within("heartbeat in ms", period.toMillis(), 100, DAY_MS);
            return this;
        }

        /** How long a schedule or a cancel is tried before it fails with {@code unavailable}. A minute by default. */
        public Builder requestTimeout(Duration timeout) {
            requestTimeoutMs = within("requestTimeout in ms", timeout.toMillis(), 1, DAY_MS);
            return this;
        }

        /** How many handlers run at once. With the default of 1 they run in order of arrival. */
        public Builder handlerThreads(int threads) {
            handlerThreads = within("handlerThreads", threads, 1, 10_000);
            return this;
        }

        /**
         * How many deliveries may be running or waiting here: by default 16 for each handler thread. The bridge's ack
         * timeout runs while they wait, so use fewer for slow handlers.
         */
        public Builder maxInFlight(int deliveries) {
            maxInFlight = within("maxInFlight", deliveries, 1, 1_000_000);
            return this;
        }

        /** A payload that decompresses to more counts as a failed attempt, and reaches no handler. 16 MB by default. */
        public Builder maxUnpackedBytes(int bytes) {
            maxUnpackedBytes = within("maxUnpackedBytes", bytes, 1, 1 << 30);
            return this;
        }

        /** Returns at once, whether or not the bridge is up. */
        public TarryClient build() {
            return new TarryClient(new ClientOptions(
                    host,
                    port,
                    token,
                    tls,
                    heartbeatMs,
                    requestTimeoutMs,
                    handlerThreads,
                    maxInFlight != null ? maxInFlight : IN_FLIGHT_PER_THREAD * handlerThreads,
                    maxUnpackedBytes));
        }

        private static int within(String name, long value, long least, long most) {
            if (value < least || value > most) {
                throw new IllegalArgumentException(name + " is " + value + "; use " + least + " to " + most);
            }
            return (int) value;
        }
    }
}
