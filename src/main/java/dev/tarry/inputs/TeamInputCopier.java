package dev.tarry.inputs;

import dev.tarry.clock.EngineClock;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.config.TeamInput;
import dev.tarry.copier.ExactlyOnceCopier;
import dev.tarry.copier.SoleReaderAssignor;
import dev.tarry.copier.TransactionalWriter;
import dev.tarry.kafka.CloseStack;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.kafka.MetadataUpdates;
import dev.tarry.loop.Supervisor;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.routes.RouteTopics;
import dev.tarry.topics.setup.Installation;
import java.time.Duration;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.BooleanSupplier;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.producer.ProducerConfig;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;

/**
 * The one thread that reads all team inputs; none if there are no inputs. Of all the engines one reads and the others
 * stand by. They share a transactional id, so each reader fences the one before it.
 *
 * <p>It subscribes only to topics that it may read, because Kafka's consumer fails every poll for one that it may not.
 */
public final class TeamInputCopier extends ExactlyOnceCopier implements AutoCloseable {
    private static final int RECORDS_PER_TURN = 1_000;
    private static final int USUAL_RECORD_BYTES = 3 << 10;

    private final Settings settings;
    private final TopicNames names;
    private final InputRecordConverter converter;
    private final TeamInputMetrics metrics;
    private final Set<String> topics;
    private final OldEngineCheck oldEngines;
    private final UnreadableInputs unreadable = new UnreadableInputs();
    private @Nullable Admin admin;
    private @Nullable InputTopicWatch watch;

    /** @param metrics and {@code routes} must be safe for any thread */
    public TeamInputCopier(
            Settings settings,
            Installation installation,
            RouteTopics routes,
            EngineClock clock,
            TeamInputMetrics metrics,
            Supervisor supervisor) {
        super(installation.names().inputsGroup(), OnFailure.LEAVE_GROUP, 4 << 20, supervisor);
        this.settings = settings;
        this.metrics = metrics;
        names = installation.names();
        converter = new InputRecordConverter(settings, installation, routes, clock, metrics);
        topics = settings.inputs().stream().map(TeamInput::topic).collect(Collectors.toSet());
        oldEngines = new OldEngineCheck(names.name());
    }

    public void start() {
        if (!topics.isEmpty()) {
            loop.start();
        }
    }

    /** Why this engine does not read an input although its topic is there, or null. For any thread. */
    public @Nullable String describeProblem(TeamInput input) {
        String oldEngine = oldEngines.describe();
        return oldEngine != null ? oldEngine : unreadable.describe(input.topic());
    }

    @Override
    public void close() {
        loop.requestStop();
        wakeUp();
        loop.close();
    }

    @Override
    protected void join(CloseStack clients) {
        Admin opened = KafkaClients.admin(settings, "inputs");
        clients.onClose(() -> opened.close(Duration.ZERO));
        admin = opened;
        InputTopicWatch started = new InputTopicWatch(opened, topics);
        watch = started;

        Map<String, Object> config = KafkaClients.consumerConfig(settings, "inputs");
        config.put(ConsumerConfig.PARTITION_ASSIGNMENT_STRATEGY_CONFIG, SoleReaderAssignor.class.getName());
        // After a crash the inputs' routes wait until the dead member has been replaced. Brokers allow no less by
        // default.
        config.putIfAbsent(ConsumerConfig.SESSION_TIMEOUT_MS_CONFIG, 6_000);
        config.putIfAbsent(ConsumerConfig.HEARTBEAT_INTERVAL_MS_CONFIG, 250);
        config.put(ConsumerConfig.MAX_POLL_RECORDS_CONFIG, RECORDS_PER_TURN);
        // An input that is resumed waits for the fetch in flight, which idle inputs prolong.
        config.putIfAbsent(ConsumerConfig.FETCH_MAX_WAIT_MS_CONFIG, 25);
        // Each input that waits for its turn can hold on to one response of each broker.
        long shareBytes = Runtime.getRuntime().maxMemory() / 16 / topics.size();
        config.putIfAbsent(
                ConsumerConfig.FETCH_MAX_BYTES_CONFIG, (int) Math.max(64 << 10, Math.min(shareBytes, 4 << 20)));
        subscribe(
                started.permitted(),
                MetadataUpdates.reportTo(started.metadataUpdatedAtNanos, config),
                KafkaClients.pollBytes(),
                USUAL_RECORD_BYTES);
    }

    @Override
    public Admin admin() {
        return Objects.requireNonNull(admin);
    }

    @Override
    protected void whileStandingBy() {
        oldEngines.allowsReading(admin());
        followPermissions();
    }

    @Override
    protected void copy() {
        Map<String, Object> config = KafkaClients.producerConfig(settings, "inputs");
        config.putIfAbsent(ProducerConfig.BATCH_SIZE_CONFIG, 64 << 10);
        config.putIfAbsent(ProducerConfig.RETRY_BACKOFF_MS_CONFIG, 10);
        try (TransactionalWriter writer = openWriter(config, group)) {
            writer.fencePredecessor();
            InputTopicWatch ids = Objects.requireNonNull(watch);
            InputCopyLoop copy = new InputCopyLoop(
                    consumer(),
                    writer,
                    ids.lookUpIds(assignedTopics()),
                    converter,
                    unreadable,
                    new UnappliedCommandLimit(admin(), names),
                    metrics,
                    settings.get(SettingKeys.TICK_MS));
            copy.start();
            BooleanSupplier isUnchanged =
                    () -> !isRevoked() && ids.areIdsUnchanged(this::assignedTopics, copy::commitIfOpen);
            while (keepGoing() && copy.step(oldEngines.allowsReading(admin()), isUnchanged)) {
                followPermissions();
            }
        } finally {
            unreadable.clear();
        }
    }

    @Override
    protected RuntimeException failed(RuntimeException problem) {
        metrics.failures.increment();
        return problem;
    }

    @Override
    public String consequence() {
        return "Cannot read the team inputs";
    }

    @Override
    public Duration maxBackoff() {
        return Duration.ofSeconds(5);
    }

    /** Only a producer that waits for an absent broker needs the interrupt. */
    @Override
    public Duration stopGrace() {
        return Duration.ofSeconds(5);
    }

    private void followPermissions() {
        InputTopicWatch permissions = Objects.requireNonNull(watch);
        if (permissions.poll() && !permissions.permitted().equals(consumer().subscription())) {
            consumer().subscribe(permissions.permitted(), this);
        }
    }

    private Set<String> assignedTopics() {
        return consumer().assignment().stream().map(TopicPartition::topic).collect(Collectors.toSet());
    }
}
