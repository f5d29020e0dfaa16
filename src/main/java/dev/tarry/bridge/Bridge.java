package dev.tarry.bridge;

import dev.tarry.access.AllowedHosts;
import dev.tarry.access.Tls;
import dev.tarry.access.Tokens;
import dev.tarry.bridge.common.BridgeContext;
import dev.tarry.bridge.common.BridgeMetrics;
import dev.tarry.bridge.common.ByteBudget;
import dev.tarry.bridge.common.MonotonicClock;
import dev.tarry.bridge.kafka.BridgeGroupMonitor;
import dev.tarry.bridge.kafka.BridgeId;
import dev.tarry.bridge.kafka.ConnectionRouteConsumer;
import dev.tarry.bridge.kafka.OrphanedDeliverySweeper;
import dev.tarry.bridge.kafka.RetryPublisher;
import dev.tarry.bridge.kafka.RetryingLoop;
import dev.tarry.bridge.kafka.RouteConsumer;
import dev.tarry.bridge.tcp.ClientChannelHandler;
import dev.tarry.bridge.tcp.ConnectionAcceptor;
import dev.tarry.bridge.tcp.DeliveryBalancer;
import dev.tarry.bridge.tcp.TcpServer;
import dev.tarry.config.Keys;
import dev.tarry.config.Settings;
import dev.tarry.topics.CommandWriter;
import dev.tarry.topics.Installation;
import dev.tarry.topics.RouteDirectory;
import io.micrometer.core.instrument.MeterRegistry;
import io.netty.channel.EventLoop;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A running bridge. It needs Kafka, and no engine in its own process. */
public final class Bridge implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(Bridge.class);
    private static final long TICK_MS = 50;
    private static final long SWEEP_PAUSE_MS = 200;
    private static final Duration SETTLE_WAIT = Duration.ofSeconds(2);
    private static final Duration REPLY_WAIT = Duration.ofSeconds(3);

    /**
     * What is not worth a setting.
     *
     * @param auditEveryMs how often the offsets of routes with no clients are looked after
     * @param graceMs how long a bridge must be missing before it counts as dead
     */
    record Tuning(long budgetBytes, long auditEveryMs, long graceMs) {
        static Tuning standard() {
            return new Tuning(Math.min(Runtime.getRuntime().maxMemory() / 3, 1L << 30), 60_000, 5000);
        }
    }

    private final CompletableFuture<Throwable> failure = new CompletableFuture<>();
    private final Deque<Runnable> closers;
    private final TcpServer listener;
    private final RouteConsumer routeConsumer;
    private final BridgeGroupMonitor groupMonitor;
    private final RetryPublisher retryPublisher;
    private final DeliveryBalancer balancer;
    private final ConnectionAcceptor acceptor;
    private volatile boolean closed;

    /** Whatever it starts, it first notes in {@code closers}, the last on top. */
    @SuppressWarnings("FutureReturnValueIgnored") // The listener hears of the end of the ticks.
    private Bridge(Settings settings, MeterRegistry registry, Tuning tuning, Deque<Runnable> closers) {
        this.closers = closers;
        ExecutorService handshakes = Executors.newFixedThreadPool(2, new DefaultThreadFactory("tarry-tls", true));
        closers.push(handshakes::shutdown);
        ConnectionAcceptor.Access access = new ConnectionAcceptor.Access(
                AllowedHosts.of(settings.get(Keys.BRIDGE_ALLOWED_HOSTS)),
                Tls.serverContext(settings.get(Keys.TLS_CERT_FILE), settings.get(Keys.TLS_KEY_FILE)),
                handshakes);
        Tokens tokens = Tokens.load(settings.get(Keys.AUTH_TOKENS_FILE));
        closers.push(tokens::close);
        listener = new TcpServer(settings.get(Keys.BRIDGE_BIND));
        closers.push(listener::close);
        Installation installation = Installation.prepare(settings);
        RouteDirectory routes = RouteDirectory.start(settings, installation);
        closers.push(routes::close);
        CommandWriter writer = CommandWriter.start(settings, installation, routes);
        closers.push(writer::close);
        BridgeMetrics metrics = new BridgeMetrics(registry);
        closers.push(metrics::close);

        ByteBudget budget = new ByteBudget(tuning.budgetBytes());
        BridgeContext bridge = new BridgeContext(settings, installation, routes, writer, tokens, budget, metrics);
        BridgeId id = BridgeId.at(listener.address());
        EventLoop loop = listener.loop();
        retryPublisher = new RetryPublisher(bridge, loop);
        OrphanedDeliverySweeper orphans = new OrphanedDeliverySweeper(budget, retryPublisher, tuning.graceMs());
        // It leaves the group last: until then, nobody takes this bridge's connections for ended.
        routeConsumer = new RouteConsumer(bridge, id, orphans);
        closers.push(new RetryingLoop("tarry-relay", routeConsumer, 0, failure)::close);
        ConnectionRouteConsumer ownRoutes = new ConnectionRouteConsumer(bridge, id, retryPublisher);
        closers.push(new RetryingLoop("tarry-own-routes", ownRoutes, 0, failure)::close);
        groupMonitor = new BridgeGroupMonitor(bridge, id, routeConsumer, orphans, tuning.auditEveryMs());
        RetryingLoop sweeper = new RetryingLoop("tarry-housekeeping", groupMonitor, SWEEP_PAUSE_MS, failure);
        closers.push(() -> {
            sweeper.close();
            waitUntil(retryPublisher::isIdle, SETTLE_WAIT);
        });
        balancer = new DeliveryBalancer(routeConsumer, ownRoutes, loop, metrics);
        acceptor = new ConnectionAcceptor(bridge, access, balancer, retryPublisher);

        metrics.gauge("connections", "Open TCP connections", acceptor::count);
        metrics.gauge("routes", "Routes with a client on this bridge", routeConsumer::routes);
        metrics.gauge(
                "ready.queue", "Deliveries that wait for a client", () -> routeConsumer.queued() + ownRoutes.queued());
        metrics.gauge("in.flight", "Deliveries sent and not settled", acceptor::inFlight);
        metrics.gauge("buffered.bytes", "Memory held for clients, of a third of the heap", budget::used);
        tokens.onChange(() -> loop.execute(() -> acceptor.forEach(ClientChannelHandler::checkTokens)));
        loop.scheduleWithFixedDelay(acceptor::tick, TICK_MS, TICK_MS, TimeUnit.MILLISECONDS)
                .addListener(ended -> {
                    if (!closed) {
                        failure.complete(ended.cause());
                    }
                });
        listener.accept(acceptor::admit);
    }

    /**
     * Returns once it takes connections, which may be before it is {@link #ready}.
     *
     * @throws dev.tarry.topics.StartupException if the port or Kafka cannot be used
     * @throws dev.tarry.access.AccessException if the tokens, the certificate or the allowed hosts cannot be
     */
    public static Bridge start(Settings settings, MeterRegistry registry) {
        return start(settings, registry, Tuning.standard());
    }

    static Bridge start(Settings settings, MeterRegistry registry, Tuning tuning) {
        Deque<Runnable> closers = new ArrayDeque<>();
        try {
            return new Bridge(settings, registry, tuning, closers);
        } catch (RuntimeException e) {
            closeAll(closers);
            throw e;
        }
    }

    /** With the real port, if the setting asked for any free one. */
    public InetSocketAddress address() {
        return listener.address();
    }

    /** False once it has stopped for good. Kafka's being away does not make it so. */
    public boolean live() {
        return !failure.isDone() && !closed;
    }

    /** Whether it has joined the other bridges and Kafka answers. */
    public boolean ready() {
        return live() && routeConsumer.hasJoined() && groupMonitor.isKafkaReachable();
    }

    /** Completes if one of its threads dies. It should then be closed. */
    public CompletableFuture<Throwable> failure() {
        return failure;
    }

    /** Stops accepting, gives clients a moment to settle, sends the replies it owes, commits, and leaves the group. */
    @Override
    public synchronized void close() {
        if (closed) {
            return;
        }
        closed = true;
        try {
            listener.stopAccepting();
            onLoop(() -> {
                balancer.stop();
                acceptor.countInFlight();
            });
            waitUntil(() -> acceptor.inFlight() == 0, SETTLE_WAIT);
            onLoop(() -> acceptor.forEach(ClientChannelHandler::finish));
            waitUntil(() -> acceptor.count() == 0, REPLY_WAIT);
        } finally {
            closeAll(closers);
        }
    }

    private void onLoop(Runnable task) {
        listener.loop().submit(task).awaitUninterruptibly(SETTLE_WAIT.toMillis());
    }

    private static void waitUntil(BooleanSupplier condition, Duration most) {
        long deadlineMs = MonotonicClock.nowMs() + most.toMillis();
        while (!condition.getAsBoolean() && MonotonicClock.nowMs() < deadlineMs) {
            LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(5));
        }
    }

    private static void closeAll(Deque<Runnable> closers) {
        while (!closers.isEmpty()) {
            try {
                closers.pop().run();
            } catch (RuntimeException e) {
                LOG.warn("A part of the bridge did not close cleanly", e);
            }
        }
    }
}
