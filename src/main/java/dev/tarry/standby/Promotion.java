package dev.tarry.standby;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.copier.TransactionalWriter;
import dev.tarry.kafka.GroupMembers;
import dev.tarry.kafka.HedgedAdmin;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.kafka.PartitionOffsets;
import dev.tarry.kafka.RecordFinder;
import dev.tarry.loop.Supervisor;
import dev.tarry.store.SavedOffsetsFinder;
import dev.tarry.store.entry.Entry;
import dev.tarry.topics.StartupException;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.routes.RouteTopicCache;
import dev.tarry.topics.setup.Installation;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.Set;
import java.util.TreeSet;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.ConsumerGroupMetadata;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.consumer.OffsetAndTimestamp;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;

/** Turns a standby copy into an installation that engines can run. It can be run again after any failure. Its methods block. */
public final class Promotion implements AutoCloseable {
    /** Under the 15 minutes that brokers allow by default. */
    private static final Duration TRANSACTION_TIMEOUT = Duration.ofMinutes(10);

    private static final int MAX_FENCING_ATTEMPTS = 5;
    private static final String SOURCE_TIMEOUT_MS = "3000";

    private final Settings settings;
    private final CopiedTopics topics;
    private final TopicNames names;
    private final RecordFinder finder;
    private final java.util.function.Consumer<String> warnings;

    public Promotion(Settings settings, java.util.function.Consumer<String> warnings) {
        this.settings = settings;
        this.warnings = warnings;
        topics = new CopiedTopics(settings);
        names = topics.names;
        finder = new RecordFinder(settings, "promote");
    }

    /** @throws StartupException if there is no standby copy */
    public StandbyStatus status() {
        StandbyStatus status = StandbyStatus.find(settings, finder);
        if (status == null) {
            throw new StartupException("The cluster of kafka.bootstrap.servers has no standby copy named "
                    + names.name() + ". Give promote the settings of 'tarry follow'.");
        }
        return status;
    }

    /** Empty if the followed cluster is not named, or does not answer within a few seconds. */
    public OptionalInt countSourceMembers() {
        Optional<Settings> source = settings.followed()
                .map(followed -> followed.with("kafka.admin.default.api.timeout.ms", SOURCE_TIMEOUT_MS)
                        .with("kafka.admin.request.timeout.ms", SOURCE_TIMEOUT_MS));
        if (source.isEmpty()) {
            return OptionalInt.empty();
        }
        try (HedgedAdmin admin = new HedgedAdmin(source.get(), "promote")) {
            return OptionalInt.of(GroupMembers.clientIdsIn(admin, names.name()).size());
        } catch (KafkaException | StartupException noAnswer) {
            return OptionalInt.empty();
        }
    }

    /** Returns the final status. */
    public StandbyStatus run() {
        requireInputs(StandbyState.load(names.standby(), finder));
        for (int attempt = 1; status().phase() == StandbyStatus.Phase.FOLLOWING; attempt++) {
            try (TransactionalWriter asFollower =
                    TransactionalWriter.open(settings, FollowSession.WRITER_ROLE, TRANSACTION_TIMEOUT)) {
                StandbyStatus last = status();
                if (last.phase() == StandbyStatus.Phase.FOLLOWING) {
                    StandbyState state = new StandbyState(names.standby());
                    state.setStatus(last.in(StandbyStatus.Phase.FENCED));
                    state.commit(asFollower);
                }
                break;
            } catch (KafkaException e) {
                // A follower that was just starting has taken the id back.
                if (!TransactionalWriter.isFenced(e) || attempt == MAX_FENCING_ATTEMPTS) {
                    throw e;
                }
            }
        }
        try (TransactionalWriter writer = TransactionalWriter.open(settings, "promote", TRANSACTION_TIMEOUT);
                HedgedAdmin admin = new HedgedAdmin(settings, "promote")) {
            StandbyState state = new StandbyState(names.standby());
            // Up to the high watermark, since the transaction above may not be readable yet.
            finder.forEach(
                    PartitionOffsets.written(admin, new TopicPartition(names.standby(), 0)),
                    record -> state.read(record.key(), record.value()));
            if (state.status().phase() == StandbyStatus.Phase.FENCED) {
                commitPositions(state, writer, admin);
                prepare(state, writer);
            }
            if (state.status().phase() == StandbyStatus.Phase.PREPARED) {
                state.setStatus(state.status().in(StandbyStatus.Phase.PROMOTED));
                state.commit(writer);
            }
            // An engine that is started next must find it.
            RecordFinder.Range written = PartitionOffsets.written(admin, new TopicPartition(names.standby(), 0));
            finder.forEach(written.from(written.end() - 1), record -> {});
            return state.status();
        }
    }

