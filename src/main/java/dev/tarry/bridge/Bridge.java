package dev.tarry.bridge;

import dev.tarry.access.BridgeAllowedHosts;
import dev.tarry.access.ServerTls;
import dev.tarry.access.Tokens;
import dev.tarry.access.WebhookCredentials;
import dev.tarry.audit.AuditLog;
import dev.tarry.bridge.common.BridgeMetrics;
import dev.tarry.bridge.common.ByteBudget;
import dev.tarry.bridge.dispatch.DeliveryBalancer;
import dev.tarry.bridge.dispatch.HungClientMonitor;
import dev.tarry.bridge.kafka.BridgeGroupMonitor;
import dev.tarry.bridge.kafka.BridgeId;
import dev.tarry.bridge.kafka.ConnectionRouteConsumer;
import dev.tarry.bridge.kafka.IdleOffsetKeeper;
import dev.tarry.bridge.kafka.OrphanedDeliverySweeper;
import dev.tarry.bridge.kafka.PartitionReaderFactory;
import dev.tarry.bridge.kafka.PrefetchBuffer;
import dev.tarry.bridge.kafka.RetryPublisher;
import dev.tarry.bridge.kafka.RouteConsumer;
import dev.tarry.bridge.tcp.ClientChannelHandler;
import dev.tarry.bridge.tcp.ClientHandlerFactory;
import dev.tarry.bridge.tcp.CommandSubmitter;
import dev.tarry.bridge.tcp.ConnectionAcceptor;
import dev.tarry.bridge.tcp.TcpServer;
import dev.tarry.bridge.webhook.BridgeServices;
import dev.tarry.bridge.webhook.Webhooks;
import dev.tarry.config.FileDescriptorBudget;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.kafka.CloseStack;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.loop.ClockSteps;
import dev.tarry.loop.MonotonicClock;
import dev.tarry.loop.Supervisor;
import dev.tarry.standby.StandbyStatus;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.routes.RouteTopicCache;
import dev.tarry.topics.setup.DurabilityMonitor;
import dev.tarry.topics.setup.Installation;
import dev.tarry.topics.setup.OnDemandAdmin;
import dev.tarry.topics.writer.CommandWriter;
import io.micrometer.core.instrument.MeterRegistry;
import io.netty.channel.EventLoop;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import org.apache.kafka.clients.admin.Admin;
import org.jspecify.annotations.Nullable;

/** A running bridge. It needs Kafka, and no engine in its own process. */
public final class Bridge implements AutoCloseable {
    private static final long TICK_MS = 50;

    private static final Duration SETTLE_WAIT = Duration.ofSeconds(2);
    private static final Duration REPLY_WAIT = Duration.ofSeconds(3);

    /**
     * Values that only tests change.
     *
     * @param auditEveryMs how often the offsets of routes with no clients are committed again
     * @param graceMs how long a bridge must be missing before it counts as dead
     */
    record Tuning(long budgetBytes, long auditEveryMs, long graceMs) {
        static Tuning standard() {
            return new Tuning(Math.min(Runtime.getRuntime().maxMemory() / 3, 1L << 30), 60_000, 5000);
        }
    }

    private final Supervisor supervisor = new Supervisor();
    private final CloseStack resources;
    private final TcpServer server;
    private final RouteConsumer routeConsumer;
    private final BridgeGroupMonitor groupMonitor;
    private final DeliveryBalancer balancer;
    private final ConnectionAcceptor acceptor;
    private final Webhooks webhooks;
    private volatile boolean closed;

