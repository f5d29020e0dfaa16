package dev.tarry.inputs;

import dev.tarry.copier.ExactlyOnceCopier;
import dev.tarry.copier.LogBounds;
import dev.tarry.copier.TopicIdMetadata;
import dev.tarry.copier.TransactionalWriter;
import dev.tarry.kafka.BoundedConsumer;
import dev.tarry.schedule.CommandPosition;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.consumer.OffsetOutOfRangeException;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Copies the team inputs for as long as one assignment lasts. After an exception it must be dropped, with its writer. */
final class InputCopyLoop {
    private static final Logger LOG = LoggerFactory.getLogger(InputCopyLoop.class);

    /** An open transaction hides the internal topic's later records from the engines. */
    private static final long MAX_TRANSACTION_MS = 40;

    /** Between commits of steady input that has no short delays. Each writes a marker to every partition that it touched. */
    private static final long USUAL_GAP_NANOS = TimeUnit.MILLISECONDS.toNanos(60);

    private static final Duration WHILE_LIMITED = Duration.ofMillis(5);

    private final BoundedConsumer consumer;
    private final TransactionalWriter writer;
    private final Map<String, String> topicIds;
    private final InputRecordConverter converter;
    private final UnreadableInputs unreadable;
    private final UnappliedCommandLimit limit;
    private final TeamInputMetrics metrics;
    private final InputTurns turns;
    private final long shortGapNanos;

    /** Those that had no committed offset. What retention had removed from them was never meant for Tarry. */
    private final Set<TopicPartition> neverRead = new HashSet<>();

    // The open transaction.
    private final Map<TopicPartition, Long> nextOffsets = new HashMap<>();
    private long bytes;

    private long committedAtNanos = System.nanoTime();

    /** @param topicIds of the assigned topics that exist */
    InputCopyLoop(
            BoundedConsumer consumer,
            TransactionalWriter writer,
            Map<String, String> topicIds,
            InputRecordConverter converter,
            UnreadableInputs unreadable,
            UnappliedCommandLimit limit,
            TeamInputMetrics metrics,
            long tickMs) {
        this.consumer = consumer;
        this.writer = writer;
        this.topicIds = topicIds;
        this.converter = converter;
        this.unreadable = unreadable;
        this.limit = limit;
        this.metrics = metrics;
        turns = new InputTurns(consumer, topicIds.keySet());
        shortGapNanos = Math.min(TimeUnit.MILLISECONDS.toNanos(tickMs), USUAL_GAP_NANOS);
    }

    /** Goes to the committed offsets. It asks no partition's leader, so that one which is away holds up no other input. */
    void start() {
        metrics.forgetUncommitted();
        Map<TopicPartition, OffsetAndMetadata> committed = consumer.committed(turns.partitions());
        for (TopicPartition partition : turns.partitions()) {
            OffsetAndMetadata last = committed.get(partition);
            if (last == null || TopicIdMetadata.namesAnotherTopic(last, topicIdOf(partition))) {
                neverRead.add(partition);
                seek(partition, 0);
            } else {
                seek(partition, last.offset());
            }
        }
        commit(false);
    }

    /**
     * Polls once, and commits unless more records are waiting.
     *
     * @param isUnchanged asked after the poll: whether the assignment and the topics' ids are still those of this loop
     * @return false if they are not. Nothing that was read since the last commit counts then
     */
    boolean step(boolean mayRead, BooleanSupplier isUnchanged) {
        limit.update();
        turns.resumeOnly(topic -> mayRead && limit.allows(topic) && unreadable.mayBeRead(topic));
        ConsumerRecords<byte[], byte[]> polled;
        try {
            polled = consumer.poll(
                    !nextOffsets.isEmpty() || turns.isAnyWaiting()
                            ? Duration.ZERO
                            : limit.isReached() ? WHILE_LIMITED : ExactlyOnceCopier.POLL);
        } catch (KafkaException e) {
            return recover(e, isUnchanged);
        }
        if (!isUnchanged.getAsBoolean()) {
            return false;
        }
        polled.nextOffsets().keySet().forEach(unreadable::moved);
        polled.partitions().forEach(partition -> copy(partition, polled.records(partition)));
        // These also pass transaction markers, so that the offsets reach each partition's end.
        polled.nextOffsets().forEach((partition, next) -> nextOffsets.put(partition, next.offset()));
        boolean mayHaveMore = turns.afterPoll(polled);
        if (!nextOffsets.isEmpty() && (!mayHaveMore || (bytes > 0 && writer.ageMs() >= MAX_TRANSACTION_MS))) {
            long lastCommitNanos = committedAtNanos;
            commit(false);
            long gapNanos = converter.takeHadShortDelay() ? shortGapNanos : USUAL_GAP_NANOS;
            if (!mayHaveMore && !limit.isBusy()) {
                LockSupport.parkNanos(lastCommitNanos + gapNanos - committedAtNanos);
            }
        }
        return true;
    }