    @Override
    public void close() {
        finder.close();
    }

    /** Only a team input that has nothing unread may be missing from the settings. */
    private void requireInputs(StandbyState state) {
        state.offsets.forEach((partition, copied) -> {
            if (!topics.includes(partition.topic())
                    && !partition.topic().equals(names.changelog())
                    && copied.offset() > 0
                    && !copied.equals(state.readerOffsets.get(partition))) {
                throw new StartupException("The copy has unread records of the input topic " + partition.topic()
                        + ", which these settings lack. Give promote the follower's inputs.* settings.");
            }
        });
    }

    private void prepare(StandbyState state, TransactionalWriter writer) {
        Installation installation = Installation.prepare(settings.with(
                SettingKeys.PARTITIONS, Integer.toString(Math.max(1, finder.partitionsOf(names.changelog())))));
        String internalId = installation.topicId(names.internal()).toString();
        try (RouteTopicCache routes = RouteTopicCache.start(settings, installation, new Supervisor())) {
            UnappliedCommands commands = new UnappliedCommands(settings, installation, state, finder, routes, writer);
            commands.send();
            Entry.SavedOffsets none = SavedOffsetsFinder.none(
                    installation.topicId(names.schedules()).toString(), internalId);
            KafkaClients.partitionsOf(names.changelog(), installation.partitions())
                    .forEach(partition -> writer.send(SavedOffsetsFinder.toRecord(partition, none)));
            state.setStatus(state.status().prepared(internalId, commands.lastOffsets()));
            state.commit(writer);
        }
    }

    private void commitPositions(StandbyState state, TransactionalWriter writer, HedgedAdmin admin) {
        Map<String, Map<TopicPartition, OffsetAndMetadata>> byGroup = new HashMap<>();
        Set<String> missing = new TreeSet<>();
        state.positions.forEach((of, timestampMs) -> {
            TopicPartition partition = of.partition();
            if (finder.partitionsOf(partition.topic()) > partition.partition()) {
                // The end comes first, so that a record which is written in between is not passed over.
                long end = PartitionOffsets.written(admin, partition).end();
                OffsetAndTimestamp found = finder.firstSince(partition, timestampMs);
                byGroup.computeIfAbsent(of.group(), group -> new HashMap<>())
                        .put(partition, new OffsetAndMetadata(found == null ? end : found.offset()));
            } else if (!names.isOwn(partition.topic())) {
                missing.add(partition.topic());
            }
        });
        if (!missing.isEmpty()) {
            warnings.accept("this cluster lacks " + String.join(", ", missing)
                    + " or some partitions, so the delay pair's position there is lost");
        }
        byGroup.forEach((group, offsets) -> writer.commit(offsets, outsiderOf(group), false));
    }

    /** Kafka takes offsets from a consumer that has never joined. */
    private ConsumerGroupMetadata outsiderOf(String group) {
        Map<String, Object> config = KafkaClients.consumerConfig(settings, "promote");
        config.put(ConsumerConfig.GROUP_ID_CONFIG, group);
        try (KafkaConsumer<byte[], byte[]> consumer = new KafkaConsumer<>(config)) {
            return consumer.groupMetadata();
        }
    }
}
