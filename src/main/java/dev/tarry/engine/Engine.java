package dev.tarry.engine;

import dev.tarry.config.Keys;
import dev.tarry.config.Settings;
import dev.tarry.engine.catchup.CatchUpMonitor;
import dev.tarry.engine.metrics.ActivePartitions;
import dev.tarry.engine.metrics.EngineMetrics;
import dev.tarry.engine.processor.EngineContext;
import dev.tarry.engine.streams.EngineClientSupplier;
import dev.tarry.engine.streams.MonotonicTime;
import dev.tarry.engine.streams.PacerRegistry;
import dev.tarry.engine.streams.TransactionalIdSelector;
import dev.tarry.store.StateFolders;
import dev.tarry.topics.Installation;
import dev.tarry.topics.KafkaErrors;
import dev.tarry.topics.RouteDirectory;
import dev.tarry.topics.StartupException;
import io.micrometer.core.instrument.MeterRegistry;
import java.time.Clock;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.streams.CloseOptions;
import org.apache.kafka.streams.CloseOptions.GroupMembershipOperation;
import org.apache.kafka.streams.KafkaStreams;

/** A running engine instance. Any number of them may share a {@code name}, and so the work. */
public final class Engine implements AutoCloseable {
    private static final Duration CLOSE_TIMEOUT = Duration.ofSeconds(20);

    /** Longer than any wait that a healthy thread makes while Kafka answers. */
    private static final Duration UNREADY_SILENCE = Duration.ofSeconds(10);

    /** Longer than any wait that a thread makes at all. */
    private static final Duration STUCK_SILENCE = Duration.ofMinutes(5);

    private final Deque<Runnable> closers;
    private final Settings settings;
    private final Installation installation;
    private final RouteDirectory routes;
    private final PacerRegistry pacers;
    private final CatchUpMonitor catchUp;
    private final StreamsFailureHandler failures;
    private final KafkaStreams streams;
    private final Queries queries;

    private Engine(Settings settings, MeterRegistry registry, Clock clock, Deque<Runnable> closers) {
        this.closers = closers;
        this.settings = settings;
        installation = Installation.prepare(settings);
        StreamsSettings streamsSettings = new StreamsSettings(settings, installation);
        routes = RouteDirectory.start(settings, installation);
        closers.push(routes::close);
        ActivePartitions active = new ActivePartitions();
        EngineMetrics metrics = new EngineMetrics(registry, active, clock);
        closers.push(metrics::close);
        catchUp = new CatchUpMonitor(settings, installation, streamsSettings.transactionTimeoutMs(), metrics);
        closers.push(catchUp::close);
        StateFolders folders =
                new StateFolders(SchedulerTopology.changelogOf(installation), metrics.restored::increment);
        closers.push(folders::close);
        pacers = new PacerRegistry(clock, settings.get(Keys.TICK_MS));
        failures = new StreamsFailureHandler(routes, metrics, catchUp::isInContact);
        EngineClientSupplier clients =
                new EngineClientSupplier(pacers, failures, new TransactionalIdSelector(settings));
        routes.whenUnavailable(clients::giveUpOn);
        streams = new KafkaStreams(
                SchedulerTopology.build(new EngineContext(
                        settings, installation, clock, routes, catchUp, folders, pacers, active, metrics)),
                streamsSettings.properties(),
                clients,
                new MonotonicTime());
        closers.push(() -> streams.close(CloseOptions.timeout(CLOSE_TIMEOUT)
                .withGroupMembershipOperation(
                        streamsSettings.leavesGroupOnClose()
                                ? GroupMembershipOperation.LEAVE_GROUP
                                : GroupMembershipOperation.REMAIN_IN_GROUP)));
        queries = new Queries(streams, active, installation.partitions(), settings.advertised());
        streams.setUncaughtExceptionHandler(failures);
        streams.setStateListener((state, before) -> {
            if (state == KafkaStreams.State.ERROR) {
                failures.failure().complete(new StartupException("Kafka Streams failed. The log says why."));
            }
        });
        catchUp.start(() -> streams.state() == KafkaStreams.State.REBALANCING);
        streams.start();
        metrics.gauge(
                "tarry.engine.ready", "1 while this instance is reading and firing", () -> health().ready() ? 1 : 0);
    }

