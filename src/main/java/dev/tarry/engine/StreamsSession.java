package dev.tarry.engine;

import dev.tarry.clock.EngineClock;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.engine.catchup.CatchUpMonitor;
import dev.tarry.engine.failover.ExpiredTransactionAborter;
import dev.tarry.engine.metrics.EngineMetrics;
import dev.tarry.engine.processor.TaskDependencies;
import dev.tarry.engine.progress.StallDetector;
import dev.tarry.engine.query.ActivePartitions;
import dev.tarry.engine.streams.EngineClientSupplier;
import dev.tarry.engine.streams.MonotonicTime;
import dev.tarry.engine.streams.OwnTopicsMonitor;
import dev.tarry.engine.streams.PacerRegistry;
import dev.tarry.engine.streams.TransactionalIdSelector;
import dev.tarry.kafka.CloseStack;
import dev.tarry.loop.ClockSteps;
import dev.tarry.loop.Supervisor;
import dev.tarry.standby.PromotedCommands;
import dev.tarry.store.StateFolders;
import dev.tarry.topics.StartupException;
import dev.tarry.topics.routes.RouteTopicCache;
import dev.tarry.topics.setup.Installation;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.streams.CloseOptions;
import org.apache.kafka.streams.CloseOptions.GroupMembershipOperation;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsMetadata;
import org.apache.kafka.streams.errors.StreamsException;
import org.apache.kafka.streams.processor.StateRestoreListener;
import org.apache.kafka.streams.state.HostInfo;
import org.jspecify.annotations.Nullable;

/** One run of Kafka Streams, on one set of topics. {@link StreamsRunner} starts another when this one cannot go on. */
final class StreamsSession implements ClockSteps.Listener, AutoCloseable {
    static final String RUNNING = "running";
    private static final Duration CLOSE_TIMEOUT = Duration.ofSeconds(20);

    /** Longer than any wait that a healthy thread makes while Kafka answers. */
    private static final Duration NOT_READY_AFTER = Duration.ofSeconds(10);

    final Installation installation;
    final KafkaStreams streams;
    final CatchUpMonitor catchUp;
    final StallDetector stalls;
    private final CloseStack resources;
    private final RouteTopicCache routes;
    private final EngineMetrics metrics;
    private final ActivePartitions active;
    private final PacerRegistry pacers;
    private final StreamsFailureHandler failures;
    private final EngineClientSupplier clients;
    private final OwnTopicsMonitor topics;

    private final int threads;
    private final Runnable onRestartWanted;
    private final AtomicReference<@Nullable String> restartReason = new AtomicReference<>();

    /** Counted apart from the meter, which a user's registry may ignore or reset. */
    private final AtomicLong restoredForActive = new AtomicLong();

    private volatile Set<String> deletedTopics = Set.of();

    /** Once this session has been given up, how it ends no longer matters. */
    private volatile boolean abandoned;

    /** @param onRestartWanted told when {@link #reasonToRestart} has an answer */
    StreamsSession(
            StreamsDependencies shared, Installation installation, Runnable onRestartWanted, CloseStack resources) {
        Settings settings = shared.settings();
        EngineClock clock = shared.clock();
        Supervisor supervisor = shared.supervisor();
        this.onRestartWanted = onRestartWanted;
        this.installation = installation;
        routes = shared.routes();
        metrics = shared.metrics();
        active = shared.active();
        this.resources = resources;
        Consumer<StartupException> fail = failure -> {
            if (!abandoned) {
                supervisor.fail(failure);
            }
        };
        StreamsSettings streamsSettings = new StreamsSettings(settings, installation);
        threads = streamsSettings.threads();
        catchUp = resources.add(new CatchUpMonitor(
                settings, installation, clock, metrics.catchUpTimeouts, metrics.inputLost, supervisor));
        topics = resources.add(new OwnTopicsMonitor(settings, installation, supervisor));
        ExpiredTransactionAborter aborter = resources.add(new ExpiredTransactionAborter(
                settings, installation.names().name(), streamsSettings.transactionTimeoutMs(), supervisor));
        StateFolders folders = resources.add(new StateFolders(
                SchedulerTopology.changelogOf(installation), metrics.restored::increment, clock.check()));
        pacers = new PacerRegistry(clock.clock(), System::nanoTime, settings.get(SettingKeys.TICK_MS));
        failures = new StreamsFailureHandler(
                routes, metrics, catchUp::isInContact, settings, fail, this::askForRestart, () -> abandoned);
        PromotedCommands promoted = shared.promoted().in(installation);
        clients = new EngineClientSupplier(
                installation.names(),
                pacers,
                failures,
                new TransactionalIdSelector(settings),
                topics,
                folders,
                catchUp::needsInputPaused,
                promoted);
        routes.whenUnavailable(clients::failTransactionsWriting);
        OldEngineFinder oldEngines =
                new OldEngineFinder(shared.admin(), installation.names().name());
        TaskDependencies forTasks = new TaskDependencies(
                settings,
                installation,
                clock,
                routes,
                shared.controls(),
                shared.limiter(),
                catchUp,
                folders,
                pacers,
                metrics,
                shared.senderTimestamps(),
                active,
                shared.activity(),
                oldEngines,
                promoted,
                clients::seekToBeginning);
        streams = new KafkaStreams(
                SchedulerTopology.build(forTasks), streamsSettings.properties(), clients, new MonotonicTime());
        resources.onClose(() -> streams.close(CloseOptions.timeout(CLOSE_TIMEOUT)
                .withGroupMembershipOperation(
                        streamsSettings.leavesGroupOnClose()
                                ? GroupMembershipOperation.LEAVE_GROUP
                                : GroupMembershipOperation.REMAIN_IN_GROUP)));
        streams.setUncaughtExceptionHandler(failures);
        streams.setGlobalStateRestoreListener(new ActiveRestoreCounter());
        streams.setStateListener((state, before) -> {
            oldEngines.groupChanged();
            if (state == KafkaStreams.State.ERROR) {
                fail.accept(new StartupException("Kafka Streams failed. The log says why."));
            } else if (state == KafkaStreams.State.REBALANCING) {
                aborter.lookNow();
            }
        });
        stalls = new StallDetector(
                supervisor.clock(),
                new StallDetectorInput(shared, streams, clients, catchUp, failures, restoredForActive));
        HostInfo self = HostInfo.buildFromEndpoint(settings.advertised());
        aborter.start(
                () -> streams.state() == KafkaStreams.State.REBALANCING || catchUp.isLagging(),
                () -> partitionsByPeer(self),
                clients.instanceIdsByName());
        catchUp.start();
    }

