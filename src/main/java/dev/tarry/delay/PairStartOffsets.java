package dev.tarry.delay;

import dev.tarry.copier.LogBounds;
import dev.tarry.kafka.HedgedAdmin;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.consumer.Consumer;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.consumer.OffsetAndTimestamp;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Works out where each assigned partition of a pair's source starts. A new pair skips the records that were already due.
 * Every call blocks.
 */
final class PairStartOffsets {
    private static final Logger LOG = LoggerFactory.getLogger(PairStartOffsets.class);

    /**
     * @param lostRecords how many offsets retention removed before they were delivered
     * @param skippedRecords how many offsets a new pair passes over, because they were due before it started
     */
    record Start(Cutoff cutoff, List<ReadAheadQueue> queues, long lostRecords, long skippedRecords) {}

    private final PairConfig config;
    private final Consumer<byte[], byte[]> consumer;
    private final HedgedAdmin admin;
    private final PairTopics topics;

    PairStartOffsets(PairConfig config, Consumer<byte[], byte[]> consumer, HedgedAdmin admin, PairTopics topics) {
        this.config = config;
        this.consumer = consumer;
        this.admin = admin;
        this.topics = topics;
    }

    Start load(Set<TopicPartition> partitions) {
        // Kafka answers this only once a former owner's pending offsets are committed or aborted.
        Map<TopicPartition, OffsetAndMetadata> committed = new HashMap<>(consumer.committed(partitions));
        committed.values().removeIf(offset -> offset == null || isOfAnotherTopic(offset));
        Cutoff cutoff = Objects.requireNonNullElseGet(cutoffIn(committed.values()), this::lookUpCutoff);
        long endsAskedAtMs = config.clock().continuedNowMs();
        // The ends come before the search by time, so that a record written in between is not passed over.
        LogBounds bounds = new LogBounds(consumer, partitions);
        long endsSeenAtMs = config.clock().latestNowMs();
        Map<TopicPartition, Long> cutoffs = partitions.stream()
                .filter(partition -> !committed.containsKey(partition) && partition.partition() < cutoff.partitions())
                .collect(Collectors.toMap(partition -> partition, partition -> cutoff.timestampMs()));
        Map<TopicPartition, OffsetAndTimestamp> firstNotDue = consumer.offsetsForTimes(cutoffs);

        List<ReadAheadQueue> queues = new ArrayList<>();
        long skipped = 0;
        for (TopicPartition partition : partitions) {
            long beginning = bounds.beginning(partition);
            long end = bounds.end(partition);
            OffsetAndMetadata last = committed.get(partition);
            long offset = beginning;
            if (last != null) {
                offset = last.offset();
            } else if (cutoffs.containsKey(partition)) {
                OffsetAndTimestamp found = firstNotDue.get(partition);
                offset = found == null ? end : found.offset();
                skipped += Math.max(0, offset - beginning);
            }
            offset = bounds.skipLost(partition, offset, config.pair().target());
            if (offset > end) {
                offset = withinLog(partition, offset);
            }
            PairCheckpoint stored = last == null ? null : PairCheckpoint.decode(last.metadata());
            ReadAheadQueue queue = new ReadAheadQueue(
                    partition,
                    config.pair().delayMs(),
                    offset,
                    new RecordDueTimes(stored == null ? List.of() : stored.samples()));
            queue.sawEnd(end, endsSeenAtMs);
            queue.oldTimestamps.sawEnd(end, endsAskedAtMs);
            queues.add(queue);
        }
        return new Start(cutoff, queues, bounds.lostRecords(), skipped);
    }

    /** The consumer's end stops at an open transaction, so only the log's real end shows that it was truncated. */
    private long withinLog(TopicPartition partition, long offset) {
        long logEnd = admin.call(
                        "list offsets",
                        client -> client.listOffsets(Map.of(partition, OffsetSpec.latest()))
                                .partitionResult(partition))
                .offset();
        if (offset > logEnd) {
            LOG.error(
                    "{} now ends at offset {}, but had been delivered up to {}, as after an unclean leader election."
                            + " Records written since then may be missing from {}",
                    partition,
                    logEnd,
                    offset,
                    config.pair().target());
        }
        return Math.min(offset, logEnd);
    }

    /** Another engine may have started the pair, on partitions that are not this one's. */
    private Cutoff lookUpCutoff() {
        Cutoff stored = cutoffIn(admin.call(
                        "list the offsets of " + config.group(),
                        client ->
                                client.listConsumerGroupOffsets(config.group()).partitionsToOffsetAndMetadata())
                .values());
        if (stored != null) {
            return stored;
        }
        // From the engine's start, and not from now: records that were written while it joined the group must count.
        return config.mayPredateStart(topics.sourceId())
                ? new Cutoff(Math.max(0, config.startedAtMs() - config.pair().delayMs()), topics.sourcePartitions())
                : Cutoff.FROM_BEGINNING;
    }

    private @Nullable Cutoff cutoffIn(Collection<OffsetAndMetadata> offsets) {
        for (OffsetAndMetadata offset : offsets) {
            PairCheckpoint stored = offset == null ? null : PairCheckpoint.decode(offset.metadata());
            if (stored != null && stored.topicId().equals(topics.sourceId())) {
                return stored.cutoff();
            }
        }
        return null;
    }

    /** Kafka removes a deleted topic's offsets, but a commit that was under way can put one back. */
    private boolean isOfAnotherTopic(OffsetAndMetadata offset) {
        PairCheckpoint stored = PairCheckpoint.decode(offset.metadata());
        return stored != null && !stored.topicId().equals(topics.sourceId());
    }

    /**
     * Where a pair began. It is stored with every offset, so that engines which join later begin alike.
     *
     * @param timestampMs a partition starts at its first record with this timestamp or a later one
     * @param partitions how many the source had then. One that is added later starts at its beginning
     */
    record Cutoff(long timestampMs, int partitions) {
        /** For a source that was created after the pair was set up. */
        static final Cutoff FROM_BEGINNING = new Cutoff(0, 0);
    }
}
