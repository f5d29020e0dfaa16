package dev.tarry.delay;

import dev.tarry.config.DelayPair;
import dev.tarry.kafka.KafkaErrors;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.DescribeTopicsOptions;
import org.apache.kafka.clients.admin.ListOffsetsOptions;
import org.apache.kafka.clients.admin.ListOffsetsResult;
import org.apache.kafka.clients.admin.ListOffsetsResult.ListOffsetsResultInfo;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.KafkaFuture;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.UnknownTopicOrPartitionException;
import org.jspecify.annotations.Nullable;

/**
 * Asks once a second for the ends of a pair's source partitions, which a paused consumer does not learn, and for changes
 * to its topics. It never blocks. For one thread.
 */
final class TopicWatcher {
    private static final long EVERY_NANOS = Duration.ofSeconds(1).toNanos();
    private static final int TIMEOUT_MS = 10_000;

    /**
     * @param ends without the partitions that did not answer
     * @param ageMs how long ago they were asked for
     * @param topicsChanged whether a topic has gone, has been created again, or has more partitions
     */
    record Answer(Map<TopicPartition, Long> ends, long ageMs, boolean topicsChanged) {}

    private final Admin admin;
    private final DelayPair pair;
    private final PairTopics known;
    private final Map<TopicPartition, OffsetSpec> latest;

    private final Map<TopicPartition, KafkaFuture<ListOffsetsResultInfo>> ends = new HashMap<>();
    private Map<String, KafkaFuture<TopicDescription>> descriptions = Map.of();
    private CompletableFuture<Void> answered = CompletableFuture.completedFuture(null);
    private long askedAtNanos = System.nanoTime() - EVERY_NANOS;

    TopicWatcher(Admin admin, DelayPair pair, PairTopics known, Set<TopicPartition> partitions) {
        this.admin = admin;
        this.pair = pair;
        this.known = known;
        latest =
                partitions.stream().collect(Collectors.toMap(partition -> partition, partition -> OffsetSpec.latest()));
    }

    /** Returns each answer once. */
    @Nullable
    Answer poll() {
        if (descriptions.isEmpty()) {
            if (System.nanoTime() - askedAtNanos >= EVERY_NANOS) {
                ask();
            }
            return null;
        } else if (!answered.isDone()) {
            return null;
        }
        Map<TopicPartition, Long> found = new HashMap<>();
        ends.forEach((partition, end) -> {
            if (!end.isCompletedExceptionally()) {
                found.put(partition, KafkaErrors.await(end).offset());
            }
        });
        boolean changed = descriptions.values().stream().anyMatch(this::hasChanged);
        descriptions = Map.of();
        return new Answer(
                found, Duration.ofNanos(System.nanoTime() - askedAtNanos).toMillis(), changed);
    }

    private void ask() {
        askedAtNanos = System.nanoTime();
        ListOffsetsResult listed =
                admin.listOffsets(latest, new ListOffsetsOptions(IsolationLevel.READ_COMMITTED).timeoutMs(TIMEOUT_MS));
        latest.keySet().forEach(partition -> ends.put(partition, listed.partitionResult(partition)));
        descriptions = admin.describeTopics(
                        List.of(pair.source(), pair.target()), new DescribeTopicsOptions().timeoutMs(TIMEOUT_MS))
                .topicNameValues();
        answered = CompletableFuture.allOf(Stream.concat(ends.values().stream(), descriptions.values().stream())
                .map(call -> call.toCompletionStage().toCompletableFuture())
                .toArray(CompletableFuture[]::new));
    }

    private boolean hasChanged(KafkaFuture<TopicDescription> call) {
        try {
            TopicDescription topic = KafkaErrors.await(call);
            return topic.name().equals(pair.target())
                    ? topic.partitions().size() != known.targetPartitions()
                    : topic.partitions().size() != known.sourcePartitions()
                            || !topic.topicId().toString().equals(known.sourceId());
        } catch (KafkaException e) {
            return e instanceof UnknownTopicOrPartitionException;
        }
    }
}
