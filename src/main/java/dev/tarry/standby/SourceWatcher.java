package dev.tarry.standby;

import dev.tarry.config.Settings;
import dev.tarry.copier.TopicIdMetadata;
import dev.tarry.kafka.EngineClientIds;
import dev.tarry.kafka.GroupMembers;
import dev.tarry.kafka.GroupOffsets;
import dev.tarry.kafka.HedgedAdmin;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.kafka.PartitionOffsets;
import dev.tarry.kafka.RecordFinder;
import dev.tarry.kafka.TopicWatcher;
import dev.tarry.loop.Causes;
import dev.tarry.loop.Job;
import dev.tarry.loop.LogRateLimiter;
import dev.tarry.loop.Supervisor;
import dev.tarry.topics.StartupException;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.setup.DescribedTopicConfig;
import dev.tarry.topics.setup.TopicAdmin;
import java.time.Duration;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.DescribeTopicsOptions;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.config.TopicConfig;
import org.apache.kafka.common.errors.UnknownTopicOrPartitionException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Begins a {@link Round} several times a second. It has a thread of its own, so a partition with no leader stops no copying of the others. */
final class SourceWatcher implements Job {
    private static final Logger LOG = LoggerFactory.getLogger(SourceWatcher.class);
    private static final long EVERY_NANOS = TimeUnit.MILLISECONDS.toNanos(300);
    private static final long SETTINGS_EVERY_NANOS = TimeUnit.SECONDS.toNanos(5);
    private static final long SAFE_COMPACTION_LAG_MS = 60_000;

    private final Settings source;
    private final CopiedTopics topics;
    private final TopicNames names;
    private final Supervisor supervisor;
    private final HedgedAdmin admin;
    private final LogRateLimiter warningLog = new LogRateLimiter();
    private @Nullable GroupPositions positions;
    private @Nullable DescribedTopicConfig changelogConfig;
    private long configReadAtNanos;
    private volatile @Nullable String positionProblem;
    private volatile @Nullable Round latest;

    SourceWatcher(Settings source, CopiedTopics topics, Supervisor supervisor) {
        this.source = source;
        this.topics = topics;
        this.supervisor = supervisor;
        names = topics.names;
        admin = new HedgedAdmin(source, "follow");
    }

    @Nullable
    Round latest() {
        return latest;
    }

    /** Why the positions of consumer groups are not being copied, or null. For any thread. */
    @Nullable
    String positionProblem() {
        return positionProblem;
    }

    @Override
    public long step() {
        long startNanos = System.nanoTime();
        try {
            latest = begin();
        } catch (StartupException refusal) {
            // A follower that is already running goes on once the cause is gone.
            if (latest == null && refusal.getCause() == null) {
                supervisor.fail(refusal);
            }
            throw refusal;
        }
        long tookNanos = System.nanoTime() - startNanos;
        return Math.max(EVERY_NANOS - tookNanos, Math.min(tookNanos, EVERY_NANOS));
    }

    @Override
    public String consequence() {
        return "The copy is falling behind, because the cluster of follow.kafka.bootstrap.servers cannot be followed";
    }

    @Override
    public void finish() {
        if (positions != null) {
            positions.close();
        }
        admin.close();
    }

    /** The order of these requests is what keeps the changelog from being copied ahead of its causes and effects. */
    private Round begin() {
        List<TopicPartition> changelog = partitionsOf(List.of(describeChangelog()));
        Map<StandbyState.GroupPartition, Long> groupPositions = positions();
        long beganAtMs = System.currentTimeMillis();
        long beganAtNanos = System.nanoTime();
        Map<TopicPartition, Long> changelogEnds =
                PartitionOffsets.ends(admin, changelog, IsolationLevel.READ_COMMITTED);

        Map<TopicPartition, OffsetAndMetadata> read = GroupOffsets.committed(admin, names.inputsGroup());
        requireCurrentEngines();
        List<String> listed = admin
                .call("list topics", client -> client.listTopics().names())
                .stream()
                .filter(topic -> topics.includes(topic) || topic.equals(names.changelog()))
                .toList();
        Map<String, TopicDescription> others = new HashMap<>(admin.call(
                "describe topics", client -> client.describeTopics(listed).allTopicNames()));
        requireNoneHidden(others.keySet());
        TopicDescription described = others.remove(names.changelog());
        if (described == null || !others.containsKey(names.schedules()) || !others.containsKey(names.internal())) {
            throw new UnknownTopicOrPartitionException("one of Tarry's topics is missing, or may not be described");
        }
        if (Stream.of(names.schedules(), names.internal())
                .map(topic -> Objects.requireNonNull(others.get(topic)))
                .anyMatch(topic -> topic.partitions().size() != changelog.size())) {
            throw new StartupException(
                    "The followed installation's topics have different numbers of partitions. Before you follow it, finish 'tarry grow' there.");
        }
        List<TopicPartition> partitions = partitionsOf(others.values());
        Map<TopicPartition, Long> highWatermarks = PartitionOffsets.ends(
                admin,
                Stream.concat(partitions.stream(), changelog.stream()).toList(),
                IsolationLevel.READ_UNCOMMITTED);
        Map<TopicPartition, Long> otherEnds = PartitionOffsets.ends(
                admin,
                partitions.stream()
                        .filter(partition -> topics.isInput(partition.topic()))
                        .toList(),
                IsolationLevel.READ_COMMITTED);
        partitions.forEach(partition -> otherEnds.putIfAbsent(partition, highWatermarks.getOrDefault(partition, 0L)));
        return new Round(
                beganAtMs,
                beganAtNanos,
                described,
                tombstoneRetentionMs(),
                changelogEnds,
                others,
                otherEnds,
                highWatermarks,
                readerOffsets(read, others),
                groupPositions);
    }

