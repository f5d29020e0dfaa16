package dev.tarry.engine.catchup;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.kafka.GroupOffsets;
import dev.tarry.kafka.HedgedAdmin;
import dev.tarry.loop.SupervisedLoop;
import dev.tarry.loop.Supervisor;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.setup.Installation;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.ListConsumerGroupOffsetsOptions;
import org.apache.kafka.clients.admin.ListOffsetsOptions;
import org.apache.kafka.clients.admin.ListOffsetsResult;
import org.apache.kafka.clients.admin.ListOffsetsResult.ListOffsetsResultInfo;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.KafkaFuture;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.UnknownTopicOrPartitionException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Asks Kafka where the input's partitions end, and how far they have been read. For one thread.
 *
 * <p>Ends must be fresh, but older committed offsets only make the engine wait longer. An admin client sends one request
 * to a broker at a time, so committed offsets and all else use a second client and thread, and never delay the ends.
 */
final class InputOffsetsFetcher implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(InputOffsetsFetcher.class);
    private static final long COMMITTED_WAIT_MS = 30;
    private static final long CONTACT_NANOS = TimeUnit.SECONDS.toNanos(10);
    private static final long SLOW_NANOS = TimeUnit.SECONDS.toNanos(1);
    private static final long DESCRIBE_AGAIN_NANOS = TimeUnit.SECONDS.toNanos(5);

    private final Settings settings;
    private final HedgedAdmin otherAdmin;
    private final TopicNames names;
    private final AdapterOffsets adapterOffsets;
    private final StaleLeaderCheck leaders = new StaleLeaderCheck();
    private final Set<String> foreignTopics = new HashSet<>();
    private final List<TopicPartition> sources = new ArrayList<>();
    private final SupervisedLoop background;
    private volatile @Nullable CommittedRequest committedRequest;
    private long describedAtNanos = System.nanoTime() - DESCRIBE_AGAIN_NANOS;
    private long leadersComparedAtNanos = System.nanoTime() - SLOW_NANOS;
    private long endsAdminMadeAtNanos = System.nanoTime() - SLOW_NANOS;
    private HedgedAdmin endsAdmin; // Guarded by this, as is the next.
    private boolean closed;
    private volatile Set<TopicPartition> allPartitions = Set.of();
    private volatile @Nullable Map<TopicPartition, Long> committed;
    private volatile EndsRequest lastEndsRequest = new EndsRequest(0, Map.of());
    private volatile long answeredAtNanos = System.nanoTime();
    private volatile long inContactSinceNanos = answeredAtNanos;

    private record CommittedRequest(@Nullable RetentionLossDetector alsoCheck, CompletableFuture<Boolean> done) {}

    private record EndsRequest(long startNanos, Map<TopicPartition, KafkaFuture<ListOffsetsResultInfo>> results) {}

    InputOffsetsFetcher(Settings settings, Installation installation, Supervisor supervisor) {
        background = supervisor.loop("tarry-group-offsets", this::serveRequest);
        this.settings = settings;
        endsAdmin = new HedgedAdmin(settings, "progress");
        otherAdmin = new HedgedAdmin(settings, "group-offsets");
        names = installation.names();
        adapterOffsets = new AdapterOffsets(otherAdmin, names.adaptersGroup());
        foreignTopics.addAll(settings.get(SettingKeys.INPUT_ETF1_TOPICS));
        foreignTopics.addAll(settings.get(SettingKeys.INPUT_SKY_TOPICS));
        for (String topic : List.of(names.schedules(), names.internal())) {
            for (int partition = 0; partition < installation.partitions(); partition++) {
                sources.add(new TopicPartition(topic, partition));
            }
        }
    }

    /** The input's partitions, and then the internal topic's. */
    List<TopicPartition> sources() {
        return sources;
    }

    /** The topics of other schedulers that adapters copy into the input. */
    Set<String> foreignTopics() {
        return foreignTopics;
    }

    List<Set<String>> stages() {
        List<Set<String>> stages = List.of(foreignTopics, Set.of(names.schedules()), Set.of(names.internal()));
        return foreignTopics.isEmpty() ? stages.subList(1, stages.size()) : stages;
    }

    boolean isInContact() {
        return System.nanoTime() - answeredAtNanos < CONTACT_NANOS;
    }

    long inContactSinceNanos() {
        return inContactSinceNanos;
    }

    /** The partitions whose ends Kafka has failed to give for a second. For any thread. */
    Set<TopicPartition> unanswered() {
        EndsRequest request = lastEndsRequest;
        if (System.nanoTime() - request.startNanos() < SLOW_NANOS) {
            return Set.of();
        }
        return request.results().entrySet().stream()
                .filter(result ->
                        !result.getValue().isDone() || result.getValue().isCompletedExceptionally())
                .map(Map.Entry::getKey)
                .collect(Collectors.toSet());
    }

    /**
     * Asks again, waits briefly, and returns the newest answer. Null until there has been one.
     *
     * @param alsoCheck if not null, is then given these offsets and where each partition begins
     */
    @Nullable
    Map<TopicPartition, Long> committed(@Nullable RetentionLossDetector alsoCheck) {
        CommittedRequest request = committedRequest;
        if (request == null) {
            request = new CommittedRequest(alsoCheck, new CompletableFuture<>());
            committedRequest = request;
            background.wake();
        }
        request.done()
                .copy()
                .completeOnTimeout(false, COMMITTED_WAIT_MS, TimeUnit.MILLISECONDS)
                .join();
        return committed;
    }

    /** Blocks until it has checked for input that was deleted unread, or has failed to. */
    void start(RetentionLossDetector detector) {
        try {
            refreshCommitted(detector);
            compareLeaders();
        } catch (KafkaException e) {
            LOG.debug("Kafka did not say how far the input has been read", e);
        }
        background.start();
    }

    /** The end of every partition, counting transactions that are still open. */
    Map<TopicPartition, Long> writtenEnds() {
        return ends(allPartitions, IsolationLevel.READ_UNCOMMITTED);
    }

    /** These ends, but stopping at a user's open transaction: what it hides cannot be read, and is not waited for. */
    Map<TopicPartition, Long> readableEnds(Map<TopicPartition, Long> written, Map<TopicPartition, Long> read) {
        List<TopicPartition> unread = written.keySet().stream()
                .filter(partition -> !partition.topic().equals(names.internal()))
                .filter(partition -> read.getOrDefault(partition, 0L) < written.getOrDefault(partition, 0L))
                .toList();
        Map<TopicPartition, Long> ends = new HashMap<>(written);
        if (!unread.isEmpty()) {
            ends(unread, IsolationLevel.READ_COMMITTED)
                    .forEach((partition, end) -> ends.merge(partition, end, Math::min));
        }
        return ends;
    }

    @Override
    public void close() {
        background.close();
        synchronized (this) {
            closed = true;
            endsAdmin.close();
        }
        otherAdmin.close();
    }

    private Map<TopicPartition, Long> ends(Collection<TopicPartition> partitions, IsolationLevel level) {
        long startNanos = System.nanoTime();
        Map<TopicPartition, ListOffsetsResultInfo> ends = list(
                currentEndsAdmin(),
                partitions,
                OffsetSpec.latest(),
                level,
                results -> lastEndsRequest = new EndsRequest(startNanos, results));
        ends.forEach((partition, end) -> {
            if (!foreignTopics.contains(partition.topic())) {
                leaders.requireCurrent(partition, end);
            }
        });
        return offsetsOf(ends);
    }

    /** Only a new client looks the leaders up again. It is replaced at most once a second. */
    private synchronized HedgedAdmin currentEndsAdmin() {
        if (!closed && leaders.isSuspected() && System.nanoTime() - endsAdminMadeAtNanos >= SLOW_NANOS) {
            HedgedAdmin fresh = new HedgedAdmin(settings, "progress");
            leaders.clearSuspicion();
            endsAdmin.close();
            endsAdmin = fresh;
            endsAdminMadeAtNanos = System.nanoTime();
        }
        return endsAdmin;
    }

    private void compareLeaders() {
        if (System.nanoTime() - leadersComparedAtNanos >= SLOW_NANOS) {
            leadersComparedAtNanos = System.nanoTime();
            leaders.compareLeaders(otherAdmin, allPartitions);
        }
    }

    private static Map<TopicPartition, Long> offsetsOf(Map<TopicPartition, ListOffsetsResultInfo> answers) {
        Map<TopicPartition, Long> offsets = new HashMap<>();
        answers.forEach((partition, answer) -> offsets.put(partition, answer.offset()));
        return offsets;
    }

    private long serveRequest() {
        CommittedRequest request = committedRequest;
        if (request != null) {
            try {
                refreshCommitted(request.alsoCheck());
            } finally {
                committedRequest = null;
                request.done().complete(true);
            }
        } else if (!unanswered().isEmpty()) {
            // While one partition has no leader, this shows that the rest of Kafka does answer.
            refreshCommitted(null);
        }
        compareLeaders();
        return SLOW_NANOS;
    }

    private void noteAnswer() {
        if (!isInContact()) {
            inContactSinceNanos = System.nanoTime();
        }
        answeredAtNanos = System.nanoTime();
    }

    private void refreshCommitted(@Nullable RetentionLossDetector detector) {
        refreshPartitions();
        Map<TopicPartition, Long> offsets = committedBy(names.name());
        if (!foreignTopics.isEmpty()) {
            offsets.putAll(adapterOffsets.readable(committedBy(names.adaptersGroup())));
        }
        noteAnswer();
        committed = offsets;
        if (detector != null) {
            detector.compare(
                    offsets,
                    offsetsOf(list(
                            otherAdmin,
                            allPartitions,
                            OffsetSpec.earliest(),
                            IsolationLevel.READ_UNCOMMITTED,
                            sent -> {})));
        }
    }

    private Map<TopicPartition, Long> committedBy(String group) {
        Map<TopicPartition, Long> offsets = new HashMap<>();
        otherAdmin
                .call(
                        "list the group's offsets",
                        client -> GroupOffsets.request(client, group, new ListConsumerGroupOffsetsOptions()))
                .forEach((partition, offset) -> offsets.put(partition, offset.offset()));
        return offsets;
    }

    private Map<TopicPartition, ListOffsetsResultInfo> list(
            HedgedAdmin admin,
            Collection<TopicPartition> partitions,
            OffsetSpec spec,
            IsolationLevel level,
            Consumer<Map<TopicPartition, KafkaFuture<ListOffsetsResultInfo>>> onSent) {
        Map<TopicPartition, OffsetSpec> asked = partitions.stream().collect(Collectors.toMap(key -> key, key -> spec));
        Map<TopicPartition, ListOffsetsResultInfo> offsets = admin.call("list the input's offsets", client -> {
            ListOffsetsResult result = client.listOffsets(asked, new ListOffsetsOptions(level));
            onSent.accept(partitions.stream().collect(Collectors.toMap(key -> key, result::partitionResult)));
            return result.all();
        });
        noteAnswer();
        return offsets;
    }

    /** Another scheduler's topic may be missing, and may gain partitions. */
    private void refreshPartitions() {
        if (System.nanoTime() - describedAtNanos >= DESCRIBE_AGAIN_NANOS) {
            Set<TopicPartition> found = new HashSet<>(sources);
            foreignTopics.forEach(topic -> found.addAll(partitionsOf(topic)));
            allPartitions = found;
            describedAtNanos = System.nanoTime();
        }
    }

    private List<TopicPartition> partitionsOf(String topic) {
        try {
            return otherAdmin
                    .call(
                            "describe a topic",
                            client -> client.describeTopics(List.of(topic)).allTopicNames())
                    .values()
                    .stream()
                    .flatMap(description -> description.partitions().stream())
                    .map(partition -> new TopicPartition(topic, partition.partition()))
                    .toList();
        } catch (UnknownTopicOrPartitionException e) {
            return List.of();
        }
    }
}
