package dev.tarry.engine;

import dev.tarry.clock.ClockMonitor;
import dev.tarry.clock.ClockSkewGate;
import dev.tarry.clock.EngineClock;
import dev.tarry.clock.SenderTimestamps;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.controls.ClusterRateLimiter;
import dev.tarry.controls.ControlsReader;
import dev.tarry.controls.RouteControl;
import dev.tarry.delay.DelayTopics;
import dev.tarry.engine.catchup.TeamInputStatus;
import dev.tarry.engine.metrics.EngineMetrics;
import dev.tarry.engine.metrics.PendingGauges;
import dev.tarry.engine.metrics.RouteGaugeUpdater;
import dev.tarry.engine.query.ActivePartitions;
import dev.tarry.engine.query.Queries;
import dev.tarry.engine.query.RecentActivity;
import dev.tarry.engine.query.RouteProblems;
import dev.tarry.inputs.TeamInputCopier;
import dev.tarry.inputs.TeamInputMetrics;
import dev.tarry.kafka.CloseStack;
import dev.tarry.kafka.KafkaLibraryCheck;
import dev.tarry.loop.ClockSteps;
import dev.tarry.loop.Supervisor;
import dev.tarry.standby.PromotedCommands;
import dev.tarry.standby.StandbyStatus;
import dev.tarry.topics.routes.RouteTopicCache;
import dev.tarry.topics.setup.DurabilityMonitor;
import dev.tarry.topics.setup.Installation;
import dev.tarry.topics.setup.OnDemandAdmin;
import dev.tarry.topics.setup.OptionalTopics;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tags;
import java.time.Clock;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.LongUnaryOperator;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Starts and stops the parts of one engine. Tarry's servers use it; applications use {@link Engine}, which is supported. */
public final class EngineLifecycle implements AutoCloseable {
    private final Supervisor supervisor = new Supervisor();
    private final CloseStack resources;
    private final Settings settings;
    private final ClockSkewGate clockGate;
    private final ClockMonitor clockMonitor;
    private final SenderTimestamps senderTimestamps;
    private final RouteTopicCache routes;
    private final OnDemandAdmin admin;
    private final OptionalTopics optionalTopics;
    private final ControlsReader controls;
    private final ClusterRateLimiter limiter;
    private final StreamsRunner runner;
    private final Queries queries;
    private final DelayTopics delayTopics;
    private final TeamInputCopier teamInputs;

    private EngineLifecycle(Settings settings, MeterRegistry registry, Clock clock, CloseStack resources) {
        this.resources = resources;
        this.settings = settings;
        resources.add(ClockSteps.watch(supervisor));
        Installation installation = Installation.prepareForEngine(settings, MirroredTopicsCheck::require);
        clockGate = clock instanceof TestClock ? ClockSkewGate.disabled() : ClockSkewGate.create();
        clockMonitor = resources.add(new ClockMonitor(settings, installation, clockGate, supervisor));
        clockMonitor.start();
        Clock corrected = clockGate.correcting(clock);
        delayTopics = resources.add(DelayTopics.start(settings, registry, clockGate, supervisor));
        routes = resources.add(RouteTopicCache.start(settings, installation, supervisor));
        resources.add(DurabilityMonitor.start(settings, installation, registry, supervisor));
        admin = resources.add(new OnDemandAdmin(settings, installation));
        optionalTopics = new OptionalTopics(settings, installation, admin);
        controls =
                resources.add(new ControlsReader(settings, installation, optionalTopics, routes, registry, supervisor));
        controls.start();
        EngineMetrics metrics = resources.add(new EngineMetrics(registry, settings.get(SettingKeys.METRICS_ROUTES)));
        senderTimestamps = new SenderTimestamps(metrics.createTimeRecords);
        limiter = resources.add(new ClusterRateLimiter(
                settings, installation, optionalTopics, controls, metrics.createTimeRecords, supervisor));
        EngineClock engineClock = new EngineClock(corrected, appendTimeToClock(clock), clockGate);
        ActivePartitions active = new ActivePartitions();
        RecentActivity activity = new RecentActivity(System::nanoTime);
        PendingGauges pendingGauges = new PendingGauges(active, corrected, controls, limiter::waitsForTurn);
        pendingGauges.register(metrics);
        runner = resources.add(new StreamsRunner(
                new StreamsDependencies(
                        settings,
                        engineClock,
                        admin,
                        PromotedCommands.of(StandbyStatus.requireNoStandby(settings, admin)),
                        routes,
                        controls,
                        limiter,
                        metrics,
                        senderTimestamps,
                        active,
                        activity,
                        supervisor,
                        this::describeHold),
                installation));
        queries = new Queries(
                () -> runner.session().streams,
                active,
                activity,
                installation.partitions(),
                settings.advertised(),
                new RouteProblems(routes, controls, limiter));
        TeamInputMetrics inputMetrics = new TeamInputMetrics(
                settings.inputs(),
                registry,
                metrics.inputLost,
                metrics.warnings,
                metrics::deadLetters,
                senderTimestamps);
        teamInputs = resources.add(
                new TeamInputCopier(settings, installation, routes, engineClock, inputMetrics, supervisor));
        teamInputs.start();
        registerGauges(metrics);
        registerTeamInputGauges(metrics);
        if (metrics.routes.isEnabled()) {
            RouteGaugeUpdater updater = new RouteGaugeUpdater(pendingGauges, routes::routes, metrics.routes);
            resources.add(supervisor.loop("tarry-route-gauges", updater).start());
        }
    }

