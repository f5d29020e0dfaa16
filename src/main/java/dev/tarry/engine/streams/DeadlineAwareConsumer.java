package dev.tarry.engine.streams;

import dev.tarry.kafka.BoundedConsumer;
import dev.tarry.kafka.MetadataUpdates;
import dev.tarry.loop.TracingAgent;
import dev.tarry.standby.PromotedCommands;
import java.time.Duration;
import java.util.Collection;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.stream.Collectors;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.streams.errors.TaskMigratedException;

/**
 * A stream thread's consumer. Streams would wait {@code poll.ms} in each idle poll; this waits until the next deadline.
 * That assumes that Streams runs punctuators after every poll, however short.
 *
 * <p>It also hands over no record of a topic that was deleted and created again under it: see {@link MetadataUpdates}.
 */
final class DeadlineAwareConsumer extends BoundedConsumer {
    static final long MAX_POLL_BYTES = 64L << 20;

    /** Lets a poll take 2,000 records in one step. Larger ones are still bounded, by {@link #MAX_POLL_BYTES}. */
    static final int USUAL_RECORD_BYTES = 24 << 10;

    private static final Duration TOPIC_CHECK_WAIT = Duration.ofSeconds(4);

    private static final long NOTE_ASSIGNMENT_NANOS = Duration.ofSeconds(1).toNanos();
    private static final long ASSIGNMENT_VALID_NANOS = Duration.ofSeconds(10).toNanos();

    private final PacerRegistry pacers;
    private final OwnTopicsMonitor topics;
    private final AtomicLong metadataUpdatedAtNanos;
    private final Runnable beforePoll;
    private final String inputTopic;
    private final BooleanSupplier scanIsBehind;
    private final PromotedCommands promoted;
    private final Set<TopicPartition> pausedForThisPoll = new HashSet<>();
    private volatile Set<Integer> assigned = Set.of();
    private volatile long assignedAtNanos = System.nanoTime();

    DeadlineAwareConsumer(
            Map<String, Object> config,
            AtomicLong metadataUpdatedAtNanos,
            PacerRegistry pacers,
            OwnTopicsMonitor topics,
            Runnable beforePoll,
            String inputTopic,
            BooleanSupplier scanIsBehind,
            PromotedCommands promoted) {
        super(MetadataUpdates.reportTo(metadataUpdatedAtNanos, config), MAX_POLL_BYTES, USUAL_RECORD_BYTES);
        this.metadataUpdatedAtNanos = metadataUpdatedAtNanos;
        this.pacers = pacers;
        this.topics = topics;
        this.beforePoll = beforePoll;
        this.inputTopic = inputTopic;
        this.scanIsBehind = scanIsBehind;
        this.promoted = promoted;
    }

    @Override
    public ConsumerRecords<byte[], byte[]> poll(Duration timeout) {
        TracingAgent.suppressOnThisThread();
        StreamThreadPacer pacer = pacers.current();
        if (pacer.transaction().isAborted()) {
            // Streams answers by closing every task, forgetting the consumer's positions and replacing the producer.
            throw new TaskMigratedException("The transaction that this thread's tasks shared was aborted");
        }
        beforePoll.run();
        boolean pauseAll = pacer.holdsTooMuchUncommitted();
        boolean pauseInput = scanIsBehind.getAsBoolean();
        if (pauseAll || pauseInput || promoted.mayWait()) {
            // A schedule may be waiting for a command in the internal topic, which the scan cannot judge.
            assignment().stream()
                    .filter(partition -> pauseAll
                            || (partition.topic().equals(inputTopic)
                                    && (pauseInput || promoted.waitIn(partition.partition()))))
                    .forEach(pausedForThisPoll::add);
            pausedForThisPoll.removeAll(paused());
            super.pause(pausedForThisPoll);
        }
        try {
            long waitMs = pacer.beginPoll(timeout.toMillis());
            long sleepNanos = pacer.sleepNanos(waitMs, timeout.toMillis());
            if (sleepNanos > 0) {
                LockSupport.parkNanos(sleepNanos);
                waitMs = 0;
            }
            ConsumerRecords<byte[], byte[]> records = ofKnownTopics(super.poll(Duration.ofMillis(waitMs)));
            pacer.endPoll(records.count());
            noteAssignment();
            return RecordBatchHeader.pack(records, pacer.transaction());
        } finally {
            if (!pausedForThisPoll.isEmpty()) {
                pausedForThisPoll.retainAll(assignment());
                resume(pausedForThisPoll);
                pausedForThisPoll.clear();
            }
        }
    }

    /** What Streams pauses from within a poll, as it does in a rebalance, must stay paused after it. */
    @Override
    public void pause(Collection<TopicPartition> partitions) {
        partitions.forEach(pausedForThisPoll::remove);
        super.pause(partitions);
    }

    /** The partitions that the group has given this thread, whether or not they have a task. Empty once it stops polling. For any thread. */
    Set<Integer> assignedPartitions() {
        return System.nanoTime() - assignedAtNanos < ASSIGNMENT_VALID_NANOS ? assigned : Set.of();
    }

    private void noteAssignment() {
        if (System.nanoTime() - assignedAtNanos > NOTE_ASSIGNMENT_NANOS) {
            assigned = assignment().stream().map(TopicPartition::partition).collect(Collectors.toUnmodifiableSet());
            assignedAtNanos = System.nanoTime();
        }
    }

    /** These records, or none if their topics may have been replaced. They are then fetched again. */
    private ConsumerRecords<byte[], byte[]> ofKnownTopics(ConsumerRecords<byte[], byte[]> records) {
        if (records.nextOffsets().isEmpty() || topics.awaitUnchanged(metadataUpdatedAtNanos.get(), TOPIC_CHECK_WAIT)) {
            return records;
        }
        for (TopicPartition partition : records.partitions()) {
            seek(partition, records.records(partition).get(0).offset());
        }
        return ConsumerRecords.empty();
    }
}