    /** To be called before the thread blocks. What the last poll returned is not in the transaction until it is copied. */
    void commitIfOpen() {
        if (!nextOffsets.isEmpty()) {
            commit(false);
        }
    }

    /** Rethrows an error that does not concern one input alone. */
    private boolean recover(KafkaException error, BooleanSupplier isUnchanged) {
        if (error instanceof OffsetOutOfRangeException outOfRange) {
            // A topic that was created again looks the same, and must not be read under its old id.
            if (!isUnchanged.getAsBoolean()) {
                return false;
            }
            restartAtBeginning(outOfRange.offsetOutOfRangePartitions());
            return true;
        }
        TopicPartition damaged = unreadable.add(error, turns.partitions());
        if (damaged == null) {
            throw error;
        }
        metrics.failures.increment();
        turns.pauseAt(damaged, consumer.position(damaged));
        consumer.pauseAtDamagedBatch(damaged);
        return isUnchanged.getAsBoolean();
    }

    private void copy(TopicPartition partition, List<ConsumerRecord<byte[], byte[]>> records) {
        neverRead.remove(partition);
        int firstPartition = CommandPosition.firstPartitionOf(topicIdOf(partition));
        for (ConsumerRecord<byte[], byte[]> record : records) {
            for (ProducerRecord<byte[], byte[]> output : converter.convert(record, firstPartition)) {
                limit.sent(record.topic(), output, writer.sendForOffset(output));
                bytes += UnappliedCommandLimit.weightOf(output);
            }
            if (bytes >= writer.maxBytes()) {
                nextOffsets.put(partition, record.offset() + 1);
                commit(true);
            }
        }
        nextOffsets.put(partition, records.get(records.size() - 1).offset() + 1);
    }

    private void commit(boolean full) {
        Map<TopicPartition, OffsetAndMetadata> offsets = new HashMap<>();
        nextOffsets.forEach((partition, offset) ->
                offsets.put(partition, new OffsetAndMetadata(offset, TopicIdMetadata.of(topicIdOf(partition)))));
        writer.commit(offsets, consumer.groupMetadata(), full);
        limit.committed();
        metrics.committed();
        nextOffsets.clear();
        bytes = 0;
        committedAtNanos = System.nanoTime();
    }

    /** After a truncation the engines are sent some commands again, and skip those. */
    private void restartAtBeginning(Map<TopicPartition, Long> outOfRange) {
        commitIfOpen();
        LogBounds bounds = new LogBounds(consumer, outOfRange.keySet());
        outOfRange.forEach((partition, offset) -> {
            if (offset > bounds.beginning(partition)) {
                LOG.warn("{} was truncated, so it is read from its beginning", partition);
            } else if (!neverRead.remove(partition)) {
                bounds.skipLost(partition, offset, "Tarry");
            }
            seek(partition, bounds.beginning(partition));
            unreadable.moved(partition);
        });
        commit(false);
        metrics.lostRecords.increment((double) bounds.lostRecords());
    }

    private void seek(TopicPartition partition, long offset) {
        turns.pauseAt(partition, offset);
        nextOffsets.put(partition, offset);
    }

    private String topicIdOf(TopicPartition partition) {
        return Objects.requireNonNull(topicIds.get(partition.topic()));
    }
}
