package dev.tarry.standby;

import dev.tarry.copier.TransactionalWriter;
import dev.tarry.kafka.BoundedConsumer;
import dev.tarry.schedule.text.Times;
import dev.tarry.topics.StartupException;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.OffsetOutOfRangeException;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;

/** Copies the changelog up to a round's ends. For one thread, and one writer. */
final class ChangelogCopier {
    /** A round that takes longer is split into several transactions, and compaction may have passed its ends. */
    static final Duration LONGEST_WHOLE_ROUND = Duration.ofSeconds(30);

    private static final long FIRST_COPY_TRANSACTION_MS = 2_000;
    private static final long MAX_SILENCE_NANOS = TimeUnit.SECONDS.toNanos(10);
    private static final Duration POLL = Duration.ofMillis(100);
    private static final String START_AGAIN =
            " The copy stays as it was, and can still be promoted. To follow again, delete its topics: see docs/failover.md.";

    private final BoundedConsumer consumer;
    private final TransactionalWriter writer;
    private final StandbyState state;

    ChangelogCopier(BoundedConsumer consumer, TransactionalWriter writer, StandbyState state, Round first) {
        this.consumer = consumer;
        this.writer = writer;
        this.state = state;
        consumer.assign(first.changelogEnds().keySet());
        for (TopicPartition partition : first.changelogEnds().keySet()) {
            state.setOffset(
                    partition,
                    new StandbyState.SourceOffset(
                            state.status().sourceChangelogId(), Math.max(0, state.nextOffset(partition))));
            consumer.pauseAt(partition, state.nextOffset(partition));
        }
    }

    static void requireSameSource(StandbyStatus status, Round round) {
        if (!round.changelog().topicId().toString().equals(status.sourceChangelogId())) {
            throw new StartupException(
                    "The followed cluster's " + round.changelog().name()
                            + " is not the topic that this copy was made from. It was created again, or"
                            + " follow.kafka.bootstrap.servers names another cluster." + START_AGAIN);
        }
    }

    void requireSamePartitions(TopicDescription changelog) {
        if (changelog.partitions().size() != consumer.assignment().size()) {
            throw new StartupException("The followed installation has got more partitions." + START_AGAIN);
        }
    }

    /** Leaves its last transaction open, for the caller to commit. Returns false if it was told to stop. */
    boolean copy(Round round, BooleanSupplier keepGoing) {
        Map<TopicPartition, Long> ends = new HashMap<>(round.changelogEnds());
        ends.entrySet().removeIf(end -> state.nextOffset(end.getKey()) >= end.getValue());
        consumer.resume(ends.keySet());
        long movedAtNanos = System.nanoTime();
        while (!ends.isEmpty() && keepGoing.getAsBoolean()) {
            ConsumerRecords<byte[], byte[]> records = poll();
            if (!records.nextOffsets().isEmpty()) {
                movedAtNanos = System.nanoTime();
                requireTombstones(round);
                send(records, ends);
                commitIfLong(ends);
            } else if (System.nanoTime() - movedAtNanos > MAX_SILENCE_NANOS) {
                throw new org.apache.kafka.common.errors.TimeoutException(
                        "no record of " + ends.keySet() + " has come for 10 s");
            }
        }
        return ends.isEmpty();
    }

    private ConsumerRecords<byte[], byte[]> poll() {
        try {
            return consumer.poll(POLL);
        } catch (OffsetOutOfRangeException e) {
            throw new StartupException("The followed cluster has lost records of " + e.partitions()
                    + ", as after an unclean leader election." + START_AGAIN);
        }
    }

    private void send(ConsumerRecords<byte[], byte[]> records, Map<TopicPartition, Long> ends) {
        records.nextOffsets().forEach((partition, next) -> {
            long end = Objects.requireNonNull(ends.get(partition));
            for (ConsumerRecord<byte[], byte[]> record : records.records(partition)) {
                if (record.offset() < end) {
                    writer.send(new ProducerRecord<>(
                            record.topic(), record.partition(), null, record.key(), record.value(), record.headers()));
                }
            }
            state.advance(partition, Math.min(end, next.offset()));
            if (next.offset() >= end) {
                consumer.pauseAt(partition, end);
                ends.remove(partition);
            }
        });
    }

    private void commitIfLong(Map<TopicPartition, Long> ends) {
        StandbyStatus status = state.status();
        if (!ends.isEmpty()
                && writer.ageMs() > (status.isWhole() ? LONGEST_WHOLE_ROUND.toMillis() : FIRST_COPY_TRANSACTION_MS)) {
            state.setStatus(status.copied(status.copiedAtMs(), status.changelogAtMs(), false));
            state.commit(writer);
        }
    }

    /** A tombstone is removed {@code delete.retention.ms} after the row that it ends. The copy would keep that row, and fire it. */
    private void requireTombstones(Round round) {
        StandbyStatus status = state.status();
        long nowMs = System.currentTimeMillis();
        if (status.changelogAtMs() == 0) {
            state.setStatus(status.copied(0, nowMs, false));
        } else if (nowMs - status.changelogAtMs() > round.tombstoneRetentionMs() / 10 * 9) {
            throw new StartupException("The copy was last up to date at " + Times.format(status.changelogAtMs())
                    + ", and Kafka may since have removed tombstones that it lacks (delete.retention.ms)."
                    + START_AGAIN);
        }
    }
}
