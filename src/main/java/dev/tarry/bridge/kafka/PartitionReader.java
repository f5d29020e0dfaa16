package dev.tarry.bridge.kafka;

import dev.tarry.bridge.common.BridgeMetrics;
import dev.tarry.kafka.BoundedConsumer;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.kafka.TopicWatcher;
import dev.tarry.loop.MonotonicClock;
import java.time.Duration;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.clients.consumer.Consumer;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.consumer.OffsetOutOfRangeException;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.TopicAuthorizationException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Reads partitions as fast as their sinks take records, and commits what is settled. For the consumer's thread only. */
public final class PartitionReader {
    private static final Logger LOG = LoggerFactory.getLogger(PartitionReader.class);
    static final Duration KAFKA_WAIT = Duration.ofSeconds(2);
    private static final Duration POLL = Duration.ofMillis(20);
    private static final long COMMIT_EVERY_MS = 100;
    private static final long COMMIT_LOST_MS = 10_000;
    private static final long FORBIDDEN_PAUSE_MS = 10_000;
    /** Kafka counts an offset's age from its commit, so one that stands still is committed again. */
    private static final long RECOMMIT_MS = 600_000;

    /** Where a partition's records go. */
    interface Sink {
        /** False if there is no room; the record is then offered again, once {@link #wantsMore}. */
        boolean offer(AssignedPartition assigned, ConsumerRecord<byte[], byte[]> record);

        boolean wantsMore();

        /** Whether it takes this partition's next record although it wants no more. */
        default boolean wantsOldestOf(AssignedPartition assigned) {
            return false;
        }

        /** Drops whatever it holds from revoked partitions. */
        void dropRevoked();
    }

    private static final class Reading {
        final AssignedPartition assigned;
        final Sink sink;
        final long openedAtNanos = System.nanoTime();
        boolean topicIdChecked;
        OffsetCheckpoint committed;
        long recommitAtMs;
        boolean paused = true;
        long pausedUntilMs;
        /** The tracker's next offset as this reader left it. It differs once the sink has evicted records. */
        long expected;

        Reading(AssignedPartition assigned, Sink sink, OffsetCheckpoint committed) {
            this.assigned = assigned;
            this.sink = sink;
            this.committed = committed;
        }
    }

    private final Supplier<BoundedConsumer> consumers;
    private final TopicWatcher topicIds;
    private final BridgeMetrics metrics;
    private final Map<TopicPartition, Reading> readings = new HashMap<>();
    private BoundedConsumer consumer;
    private long commitAtMs;

    PartitionReader(Supplier<BoundedConsumer> consumers, TopicWatcher topicIds, BridgeMetrics metrics) {
        this.consumers = consumers;
        consumer = consumers.get();
        this.topicIds = topicIds;
        this.metrics = metrics;
    }

    Consumer<byte[], byte[]> consumer() {
        return consumer;
    }

    /** Whether {@link #replaceConsumer} is needed. */
    boolean hasOutdatedConsumer() {
        return consumer.isOutdated();
    }

    /** The new consumer is assigned the partitions that are open, and goes on where the old one was. */
    void replaceConsumer() {
        BoundedConsumer next = consumers.get();
        KafkaClients.closeNow(consumer);
        consumer = next;
        commitAtMs = 0;
        if (!readings.isEmpty()) {
            next.assign(readings.keySet());
            readings.values().forEach(this::pause);
        }
    }

    /**
     * Stops fetching an assigned partition. The consumer keeps a fetch for a paused partition, and with it the whole
     * response, unless the position has changed in the meantime; so the position is moved out of the way too.
     */
    void hold(TopicPartition partition) {
        consumer.pauseAt(partition, Long.MAX_VALUE);
    }

    void open(TopicPartition partition, OffsetCheckpoint from, Sink sink) {
        hold(partition);
        readings.put(partition, new Reading(new AssignedPartition(partition, from), sink, from));
    }

    Set<TopicPartition> partitions() {
        return readings.keySet();
    }

    /** Whether nothing in this topic is open, and all that was settled has been committed. */
    boolean isFullyCommitted(String topic) {
        return readings.values().stream()
                .filter(reading -> reading.assigned.partition().topic().equals(topic))
                .allMatch(reading -> !reading.assigned.offsetTracker().hasOpen()
                        && reading.assigned.offsetTracker().checkpoint().equals(reading.committed));
    }

    void read() {
        long now = MonotonicClock.nowMs();
        checkTopicIds();
        readings.values().forEach(reading -> pauseOrResume(reading, now));
        try {
            ConsumerRecords<byte[], byte[]> records = consumer.poll(POLL);
            records.nextOffsets().forEach((partition, next) -> {
                Reading reading = readings.get(partition);
                if (reading != null) {
                    take(reading, records.records(partition), next.offset());
                }
            });
        } catch (OffsetOutOfRangeException e) {
            recover(e.offsetOutOfRangePartitions());
        } catch (TopicAuthorizationException e) {
            for (Reading reading : readings.values()) {
                if (e.unauthorizedTopics().contains(reading.assigned.partition().topic())) {
                    pause(reading);
                    reading.pausedUntilMs = now + FORBIDDEN_PAUSE_MS;
                }
            }
            throw e;
        }
    }