    public static EngineLifecycle start(Settings settings, MeterRegistry registry) {
        return start(settings, registry, Clock.systemUTC());
    }

    public static EngineLifecycle start(Settings settings, MeterRegistry registry, Clock clock) {
        KafkaLibraryCheck.requireSupportedAndWarn();
        return CloseStack.start(resources -> new EngineLifecycle(settings, registry, clock, resources));
    }

    public Health health() {
        Health health = runner.health();
        if (!health.ready()) {
            return health;
        }
        String note = Stream.of(
                        describeHold(),
                        controls.describeUnreadable(),
                        limiter.describeFailure(),
                        senderTimestamps.describe())
                .filter(Objects::nonNull)
                .findFirst()
                .orElse(null);
        if (note == null && health.detail().equals(StreamsSession.RUNNING)) {
            note = Optional.ofNullable(supervisor.describeFailing()).orElseGet(this::describeTeamInputs);
        }
        return note == null
                ? health
                : new Health(true, controls.isKnown() && clockMonitor.describeHold() == null, note);
    }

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

    public CompletableFuture<Throwable> failure() {
        return supervisor.failure().copy();
    }

    public Settings settings() {
        return settings;
    }

    public Installation installation() {
        return runner.session().installation;
    }

    public RouteTopicCache routes() {
        return routes;
    }

    public Queries queries() {
        return queries;
    }

    /** The age of the newest moment whose input all engines have applied. */
    public long inputLagMs() {
        return runner.session().catchUp.lagMs();
    }

    public List<TeamInputStatus> teamInputs() {
        return IntStream.range(0, settings.inputs().size())
                .mapToObj(this::teamInput)
                .toList();
    }

    public ClockSkewGate clockGate() {
        return clockGate;
    }

    public ControlsReader controls() {
        return controls;
    }

    public OnDemandAdmin admin() {
        return admin;
    }

    public OptionalTopics optionalTopics() {
        return optionalTopics;
    }

    public DelayTopics delayTopics() {
        return delayTopics;
    }

    @Override
    public synchronized void close() {
        resources.close();
    }

    /** Why all firing is held on purpose, or null. */
    private @Nullable String describeHold() {
        String clockHold = clockMonitor.describeHold();
        return clockHold != null ? clockHold : controls.describeHold();
    }

    private @Nullable String describeTeamInputs() {
        return teamInputs().stream()
                .map(TeamInputStatus::problem)
                .filter(Objects::nonNull)
                .findFirst()
                .orElseGet(runner.session().catchUp::describeTeamInputLag);
    }

    private TeamInputStatus teamInput(int index) {
        TeamInputStatus status = runner.session().catchUp.teamInput(index);
        return status.problem() != null
                ? status
                : new TeamInputStatus(status.input(), status.lagMs(), teamInputs.describeProblem(status.input()));
    }

    private void registerTeamInputGauges(EngineMetrics metrics) {
        IntStream.range(0, settings.inputs().size()).forEach(index -> {
            Tags tags = Tags.of("input", settings.inputs().get(index).label());
            metrics.gauge(
                    "tarry.team.input.lag.seconds",
                    tags,
                    "Age of the newest moment whose records of this input all instances have applied",
                    () -> teamInput(index).lagMs() / 1e3);
            metrics.gauge(
                    "tarry.team.input.available",
                    tags,
                    "0 while its topic is missing, forbidden or damaged, or an old engine keeps it from being read",
                    () -> teamInput(index).problem() == null ? 1 : 0);
        });
    }

    private static LongUnaryOperator appendTimeToClock(Clock clock) {
        if (clock instanceof TestClock testClock) {
            return testClock::readingAt;
        }
        return LongUnaryOperator.identity();
    }

    private void registerGauges(EngineMetrics metrics) {
        metrics.gauge(
                "tarry.engine.ready", "1 while this instance is reading and firing", () -> health().ready() ? 1 : 0);
        metrics.gauge(
                "tarry.input.lag.seconds",
                "Age of the newest moment whose input all instances have applied: how long a new record waits",
                () -> inputLagMs() / 1e3);
        metrics.gauge(
                "tarry.firing.held.seconds",
                "How overdue the oldest schedule is that this instance holds back because of unapplied input",
                () -> runner.session().catchUp.heldMs() / 1e3);
        metrics.gauge(
                "tarry.clock.held",
                "1 while this instance fires nothing because its clock is, or may be, ahead of the brokers'",
                () -> clockMonitor.describeHold() != null ? 1 : 0);
        metrics.gauge(
                "tarry.clock.ahead.seconds",
                "How far this instance's clock is ahead of the brokers'; negative if it is behind",
                () -> clockGate.aheadMs() / 1e3);
        metrics.gauge(
                "tarry.lookahead.bytes",
                "Heap taken by the index of unapplied commands",
                () -> runner.session().catchUp.unapplied().bytes());
        metrics.gauge(
                "tarry.routes.paused",
                "Routes that are paused, in the whole cluster",
                () -> controls.all().values().stream()
                        .filter(RouteControl::paused)
                        .count());
        metrics.gauge(
                "tarry.unchecked.topics",
                "Topics whose deliveries wait for Kafka to describe or create them",
                routes::unjudgedTopics);
        metrics.gauge(
                "tarry.engine.failing.threads",
                "Background threads whose work has been failing for over ten seconds",
                supervisor::countFailing);
    }
}