    @SuppressWarnings("FutureReturnValueIgnored") // A listener reports it if the ticks end.
    private Bridge(Settings settings, MeterRegistry registry, Tuning tuning, CloseStack resources) {
        this.resources = resources;
        resources.add(ClockSteps.watch(supervisor));
        ExecutorService handshakes = Executors.newFixedThreadPool(2, new DefaultThreadFactory("tarry-tls", true));
        resources.onClose(handshakes::shutdown);
        ConnectionAcceptor.Access access = new ConnectionAcceptor.Access(
                BridgeAllowedHosts.of(settings.get(SettingKeys.BRIDGE_ALLOWED_HOSTS)),
                ServerTls.load(settings),
                handshakes);
        Tokens tokens = resources.add(Tokens.load(settings.get(SettingKeys.AUTH_TOKENS_FILE)));
        tokens.keepReloading(supervisor);
        List<WebhookCredentials> credentials =
                settings.webhooks().stream().map(WebhookCredentials::new).toList();
        server = resources.add(new TcpServer(settings.get(SettingKeys.BRIDGE_BIND)));
        Installation installation = Installation.prepare(settings);
        try (OnDemandAdmin topics = new OnDemandAdmin(settings, installation)) {
            StandbyStatus.requireNoStandby(settings, topics);
        }
        RouteTopicCache routes = resources.add(RouteTopicCache.start(settings, installation, supervisor));
        resources.add(DurabilityMonitor.start(settings, installation, registry, supervisor));
        CommandWriter writer = resources.add(CommandWriter.start(settings, installation, routes, supervisor));
        BridgeMetrics metrics = resources.add(new BridgeMetrics(registry, settings.get(SettingKeys.METRICS_ROUTES)));
        Admin admin = KafkaClients.admin(settings, "bridge");
        resources.onClose(() -> admin.close(Duration.ZERO));
        // An admin client makes one call at a time to a broker, and slow topic lookups must not delay the group's.
        Admin topicAdmin = KafkaClients.admin(settings, "bridge-topics");
        resources.onClose(() -> topicAdmin.close(Duration.ZERO));

        TopicNames names = installation.names();
        ByteBudget budget = new ByteBudget(tuning.budgetBytes());
        int routeBuffer = settings.get(SettingKeys.BRIDGE_ROUTE_BUFFER);
        BridgeId id = BridgeId.at(server.address());
        EventLoop loop = server.loop();
        RetryPublisher retries =
                new RetryPublisher(settings, writer, installation.deadLetterBytes(), budget, metrics, loop);
        OrphanedDeliverySweeper sweeper = new OrphanedDeliverySweeper(budget, retries, tuning.graceMs());
        PartitionReaderFactory readers = new PartitionReaderFactory(settings, names, id, topicAdmin, metrics);
        // It leaves the group last. Until then, no other bridge treats this one's connections as ended.
        routeConsumer = new RouteConsumer(
                readers.inSharedGroup(RouteAssignor.class),
                names,
                routes,
                () -> new PrefetchBuffer(routeBuffer, budget),
                sweeper);
        resources.add(supervisor.loop("tarry-relay", routeConsumer).start());
        ConnectionRouteConsumer connectionRoutes = new ConnectionRouteConsumer(
                readers.inOwnGroup(), names.connections(), id, routeBuffer, budget, retries);
        resources.add(supervisor.loop("tarry-own-routes", connectionRoutes).start());
        resources.onClose(() -> waitUntil(retries::isIdle, SETTLE_WAIT));
        groupMonitor = new BridgeGroupMonitor(
                admin, names, id, sweeper, new IdleOffsetKeeper(admin, routeConsumer, metrics, tuning.auditEveryMs()));
        resources.add(supervisor.loop("tarry-housekeeping", groupMonitor).start());

        HungClientMonitor stalls = new HungClientMonitor(settings, names, routeConsumer, groupMonitor::view);
        balancer = new DeliveryBalancer(routeConsumer, connectionRoutes, stalls, loop, metrics);
        webhooks = resources.add(Webhooks.start(
                settings,
                credentials,
                installation,
                new BridgeServices(loop, balancer, retries, budget, writer, routes, metrics),
                registry,
                supervisor));
        CommandSubmitter submitter = new CommandSubmitter(settings, writer, routes, metrics);
        acceptor = new ConnectionAcceptor(
                access,
                resources.add(FileDescriptorBudget.ofProcess()
                        .openPort("the bridge", settings.get(SettingKeys.BRIDGE_MAX_CONNECTIONS))),
                new ClientHandlerFactory(
                        settings, tokens, new AuditLog(settings, registry), budget, submitter, balancer, retries),
                metrics);

        registerGauges(metrics, connectionRoutes, stalls, budget);
        tokens.onChange(() -> loop.execute(() -> acceptor.forEach(ClientChannelHandler::checkTokens)));
        loop.scheduleWithFixedDelay(this::tick, TICK_MS, TICK_MS, TimeUnit.MILLISECONDS)
                .addListener(ended -> {
                    if (!closed) {
                        supervisor.fail(ended.cause());
                    }
                });
        server.accept(acceptor::admit);
    }

