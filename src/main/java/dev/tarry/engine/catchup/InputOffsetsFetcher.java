package dev.tarry.engine.catchup;

import dev.tarry.config.Keys;
import dev.tarry.config.Settings;
import dev.tarry.topics.Installation;
import dev.tarry.topics.KafkaErrors;
import dev.tarry.topics.TopicNames;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.DescribeTopicsOptions;
import org.apache.kafka.clients.admin.ListConsumerGroupOffsetsOptions;
import org.apache.kafka.clients.admin.ListOffsetsOptions;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.UnknownTopicOrPartitionException;

/** Asks Kafka where the input's partitions begin and end, and how far they have been read. Each call blocks briefly. */
final class InputOffsetsFetcher {
    private static final int TIMEOUT_MS = 3_000;
    private static final long DESCRIBE_AGAIN_NANOS = TimeUnit.SECONDS.toNanos(5);

    private final Admin admin;
    private final TopicNames names;
    private final Set<String> foreignTopics = new HashSet<>();
    private final Set<TopicPartition> own = new HashSet<>();
    private Set<TopicPartition> all = Set.of();
    private long describedAtNanos = System.nanoTime() - DESCRIBE_AGAIN_NANOS;

    InputOffsetsFetcher(Admin admin, Settings settings, Installation installation) {
        this.admin = admin;
        this.names = installation.names();
        foreignTopics.addAll(settings.get(Keys.INPUT_ETF1_TOPICS));
        foreignTopics.addAll(settings.get(Keys.INPUT_SKY_TOPICS));
        for (int partition = 0; partition < installation.partitions(); partition++) {
            own.add(new TopicPartition(names.schedules(), partition));
            own.add(new TopicPartition(names.internal(), partition));
        }
    }

    List<Set<String>> stages() {
        List<Set<String>> stages = List.of(foreignTopics, Set.of(names.schedules()), Set.of(names.internal()));
        return foreignTopics.isEmpty() ? stages.subList(1, stages.size()) : stages;
    }

    /** Offsets that a transaction has yet to commit are not among these. */
    Map<TopicPartition, Long> committed() {
        Map<TopicPartition, Long> offsets = committed(names.name());
        if (!foreignTopics.isEmpty()) {
            offsets.putAll(committed(names.adaptersGroup()));
        }
        return offsets;
    }

    /** The end of every partition, counting transactions that are still open. */
    Map<TopicPartition, Long> writtenEnds() {
        return list(partitions(), OffsetSpec.latest(), IsolationLevel.READ_UNCOMMITTED);
    }

    /** These ends, but stopping at a user's open transaction: what it hides cannot be read, and is not waited for. */
    Map<TopicPartition, Long> readableEnds(Map<TopicPartition, Long> written, Map<TopicPartition, Long> committed) {
        List<TopicPartition> unread = written.keySet().stream()
                .filter(partition -> !partition.topic().equals(names.internal()))
                .filter(partition -> committed.getOrDefault(partition, 0L) < written.getOrDefault(partition, 0L))
                .toList();
        Map<TopicPartition, Long> ends = new HashMap<>(written);
        list(unread, OffsetSpec.latest(), IsolationLevel.READ_COMMITTED)
                .forEach((partition, end) -> ends.merge(partition, end, Math::min));
        return ends;
    }

    Map<TopicPartition, Long> beginnings() {
        return list(partitions(), OffsetSpec.earliest(), IsolationLevel.READ_UNCOMMITTED);
    }

    private Map<TopicPartition, Long> committed(String group) {
        Map<TopicPartition, Long> offsets = new HashMap<>();
        KafkaErrors.await(admin.listConsumerGroupOffsets(
                                group, new ListConsumerGroupOffsetsOptions().timeoutMs(TIMEOUT_MS))
                        .partitionsToOffsetAndMetadata())
                .forEach((partition, offset) -> {
                    if (offset != null) {
                        offsets.put(partition, offset.offset());
                    }
                });
        return offsets;
    }

    private Map<TopicPartition, Long> list(
            Collection<TopicPartition> partitions, OffsetSpec spec, IsolationLevel level) {
        if (partitions.isEmpty()) {
            return Map.of();
        }
        Map<TopicPartition, OffsetSpec> asked = partitions.stream().collect(Collectors.toMap(key -> key, key -> spec));
        Map<TopicPartition, Long> offsets = new HashMap<>();
        KafkaErrors.await(admin.listOffsets(asked, new ListOffsetsOptions(level).timeoutMs(TIMEOUT_MS))
                        .all())
                .forEach((partition, info) -> offsets.put(partition, info.offset()));
        return offsets;
    }

    /** Another scheduler's topic may be missing, and may gain partitions. */
    private Set<TopicPartition> partitions() {
        if (System.nanoTime() - describedAtNanos >= DESCRIBE_AGAIN_NANOS) {
            Set<TopicPartition> found = new HashSet<>(own);
            foreignTopics.forEach(topic -> found.addAll(partitionsOf(topic)));
            all = found;
            describedAtNanos = System.nanoTime();
        }
        return all;
    }

    private List<TopicPartition> partitionsOf(String topic) {
        try {
            var described = admin.describeTopics(List.of(topic), new DescribeTopicsOptions().timeoutMs(TIMEOUT_MS));
            return KafkaErrors.await(described.allTopicNames()).values().stream()
                    .flatMap(description -> description.partitions().stream())
                    .map(partition -> new TopicPartition(topic, partition.partition()))
                    .toList();
        } catch (UnknownTopicOrPartitionException e) {
            return List.of();
        }
    }
}