    /**
     * Makes or checks the topics, and starts. It returns before the engine is {@linkplain #awaitReady ready}.
     *
     * @throws StartupException with the cause and the remedy
     */
    public static Engine start(Settings settings, MeterRegistry registry) {
        return start(settings, registry, Clock.systemUTC());
    }

    /**
     * The same on another clock, such as a {@link TestClock}.
     *
     * @param clock decides what is due, and stamps deliveries
     */
    public static Engine start(Settings settings, MeterRegistry registry, Clock clock) {
        Deque<Runnable> closers = new ArrayDeque<>();
        try {
            return new Engine(settings, registry, clock, closers);
        } catch (RuntimeException e) {
            closers.forEach(Runnable::run);
            throw e instanceof KafkaException ? explain(e, settings) : e;
        }
    }

    public Health health() {
        Throwable failure = failures.failure().getNow(null);
        KafkaStreams.State state = streams.state();
        Duration silence = pacers.longestSilence();
        String trouble = failures.trouble();
        if (failure != null) {
            return new Health(false, false, String.valueOf(failure.getMessage()));
        } else if (!state.isRunningOrRebalancing() || !catchUp.isRunning()) {
            return new Health(false, false, "stopped");
        } else if (silence.compareTo(UNREADY_SILENCE) > 0) {
            return new Health(
                    silence.compareTo(STUCK_SILENCE) < 0,
                    false,
                    "a stream thread has been stuck for " + silence.toSeconds() + " s");
        } else if (!catchUp.isInContact()) {
            return new Health(true, false, "Kafka does not answer");
        } else if (state != KafkaStreams.State.RUNNING) {
            return new Health(true, false, "joining the group, or restoring state");
        } else if (trouble != null && queries.hasActivePartitions()) {
            return new Health(true, false, "the last transaction failed: " + trouble);
        }
        long lagSeconds = catchUp.lagMs() / 1_000;
        return new Health(true, true, lagSeconds < 2 ? "running" : "catching up: input is " + lagSeconds + " s behind");
    }

    /** Returns false if the time runs out, the engine stops or the thread is interrupted. */
    public boolean awaitReady(Duration timeout) {
        long startNanos = System.nanoTime();
        Health health = health();
        while (health.live()
                && !health.ready()
                && !Thread.currentThread().isInterrupted()
                && Duration.ofNanos(System.nanoTime() - startNanos).compareTo(timeout) < 0) {
            LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(10));
            health = health();
        }
        return health.ready();
    }

    /** Completes if the engine stops by itself for good. The message gives the cause and the remedy. */
    public CompletableFuture<Throwable> failure() {
        return failures.failure().copy();
    }

    /** @hidden for Tarry's own servers */
    public Settings settings() {
        return settings;
    }

    /** @hidden for Tarry's own servers */
    public Installation installation() {
        return installation;
    }

    /** @hidden for Tarry's own servers */
    public RouteDirectory routes() {
        return routes;
    }

    /** @hidden for Tarry's own servers */
    public Queries queries() {
        return queries;
    }

    /** Commits what is under way, and stops. */
    @Override
    public synchronized void close() {
        while (!closers.isEmpty()) {
            closers.pop().run();
        }
    }

    private static StartupException explain(RuntimeException cause, Settings settings) {
        String message = KafkaErrors.rootMessage(cause);
        if (message.contains("Unable to initialize state")) {
            return new StartupException(
                    "The data folder " + settings.get(Keys.DATA_DIR)
                            + " is in use by another engine. Stop that one, or give this one its own data.dir.",
                    cause);
        }
        return new StartupException("Cannot start the engine: " + message + ".", cause);
    }
}