    private TopicDescription describeChangelog() {
        TopicWatcher.Answer answer = TopicWatcher.ask(admin, List.of(names.changelog()), new DescribeTopicsOptions());
        if (answer.isMissing(names.changelog())) {
            throw new StartupException("The cluster of follow.kafka.bootstrap.servers has no topic " + names.changelog()
                    + ". Check that setting, and name.");
        } else if (latest == null) {
            try (RecordFinder finder = new RecordFinder(source, "follow")) {
                StandbyStatus status = StandbyStatus.find(source, finder);
                if (status != null && status.phase() != StandbyStatus.Phase.PROMOTED) {
                    throw new StartupException(
                            "The cluster of follow.kafka.bootstrap.servers holds a standby copy itself. Follow the one that runs engines.");
                }
            }
        }
        return answer.require(names.changelog());
    }

    /** Kafka leaves a topic that may not be described out of its list, as if it were missing. */
    private void requireNoneHidden(Set<String> listed) {
        List<String> absent =
                topics.named().filter(topic -> !listed.contains(topic)).toList();
        if (!absent.isEmpty()) {
            TopicWatcher.Answer answer = TopicWatcher.ask(admin, absent, new DescribeTopicsOptions());
            for (String topic : absent) {
                if (!answer.isMissing(topic)) {
                    throw new KafkaException("the topic " + topic
                            + " is new, or follow.kafka.* may not read it; docs/failover.md lists the ACLs");
                }
            }
        }
    }

    private void requireCurrentEngines() {
        if (GroupMembers.clientIdsIn(admin, names.name()).stream().anyMatch(EngineClientIds::isOfEarlierRelease)) {
            throw new StartupException(
                    "An engine of release 0.1 or 0.2 runs on the followed cluster, and does not save which commands it has applied in time. Upgrade every engine there.");
        }
    }

    private Map<TopicPartition, StandbyState.SourceOffset> readerOffsets(
            Map<TopicPartition, OffsetAndMetadata> committed, Map<String, TopicDescription> described) {
        Map<TopicPartition, StandbyState.SourceOffset> offsets = new HashMap<>();
        committed.forEach((partition, offset) -> {
            TopicDescription topic = described.get(partition.topic());
            if (topic == null && warningLog.allows()) {
                LOG.warn(
                        "The followed engines have read the input topic {}, which this follower does not copy. If they still do, give it their inputs.* settings, and Read on that topic.",
                        partition.topic());
            } else if (topic != null
                    && !TopicIdMetadata.namesAnotherTopic(
                            offset, topic.topicId().toString())) {
                offsets.put(
                        partition, new StandbyState.SourceOffset(topic.topicId().toString(), offset.offset()));
            }
        });
        return offsets;
    }

    /** A delay pair's topic that cannot be read must not stop the copying of schedules. */
    private Map<StandbyState.GroupPartition, Long> positions() {
        if (positions == null) {
            positions = new GroupPositions(source, names, admin, System::currentTimeMillis);
        }
        try {
            if (positions.refreshIfDue()) {
                positionProblem = null;
            }
        } catch (KafkaException e) {
            positionProblem = "the positions of bridges and delay pairs are not being copied: " + Causes.rootMessage(e);
            if (warningLog.allows()) {
                LOG.warn("Warning: {}. docs/failover.md lists the ACLs that a follower needs.", positionProblem);
            }
        }
        return positions.latest();
    }

    private long tombstoneRetentionMs() {
        if (changelogConfig == null || System.nanoTime() - configReadAtNanos > SETTINGS_EVERY_NANOS) {
            DescribedTopicConfig config = DescribedTopicConfig.read(
                    admin, "read the changelog's settings", TopicAdmin.resource(names.changelog()));
            if (changelogConfig == null
                    && config.retentionMs(TopicConfig.MIN_COMPACTION_LAG_MS_CONFIG, 0) < SAFE_COMPACTION_LAG_MS) {
                LOG.warn(
                        "Kafka may compact {} while it is being copied, and a failover at that moment can lose a schedule. Set min.compaction.lag.ms=600000 on it.",
                        names.changelog());
            }
            changelogConfig = config;
            configReadAtNanos = System.nanoTime();
        }
        return changelogConfig.retentionMs(
                TopicConfig.DELETE_RETENTION_MS_CONFIG, Duration.ofDays(1).toMillis());
    }

    private static List<TopicPartition> partitionsOf(Collection<TopicDescription> described) {
        return described.stream()
                .flatMap(topic -> KafkaClients.partitionsOf(
                        topic.name(), topic.partitions().size())
                        .stream())
                .toList();
    }
}