    void start() {
        ClockSteps.add(this);
        topics.start(deleted -> {
            deletedTopics = deleted;
            askForRestart("a topic was deleted: " + String.join(", ", deleted));
        });
        streams.start();
    }

    @Override
    public void clockSteppedBack() {
        askForRestart("the system clock has stepped back");
    }

    /** Why this session cannot go on, or null. */
    @Nullable
    String reasonToRestart() {
        // A replacement is added before a dead thread is removed, unless making it has failed too.
        if (streams.state().isRunningOrRebalancing()
                && streams.metadataForLocalThreads().size() < threads) {
            askForRestart("a stream thread has died and could not be replaced");
        }
        return restartReason.get();
    }

    Set<String> deletedTopics() {
        return deletedTopics;
    }

    /** Makes every transaction fail at once, so that closing waits for none. */
    void abandon() {
        abandoned = true;
        clients.abandonTransactions();
    }

    boolean hasStuckThread() {
        return pacers.longestTimeSincePoll().compareTo(NOT_READY_AFTER) > 0;
    }

    /** Whether Kafka Streams has let go of the state directory. */
    boolean hasStopped() {
        return streams.state().hasCompletedShutdown();
    }

    Health health() {
        KafkaStreams.State state = streams.state();
        Duration sincePoll = pacers.longestTimeSincePoll();
        String lastFailure = failures.lastTransactionFailure();
        String reason = restartReason.get();
        if (reason != null) {
            return new Health(true, false, "restarting, because " + reason);
        } else if (!state.isRunningOrRebalancing()) {
            return new Health(false, false, "stopped");
        } else if (sincePoll.compareTo(NOT_READY_AFTER) > 0) {
            return new Health(
                    sincePoll.compareTo(Supervisor.STUCK_AFTER) < 0,
                    false,
                    "a stream thread has been stuck for " + sincePoll.toSeconds() + " s");
        } else if (!catchUp.isInContact()) {
            return new Health(true, false, "Kafka does not answer");
        } else if (state != KafkaStreams.State.RUNNING) {
            return new Health(true, false, "joining the group, or restoring state");
        } else if (lastFailure != null && active.size() > 0) {
            return new Health(true, false, "the last transaction failed: " + lastFailure);
        }
        String unchecked = routes.unjudged();
        String lag = catchUp.describeLag();
        return new Health(true, true, unchecked != null ? unchecked : lag != null ? "catching up: " + lag : RUNNING);
    }

    @Override
    public void close() {
        resources.close();
    }

    private void askForRestart(String reason) {
        restartReason.compareAndSet(null, reason);
        abandon();
        onRestartWanted.run();
    }

    private Map<HostInfo, Set<Integer>> partitionsByPeer(HostInfo self) {
        Map<HostInfo, Set<Integer>> peers = new HashMap<>();
        try {
            for (StreamsMetadata engine : streams.metadataForAllStreamsClients()) {
                engine.topicPartitions()
                        .forEach(partition -> peers.computeIfAbsent(engine.hostInfo(), key -> new HashSet<>())
                                .add(partition.partition()));
            }
        } catch (StreamsException | IllegalStateException notRunning) {
            return Map.of();
        }
        peers.remove(self);
        return peers;
    }

    /** Streams tells this listener of active tasks only, not of standbys. */
    private final class ActiveRestoreCounter implements StateRestoreListener {
        @Override
        public void onRestoreStart(TopicPartition partition, String store, long startOffset, long endOffset) {}

        @Override
        public void onBatchRestored(TopicPartition partition, String store, long endOffset, long records) {
            metrics.activeRestored.increment((double) records);
            restoredForActive.addAndGet(records);
        }

        @Override
        public void onRestoreEnd(TopicPartition partition, String store, long records) {}
    }
}