    /** Starts a commit if it is time for one. One is under way at a time. */
    void commit() {
        long now = MonotonicClock.nowMs();
        if (now < commitAtMs) {
            return;
        }
        Map<Reading, OffsetCheckpoint> changed = new HashMap<>();
        Map<TopicPartition, OffsetAndMetadata> offsets = new HashMap<>();
        readings.forEach((partition, reading) -> {
            OffsetCheckpoint checkpoint = reading.assigned.offsetTracker().checkpoint();
            if (!checkpoint.equals(reading.committed) || now >= reading.recommitAtMs) {
                changed.put(reading, checkpoint);
                offsets.put(partition, checkpoint.toCommit());
            }
        });
        if (offsets.isEmpty()) {
            commitAtMs = now + COMMIT_EVERY_MS;
            return;
        }
        commitAtMs = now + COMMIT_LOST_MS;
        consumer.commitAsync(offsets, (done, error) -> {
            commitAtMs = now + COMMIT_EVERY_MS;
            if (error != null) {
                LOG.debug("A commit failed and will be repeated: {}", error.toString());
                return;
            }
            changed.forEach((reading, checkpoint) -> {
                reading.committed = checkpoint;
                reading.recommitAtMs = now + RECOMMIT_MS;
            });
        });
    }

    /** Stops reading these partitions. With {@code commit}, it commits their offsets first. */
    void close(Collection<TopicPartition> partitions, boolean commit) {
        Map<TopicPartition, OffsetAndMetadata> offsets = new HashMap<>();
        for (TopicPartition partition : List.copyOf(partitions)) {
            Reading reading = readings.remove(partition);
            if (reading != null) {
                reading.assigned.revoke();
                reading.sink.dropRevoked();
                OffsetCheckpoint checkpoint = reading.assigned.offsetTracker().checkpoint();
                if (commit && !checkpoint.equals(reading.committed)) {
                    offsets.put(partition, checkpoint.toCommit());
                }
            }
        }
        if (!offsets.isEmpty()) {
            try {
                consumer.commitSync(offsets, KAFKA_WAIT);
            } catch (KafkaException e) {
                LOG.warn("Could not commit {}, so some deliveries will repeat: {}", offsets.keySet(), e.toString());
            }
        }
    }

    private void pauseOrResume(Reading reading, long now) {
        long next = reading.assigned.offsetTracker().next();
        if (!reading.paused && next != reading.expected) {
            pause(reading);
        }
        if (reading.paused
                && now >= reading.pausedUntilMs
                && (reading.sink.wantsMore() || reading.sink.wantsOldestOf(reading.assigned))) {
            consumer.seek(reading.assigned.partition(), next);
            consumer.resume(List.of(reading.assigned.partition()));
            reading.expected = next;
            reading.paused = false;
        }
    }

    private void take(Reading reading, List<ConsumerRecord<byte[], byte[]>> records, long nextOffset) {
        OffsetTracker offsetTracker = reading.assigned.offsetTracker();
        for (ConsumerRecord<byte[], byte[]> record : records) {
            if (!offsetTracker.wasSettledEarlier(record.offset()) && !reading.sink.offer(reading.assigned, record)) {
                offsetTracker.advanceTo(record.offset());
                pause(reading);
                return;
            }
        }
        offsetTracker.advanceTo(nextOffset);
        reading.expected = nextOffset;
    }

    private void pause(Reading reading) {
        hold(reading.assigned.partition());
        reading.paused = true;
    }

    private void recover(Map<TopicPartition, Long> positions) {
        Map<TopicPartition, Long> starts = consumer.beginningOffsets(positions.keySet(), KAFKA_WAIT);
        positions.forEach((partition, position) -> {
            Reading reading = readings.get(partition);
            Long start = starts.get(partition);
            if (reading == null || start == null) {
                return;
            }
            if (start > position) {
                metrics.removedUnread(partition, position, start);
                reading.assigned.offsetTracker().advanceTo(start);
                pause(reading);
            } else {
                LOG.warn(
                        "{} ends before offset {}, so it was truncated or created again; reading it from its start",
                        partition,
                        position);
                reopen(reading, new OffsetCheckpoint(start, List.of()));
            }
        });
    }

    /** Notes each topic's id for its checkpoints, and starts a topic again whose id has changed. */
    private void checkTopicIds() {
        TopicWatcher.Answer answer = topicIds.poll(
                () -> readings.keySet().stream().map(TopicPartition::topic).collect(Collectors.toSet()),
                readings.values().stream().anyMatch(reading -> !reading.topicIdChecked));
        if (answer == null) {
            return;
        }
        for (Reading reading : List.copyOf(readings.values())) {
            TopicPartition partition = reading.assigned.partition();
            TopicDescription topic = answer.find(partition.topic());
            if (topic == null || answer.askedAtNanos() - reading.openedAtNanos < 0) {
                continue;
            }
            reading.topicIdChecked = true;
            String id = topic.topicId().toString();
            if (reading.assigned.offsetTracker().matchesTopicId(id)) {
                reading.assigned.offsetTracker().setTopicId(id);
            } else {
                LOG.warn("The topic of {} was deleted and created again; reading it from its start", partition);
                reopen(reading, new OffsetCheckpoint(0, List.of(), id));
            }
        }
    }

    private void reopen(Reading reading, OffsetCheckpoint from) {
        close(List.of(reading.assigned.partition()), false);
        open(reading.assigned.partition(), from, reading.sink);
    }
}
