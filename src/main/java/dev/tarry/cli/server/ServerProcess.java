package dev.tarry.cli.server;

import dev.tarry.adapter.Adapters;
import dev.tarry.bridge.Bridge;
import dev.tarry.cli.terminal.CliException;
import dev.tarry.config.HostPort;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.config.Version;
import dev.tarry.engine.EngineLifecycle;
import dev.tarry.engine.Health;
import dev.tarry.http.WebServer;
import dev.tarry.kafka.CloseStack;
import dev.tarry.loop.Supervisor;
import dev.tarry.standalone.DelayTopicCreator;
import dev.tarry.standalone.EmbeddedBroker;
import dev.tarry.standby.Follower;
import dev.tarry.topics.StartupException;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.binder.jvm.JvmMemoryMetrics;
import io.micrometer.core.instrument.binder.jvm.JvmThreadMetrics;
import io.micrometer.core.instrument.binder.system.FileDescriptorMetrics;
import io.micrometer.core.instrument.binder.system.ProcessorMetrics;
import io.micrometer.core.instrument.binder.system.UptimeMetrics;
import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The parts of one server process. They stop in the reverse of the order in which they started: the bridge, the API
 * and the adapters first, then the engine, then the broker, and last the port that answers for health.
 */
public final class ServerProcess implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(ServerProcess.class);
    private static final String READY = "ready";
    private static final long READY_POLL_MS = 20;

    private final PrometheusMeterRegistry meters = new PrometheusMeterRegistry(PrometheusConfig.DEFAULT);
    private final CloseStack started = new CloseStack();
    private final List<Supplier<Health>> parts = new CopyOnWriteArrayList<>();
    private final BlockingQueue<String> failures = new LinkedBlockingQueue<>();
    private final List<String> addresses = new ArrayList<>();
    private volatile Health own = new Health(true, false, "starting");
    private Settings settings;

    public ServerProcess(Settings settings) {
        this.settings = settings;
        new JvmMemoryMetrics().bindTo(meters);
        new JvmThreadMetrics().bindTo(meters);
        new FileDescriptorMetrics().bindTo(meters);
        new ProcessorMetrics().bindTo(meters);
        new UptimeMetrics().bindTo(meters);
        Gauge.builder("tarry.build.info", () -> 1)
                .description("Always 1. Its label has the version")
                .tag("version", Version.CURRENT)
                .register(meters);
    }

    /** With the addresses that were really bound. */
    public Settings settings() {
        return settings;
    }

    /** Where the parts listen, for the start-up message. */
    String addresses() {
        return String.join(", ", addresses);
    }

    public void startEngineAlone() throws IOException {
        startEngine(openEnginePort());
    }

    void startBridgeAlone() throws IOException {
        openBridgePort();
        startBridge();
    }

    void startFollower() throws IOException {
        WebServer web = started.add(WebServer.forFollower(settings, meters, this::health));
        addresses.add("health " + scheme() + text(settings.get(SettingKeys.HTTP_BIND), web.address()));
        Follower follower = started.add(Follower.start(settings, meters));
        watch("follower", follower.supervisor());
        parts.add(() -> {
            String notReady = follower.whyNotReady();
            return notReady != null
                    ? new Health(true, false, notReady)
                    : new Health(true, true, Objects.requireNonNullElse(follower.describeProblem(), READY));
        });
    }

    void startStandalone() throws IOException {
        if (settings.namesBrokers()) {
            LOG.warn("standalone runs a broker of its own and ignores kafka.bootstrap.servers."
                    + " To use your Kafka, run 'tarry engine' and 'tarry bridge'");
        }
        settings = settings.withDefault(SettingKeys.PARTITIONS, "2")
                .withDefault(SettingKeys.TOPICS_ALLOWED, "*")
                .withDefault(SettingKeys.HISTORY_RETENTION, "7d");
        WebServer web = openEnginePort();
        try {
            openBridgePort();
        } catch (IOException e) {
            if (settings.isSet(SettingKeys.BRIDGE_HTTP_BIND)) {
                throw e;
            }
            LOG.info("The default bridge.http.bind is taken; http.bind has the same health and metrics");
        }
        EmbeddedBroker broker = started.add(EmbeddedBroker.start(settings));
        settings = settings.with("kafka.bootstrap.servers", broker.bootstrapServers());
        addresses.add("Kafka " + broker.bootstrapServers());
        DelayTopicCreator.createMissing(settings);
        startEngine(web);
        startBridge();
    }

    /** Waits until every part serves. A restore can make that long. */
    public void awaitReady() throws InterruptedException {
        own = new Health(true, true, READY);
        while (!health().ready()) {
            String failure = failures.poll(READY_POLL_MS, TimeUnit.MILLISECONDS);
            if (failure != null) {
                throw new CliException(failure);
            }
        }
    }

    /** Waits until a part stops for good, and says why. */
    CliException awaitFailure() throws InterruptedException {
        return new CliException(failures.take());
    }

    @Override
    public void close() {
        own = new Health(true, false, "stopping");
        parts.clear();
        started.close();
        meters.close();
    }

    private WebServer openEnginePort() throws IOException {
        WebServer web = started.add(WebServer.forEngine(settings, meters, this::health));
        watch("HTTP server", web.supervisor());
        // With port 0, only now is it known what to tell the other engines.
        String address = text(settings.get(SettingKeys.HTTP_BIND), web.address());
        settings = settings.with(SettingKeys.HTTP_BIND, address);
        addresses.add("HTTP " + scheme() + address);
        return web;
    }

    private void openBridgePort() throws IOException {
        WebServer web = started.add(WebServer.forBridge(settings, meters, this::health));
        if (addresses.isEmpty()) {
            addresses.add("health " + scheme() + text(settings.get(SettingKeys.BRIDGE_HTTP_BIND), web.address()));
        }
    }

    private void startEngine(WebServer web) throws IOException {
        EngineLifecycle engine = started.add(EngineLifecycle.start(settings, meters));
        watch("engine", engine.failure());
        parts.add(() -> {
            var health = engine.health();
            return new Health(
                    health.live(), health.ready(), health.detail().equals("running") ? READY : health.detail());
        });
        watch(
                "adapter",
                started.add(Adapters.start(settings, engine.installation(), meters))
                        .supervisor());
        started.add(web.serve(engine));
    }

    private void startBridge() {
        Bridge bridge = started.add(Bridge.start(settings, meters));
        watch("bridge", bridge.supervisor());
        Gauge.builder("tarry.bridge.ready", () -> bridge.ready() ? 1 : 0)
                .description("1 while the bridge is in its group and Kafka answers")
                .register(meters);
        parts.add(() -> {
            boolean ready = bridge.ready();
            return new Health(
                    bridge.live(),
                    ready,
                    ready ? Objects.requireNonNullElse(bridge.describeProblem(), READY) : "the bridge is not serving");
        });
        addresses.add("TCP " + text(settings.get(SettingKeys.BRIDGE_BIND), bridge.address()));
    }

    /** The health of the least healthy part. One that is ready may still have something to report, such as lag. */
    private Health health() {
        Health worst = own;
        for (Supplier<Health> part : parts) {
            Health each = part.get();
            if (worst.detail().equals(READY) || (worst.ready() && !each.ready()) || (worst.live() && !each.live())) {
                worst = each;
            }
        }
        return worst;
    }

    private void watch(String part, Supervisor supervisor) {
        watch(part, supervisor.failure());
        parts.add(() -> {
            String notLive = supervisor.whyNotLive();
            return notLive != null
                    ? new Health(false, false, notLive)
                    : new Health(true, true, Objects.requireNonNullElse(supervisor.describeFailing(), READY));
        });
    }

    @SuppressWarnings("FutureReturnValueIgnored") // The action only logs and queues.
    private void watch(String part, CompletableFuture<Throwable> failure) {
        failure.thenAccept(cause -> {
            if (!(cause instanceof StartupException)) {
                LOG.error("The {} has stopped", part, cause);
            }
            failures.add("the " + part + " has stopped: " + Objects.requireNonNullElse(cause.getMessage(), cause));
        });
    }

    private String scheme() {
        return settings.get(SettingKeys.TLS_CERT_FILE).isPresent() ? "https://" : "http://";
    }

    private static String text(InetSocketAddress asked, InetSocketAddress bound) {
        return HostPort.format(asked.getHostString(), bound.getPort());
    }
}
