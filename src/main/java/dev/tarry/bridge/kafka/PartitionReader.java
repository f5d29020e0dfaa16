package dev.tarry.bridge.kafka;

import dev.tarry.bridge.common.BridgeMetrics;
import dev.tarry.bridge.common.MonotonicClock;
import java.time.Duration;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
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

/** Reads lanes as fast as their sinks take records, and commits what is settled. For the consumer's thread only. */
final class PartitionReader {
    private static final Logger LOG = LoggerFactory.getLogger(PartitionReader.class);
    static final Duration KAFKA_WAIT = Duration.ofSeconds(2);
    private static final Duration POLL = Duration.ofMillis(20);
    private static final long COMMIT_EVERY_MS = 100;
    private static final long COMMIT_LOST_MS = 10_000;
    private static final long FORBIDDEN_PAUSE_MS = 10_000;
    /** Kafka counts an offset's age from its commit, so one that stands still is committed again. */
    private static final long RECOMMIT_MS = 600_000;

    interface Sink {
        /** False if there is no room; the record is then offered again, once {@link #wantsMore}. */
        boolean offer(AssignedPartition assigned, ConsumerRecord<byte[], byte[]> record);

        boolean wantsMore();

        /** Lets go of whatever it holds from revoked lanes. */
        void dropRevoked();
    }

    private static final class Reading {
        final AssignedPartition assigned;
        final Sink sink;
        OffsetCheckpoint committed;
        long recommitAtMs;
        boolean paused = true;
        long pausedUntilMs;
        /** The ledger's next offset as this reader left it. It differs once the sink has shed records. */
        long expected;

        Reading(AssignedPartition assigned, Sink sink, OffsetCheckpoint committed) {
            this.assigned = assigned;
            this.sink = sink;
            this.committed = committed;
        }
    }

    private final Consumer<byte[], byte[]> consumer;
    private final BridgeMetrics metrics;
    private final Map<TopicPartition, Reading> readings = new HashMap<>();
    private long commitAtMs;

    PartitionReader(Consumer<byte[], byte[]> consumer, BridgeMetrics metrics) {
        this.consumer = consumer;
        this.metrics = metrics;
    }

    /** What a reader's consumer needs, on top of what every consumer has. */
    static Map<String, Object> config(Map<String, Object> base, String group) {
        Map<String, Object> config = new HashMap<>(base);
        config.put("group.id", group);
        config.put("auto.offset.reset", "none");
        // A partition that is assigned or resumed has to wait for the fetch that is under way.
        config.put("fetch.max.wait.ms", 50);
        config.put("fetch.max.bytes", 4 << 20);
        config.put("max.partition.fetch.bytes", 256 << 10);
        // Each poll takes all that was fetched, so the consumer holds nothing outside the budget.
        config.put("max.poll.records", 100_000);
        config.put("retry.backoff.ms", 10);
        config.put("retry.backoff.max.ms", 200);
        config.putIfAbsent("metadata.max.age.ms", 30_000);
        return config;
    }

    /**
     * Stops fetching an assigned partition. The consumer keeps a fetch for a paused partition, and with it the whole
     * response, unless the position has changed in the meantime; so the position is moved out of the way too.
     */
    void hold(TopicPartition partition) {
        consumer.pause(List.of(partition));
        consumer.seek(partition, Long.MAX_VALUE);
    }

    void open(TopicPartition partition, OffsetCheckpoint from, Sink sink) {
        hold(partition);
        readings.put(partition, new Reading(new AssignedPartition(partition, from), sink, from));
    }

    Set<TopicPartition> partitions() {
        return readings.keySet();
    }

    /** Whether Kafka knows of all that was settled in this topic, and nothing in it is open. */
    boolean isAtRest(String topic) {
        return readings.values().stream()
                .filter(reading -> reading.assigned.partition().topic().equals(topic))
                .allMatch(reading -> !reading.assigned.offsetTracker().hasOpen()
                        && reading.assigned.offsetTracker().checkpoint().equals(reading.committed));
    }

    void read() {
        long now = MonotonicClock.nowMs();
        readings.values().forEach(reading -> steer(reading, now));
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

    /** Ends these lanes, and commits them first if they are still this reader's to commit. */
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

    private void steer(Reading reading, long now) {
        long next = reading.assigned.offsetTracker().next();
        if (!reading.paused && next != reading.expected) {
            pause(reading);
        }
        if (reading.paused && now >= reading.pausedUntilMs && reading.sink.wantsMore()) {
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
                        "{} ends before offset {}, so it was made anew; reading it from its start",
                        partition,
                        position);
                close(List.of(partition), false);
                open(partition, new OffsetCheckpoint(start, List.of()), reading.sink);
            }
        });
    }
}
