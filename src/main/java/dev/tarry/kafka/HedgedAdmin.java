package dev.tarry.kafka;

import static org.apache.kafka.clients.admin.AdminClientConfig.DEFAULT_API_TIMEOUT_MS_CONFIG;
import static org.apache.kafka.clients.admin.AdminClientConfig.REQUEST_TIMEOUT_MS_CONFIG;

import dev.tarry.config.Settings;
import dev.tarry.topics.StartupException;
import java.time.Duration;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.common.KafkaFuture;
import org.apache.kafka.common.errors.InterruptException;
import org.apache.kafka.common.errors.TimeoutException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Blocking admin calls that get an answer both when one broker hangs and when the whole cluster is slow.
 *
 * <p>No single request timeout serves both cases: a short one gives up on every answer of a slow cluster, and a long
 * one waits for a hung broker when another would answer. So a call goes first to a client with a short timeout. After
 * two seconds it is repeated there and also goes to a client with a long timeout, and the first answer counts. A
 * request may therefore reach Kafka several times, or after the call has returned, and must be safe to repeat. Any
 * thread may call.
 */
public final class HedgedAdmin implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(HedgedAdmin.class);

    private static final int SHORT_MS = 2_000;
    private static final int LONG_MS = 60_000;

    /** The limit while no broker has answered anything, which usually means a wrong address or protocol. */
    private static final int FIRST_CONTACT_MS = 20_000;

    private static final long CHECK_EVERY_MS = 100;

    /** After a slow call, both clients are asked at once for this long. */
    private static final long SLOW_PERIOD_NANOS = Duration.ofMinutes(1).toNanos();

    private final Settings settings;
    private final String role;
    private final @Nullable Integer userRequestMs;
    private final @Nullable Integer userCallMs;
    private final Admin shortClient;

    private @Nullable Admin longClient; // Guarded by this, and made on first use.
    private volatile long slowUntilNanos = System.nanoTime();
    private volatile boolean closed;

    /** @param role the end of the clients' {@code client.id} */
    public HedgedAdmin(Settings settings, String role) {
        this.settings = settings;
        this.role = role;
        userRequestMs = userMillis(settings, REQUEST_TIMEOUT_MS_CONFIG);
        userCallMs = userMillis(settings, DEFAULT_API_TIMEOUT_MS_CONFIG);
        shortClient = client(SHORT_MS);
    }

    /**
     * Returns the result, or throws Kafka's own exception.
     *
     * @param action for the log, such as "describe topics"
     * @param request must not set a timeout of its own
     */
    public <T extends @Nullable Object> T call(String action, Function<Admin, KafkaFuture<T>> request) {
        Map<String, KafkaFuture<T>> results = callEach(action, admin -> Map.of(action, request.apply(admin)));
        return KafkaErrors.await(Objects.requireNonNull(results.get(action)));
    }

    /**
     * The same for a call with a result for each key. The futures that it returns are complete.
     *
     * @throws TimeoutException if neither client gets an answer
     */
    public <K, V extends @Nullable Object> Map<K, KafkaFuture<V>> callEach(
            String action, Function<Admin, Map<K, KafkaFuture<V>>> request) {
        long startNanos = System.nanoTime();
        Semaphore finished = new Semaphore(0);
        Attempt<K, V> first = new Attempt<>(request.apply(shortClient), finished);
        Attempt<K, V> second = isSlow() ? onLongClient(request, finished) : null;
        boolean warned = false;
        while (true) {
            awaitProgress(finished);
            boolean firstEnded = first.isDone();
            boolean secondEnded = second != null && second.isDone();
            if (first.isAnswered()) {
                return first.results;
            } else if (second != null && second.isAnswered()) {
                return second.results;
            }
            long waitedMs = TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - startNanos);
            boolean pastUsersLimit = userCallMs != null && firstEnded && second == null;
            if (closed
                    || secondEnded
                    || pastUsersLimit
                    || isOutOfReach(waitedMs)
                    || (second == null && waitedMs >= callLimitMs())) {
                throw new TimeoutException("no answer within " + waitedMs + " ms");
            }
            if (waitedMs >= SHORT_MS) {
                if (!warned && !isSlow()) {
                    log.warn("Kafka has taken over 2 s to {}. Tarry is still waiting.", action);
                }
                warned = true;
                slowUntilNanos = System.nanoTime() + SLOW_PERIOD_NANOS;
                if (second == null) {
                    second = onLongClient(request, finished);
                }
            }
            if (firstEnded) {
                first = new Attempt<>(request.apply(shortClient), finished);
            }
        }
    }

    @Override
    public synchronized void close() {
        closed = true;
        shortClient.close(Duration.ZERO);
        if (longClient != null) {
            longClient.close(Duration.ZERO);
        }
    }

    private boolean isSlow() {
        return System.nanoTime() - slowUntilNanos < 0;
    }

    private int callLimitMs() {
        return userCallMs != null ? userCallMs : LONG_MS;
    }

    private synchronized boolean isOutOfReach(long waitedMs) {
        return userCallMs == null
                && waitedMs >= FIRST_CONTACT_MS
                && !hasHadResponse(shortClient)
                && !hasHadResponse(longClient);
    }

    /** Null if that client cannot be made now, as while the brokers' names do not resolve. The first one carries on. */
    private <K, V extends @Nullable Object> @Nullable Attempt<K, V> onLongClient(
            Function<Admin, Map<K, KafkaFuture<V>>> request, Semaphore finished) {
        try {
            return new Attempt<>(request.apply(longClient()), finished);
        } catch (StartupException e) {
            log.debug("Cannot make a second admin client yet", e);
            return null;
        }
    }

    private synchronized Admin longClient() {
        if (closed) {
            throw new TimeoutException("the admin client is closed");
        }
        if (longClient == null) {
            longClient = client(LONG_MS);
        }
        return longClient;
    }

    /**
     * Limits the whole call as well as the request, because Kafka's admin client wakes only for a call's deadline. The
     * user's timeouts win, and the client refuses a request timeout that is longer than the call's.
     */
    private Admin client(int timeoutMs) {
        int call = userCallMs != null ? userCallMs : Math.max(timeoutMs, userRequestMs != null ? userRequestMs : 0);
        return KafkaClients.admin(
                settings,
                role,
                Map.of(DEFAULT_API_TIMEOUT_MS_CONFIG, call, REQUEST_TIMEOUT_MS_CONFIG, Math.min(timeoutMs, call)));
    }

    private static boolean hasHadResponse(@Nullable Admin client) {
        return client != null
                && client.metrics().entrySet().stream()
                        .anyMatch(metric -> metric.getKey().name().equals("response-total")
                                && metric.getValue().metricValue() instanceof Number count
                                && count.doubleValue() > 0);
    }

    private static void awaitProgress(Semaphore finished) {
        try {
            if (finished.tryAcquire(CHECK_EVERY_MS, TimeUnit.MILLISECONDS)) {
                finished.drainPermits();
            }
        } catch (InterruptedException e) {
            throw new InterruptException(e);
        }
    }

    private static @Nullable Integer userMillis(Settings settings, String key) {
        Map<String, Object> kafka = settings.kafka();
        String name = kafka.containsKey("admin." + key) ? "admin." + key : key;
        Object given = kafka.get(name);
        try {
            return given == null ? null : Integer.valueOf(given.toString().strip());
        } catch (NumberFormatException e) {
            throw new StartupException("kafka." + name + " must be a number of milliseconds, not " + given + ".", e);
        }
    }

    /** One call on one client. */
    private static final class Attempt<K, V extends @Nullable Object> {
        final Map<K, KafkaFuture<V>> results;
        private final CompletableFuture<Void> done;
        private volatile boolean timedOut;

        @SuppressWarnings("FutureReturnValueIgnored") // The callback only wakes the caller.
        Attempt(Map<K, KafkaFuture<V>> results, Semaphore finished) {
            this.results = results;
            done = CompletableFuture.allOf(results.values().stream()
                    .map(result -> result.toCompletionStage()
                            .handle((value, error) -> noteTimeout(error))
                            .toCompletableFuture())
                    .toArray(CompletableFuture<?>[]::new));
            done.thenRun(finished::release);
        }

        boolean isDone() {
            return done.isDone();
        }

        /** An error from a broker is an answer too. */
        boolean isAnswered() {
            return done.isDone() && !timedOut;
        }

        private boolean noteTimeout(@Nullable Throwable error) {
            if (error != null && (error instanceof TimeoutException || error.getCause() instanceof TimeoutException)) {
                timedOut = true;
            }
            return timedOut;
        }
    }
}
