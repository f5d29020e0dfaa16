package dev.tarry.engine.streams;

import dev.tarry.kafka.BoundedConsumer;
import dev.tarry.kafka.MetadataUpdates;
import dev.tarry.store.StateFolders;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.InvalidOffsetException;
import org.apache.kafka.clients.consumer.OffsetOutOfRangeException;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.TimeoutException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Streams' restore consumer, with two checks that Streams does not make.
 *
 * <p>Compaction removes a tombstone {@code delete.retention.ms} after it was written. A store that was last up to date
 * longer ago than that may read past the gap, keep a schedule that has ended, and fire it. This consumer reports such a
 * partition as out of range, on the assumption that Streams then wipes that store and rebuilds it.
 *
 * <p>If the changelog has been deleted, the stores are the last copy. It then fails in a way that leaves them alone.
 */
final class ChangelogConsumer extends BoundedConsumer {
    private static final Logger LOG = LoggerFactory.getLogger(ChangelogConsumer.class);

    /** No store could be rebuilt within a shorter time, so a shorter retention counts as this. */
    private static final long MIN_AGE_LIMIT_MS = 3_000;

    private static final Duration CHECK_WAIT = Duration.ofSeconds(40);

    private final OwnTopicsMonitor topics;
    private final StateFolders folders;
    private final AtomicLong metadataUpdatedAtNanos;

    /** For each partition, the end offsets that its store is reading towards. */
    private final Map<TopicPartition, ChangelogStatus.Ends> targets = new HashMap<>();

    ChangelogConsumer(
            Map<String, Object> config,
            AtomicLong metadataUpdatedAtNanos,
            OwnTopicsMonitor topics,
            StateFolders folders) {
        super(
                MetadataUpdates.reportTo(metadataUpdatedAtNanos, config),
                DeadlineAwareConsumer.MAX_POLL_BYTES,
                DeadlineAwareConsumer.USUAL_RECORD_BYTES);
        this.metadataUpdatedAtNanos = metadataUpdatedAtNanos;
        this.topics = topics;
        this.folders = folders;
    }

    @Override
    public ConsumerRecords<byte[], byte[]> poll(Duration timeout) {
        ConsumerRecords<byte[], byte[]> records;
        try {
            markStoresUpToDate();
            records = super.poll(timeout);
        } catch (InvalidOffsetException e) {
            requireSameChangelog(System.nanoTime());
            throw e;
        }
        if (!records.nextOffsets().isEmpty()) {
            requireSameChangelog(metadataUpdatedAtNanos.get());
            refuseStaleStores(records);
        }
        return records;
    }

    /** Streams has applied the last poll's records by now. */
    private void markStoresUpToDate() {
        targets.keySet().retainAll(assignment());
        ChangelogStatus.Ends latest = topics.changelog().ends();
        for (TopicPartition partition : assignment()) {
            folders.markUpToDateIfEmpty(partition.partition());
            ChangelogStatus.Ends target = targets.computeIfAbsent(partition, key -> latest);
            if (target != null && hasReached(partition, target)) {
                folders.markUpToDate(partition.partition(), target.askedAtMs());
                targets.remove(partition);
            }
        }
    }

    private boolean hasReached(TopicPartition partition, ChangelogStatus.Ends target) {
        try {
            return position(partition, Duration.ZERO) >= target.offsets().getOrDefault(partition, Long.MAX_VALUE);
        } catch (TimeoutException positionNotKnownYet) {
            return false;
        }
    }

    private void refuseStaleStores(ConsumerRecords<byte[], byte[]> records) {
        Map<TopicPartition, Long> stale = new HashMap<>();
        records.nextOffsets().forEach((partition, next) -> {
            long ageMs = folders.ageMs(partition.partition());
            if (ageMs > MIN_AGE_LIMIT_MS && ageMs > currentTombstoneRetentionMs() / 10 * 9) {
                LOG.warn(
                        "Rebuilding the state of {} from Kafka: it was last up to date {} s ago, and may have missed"
                                + " deletions. If this recurs, raise the topic's delete.retention.ms.",
                        partition,
                        ageMs / 1_000);
                stale.put(partition, next.offset());
            }
        });
        if (!stale.isEmpty()) {
            for (TopicPartition partition : records.partitions()) {
                seek(partition, records.records(partition).get(0).offset());
            }
            throw new OffsetOutOfRangeException("The local state may have missed tombstones", stale);
        }
    }

    private long currentTombstoneRetentionMs() {
        if (!topics.awaitRecentChangelogSettings(CHECK_WAIT)) {
            throw new KafkaException("Cannot restore state, because Kafka does not report the changelog's settings");
        }
        return topics.changelog().tombstoneRetentionMs();
    }

    private void requireSameChangelog(long sinceNanos) {
        if (!topics.awaitUnchanged(sinceNanos, CHECK_WAIT)) {
            throw new KafkaException("Cannot restore state, because one of Tarry's topics may have been deleted");
        }
    }
}