    /**
     * Returns once it takes connections, which may be before it is {@link #ready}.
     *
     * @throws dev.tarry.topics.StartupException if the port or Kafka cannot be used
     * @throws dev.tarry.access.AccessException if the tokens, the certificate or the allowed hosts are invalid
     */
    public static Bridge start(Settings settings, MeterRegistry registry) {
        return start(settings, registry, Tuning.standard());
    }

    static Bridge start(Settings settings, MeterRegistry registry, Tuning tuning) {
        return CloseStack.start(resources -> new Bridge(settings, registry, tuning, resources));
    }

    /** With the real port, if the setting asked for any free one. */
    public InetSocketAddress address() {
        return server.address();
    }

    /** False once it has stopped for good. It stays true while Kafka is unreachable. */
    public boolean live() {
        return supervisor.whyNotLive() == null && !closed;
    }

    /** Whether it has joined the other bridges and Kafka answers. */
    public boolean ready() {
        return live() && routeConsumer.hasJoined() && groupMonitor.isKafkaReachable();
    }

    /** What is wrong with a webhook, or null. */
    public @Nullable String describeProblem() {
        return webhooks.describeProblem();
    }

    /** Completes if one of its threads dies. It should then be closed. */
    public CompletableFuture<Throwable> failure() {
        return supervisor.failure();
    }

    /** Of its background threads. */
    public Supervisor supervisor() {
        return supervisor;
    }

    /** Stops accepting, gives clients a moment to settle, sends the replies it owes, commits, and leaves the group. */
    @Override
    public synchronized void close() {
        if (closed) {
            return;
        }
        closed = true;
        try {
            server.stopAccepting();
            onLoop(() -> {
                balancer.stop();
                acceptor.countInFlight();
            });
            waitUntil(() -> acceptor.inFlight() == 0 && webhooks.areIdle(), SETTLE_WAIT);
            onLoop(() -> acceptor.forEach(ClientChannelHandler::finish));
            waitUntil(() -> acceptor.count() == 0, REPLY_WAIT);
        } finally {
            resources.close();
        }
    }

    private void registerGauges(
            BridgeMetrics metrics,
            ConnectionRouteConsumer connectionRoutes,
            HungClientMonitor stalls,
            ByteBudget budget) {
        metrics.gauge("connections", "Open TCP connections", acceptor::count);
        metrics.gauge("routes", "Routes with a client on this bridge", () -> routeConsumer.routes() + stalls.givenUp());
        metrics.gauge(
                "routes.standby",
                "Routes whose clients here are idle, because other bridges have all the partitions",
                stalls::standingBy);
        metrics.gauge(
                "route.stalled.seconds",
                "The longest time that a route has had deliveries outstanding with none acknowledged",
                stalls::longestStallSeconds);
        metrics.gauge(
                "ready.queue",
                "Deliveries that wait for a client",
                () -> routeConsumer.queued() + connectionRoutes.queued());
        metrics.gauge("in.flight", "Deliveries sent and not settled", acceptor::inFlight);
        metrics.gauge("buffered.bytes", "Memory held for clients, of a third of the heap", budget::used);
    }

    private void tick() {
        acceptor.tick();
        balancer.tick();
    }

    private void onLoop(Runnable task) {
        server.loop().submit(task).awaitUninterruptibly(SETTLE_WAIT.toMillis());
    }

    private static void waitUntil(BooleanSupplier condition, Duration most) {
        long deadlineMs = MonotonicClock.nowMs() + most.toMillis();
        while (!condition.getAsBoolean() && MonotonicClock.nowMs() < deadlineMs) {
            LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(5));
        }
    }
}
