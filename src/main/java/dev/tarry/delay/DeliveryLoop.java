package dev.tarry.delay;

import dev.tarry.clock.ClockSkewGate;
import dev.tarry.config.DelayPair;
import dev.tarry.config.SettingKeys;
import dev.tarry.copier.ExactlyOnceCopier;
import dev.tarry.copier.TransactionalWriter;
import dev.tarry.kafka.BoundedConsumer;
import dev.tarry.kafka.KafkaErrors;
import dev.tarry.kafka.TopicWatcher;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.clients.admin.ListOffsetsOptions;
import org.apache.kafka.clients.admin.ListOffsetsResult;
import org.apache.kafka.clients.admin.ListOffsetsResult.ListOffsetsResultInfo;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.consumer.OffsetOutOfRangeException;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.KafkaFuture;
import org.apache.kafka.common.TopicPartition;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Delivers a pair's due records for as long as one assignment lasts. After any failure it is thrown away, and the next
 * one starts from the committed offsets. For one thread.
 */
final class DeliveryLoop {
    private static final Logger LOG = LoggerFactory.getLogger(DeliveryLoop.class);

    /** While records are this late, a transaction stays open this long, since large ones are cheaper. */
    private static final long BEHIND_MS = 100;

    private static final long MAX_POLL_MS = 100;

    /** How often new samples of the ends are stored, if no delivery commits them sooner. */
    private static final long CHECKPOINT_NANOS = Duration.ofSeconds(1).toNanos();

    /** Longer than an election, after which fetching goes on by itself. */
    private static final Duration STALLED_AFTER = Duration.ofSeconds(15);

    private static final int ENDS_TIMEOUT_MS = 10_000;

    private final DelayPair pair;
    private final ExactlyOnceCopier copier;
    private final BoundedConsumer consumer;
    private final TargetWriter writer;
    private final TopicWatcher watcher;
    private final PairMetrics metrics;
    private final PairTopics topics;
    private final PairStartOffsets.Cutoff cutoff;
    private final List<ReadAheadQueue> queues;
    private final long bufferBytes;
    private final ClockSkewGate clock;

    /**
     * A broker holds a transaction back for 20 ms if the markers of the one before it are still being written, so a
     * short pause after a commit is quicker than none. It is a fifth of a tick.
     */
    private final long pauseMs;

    private final Map<TopicPartition, Long> ends = new HashMap<>();
    private final Set<TopicPartition> fetching = new HashSet<>();
    private final Map<TopicPartition, KafkaFuture<ListOffsetsResultInfo>> askedEnds = new HashMap<>();
    private long committedAtNanos;
    private int firstQueue;

    /** When a poll last brought something, or there was nothing to wait for. */
    private long receivedAtNanos = System.nanoTime();

    private boolean stalled;
    private boolean ended;

    DeliveryLoop(
            PairConfig config,
            ExactlyOnceCopier copier,
            TransactionalWriter transactions,
            PairMetrics metrics,
            PairTopics topics,
            PairStartOffsets.Start start) {
        this.copier = copier;
        this.metrics = metrics;
        this.topics = topics;
        pair = config.pair();
        consumer = copier.consumer();
        writer = new TargetWriter(transactions, pair.target(), topics, metrics);
        watcher = new TopicWatcher(copier.admin());
        cutoff = start.cutoff();
        queues = start.queues();
        bufferBytes = config.bufferBytes();
        clock = config.clock();
        pauseMs = (config.settings().get(SettingKeys.TICK_MS) + 4) / 5;
        queues.forEach(queue -> consumer.pauseAt(queue.partition, queue.nextFetchOffset()));
    }

    /** Returns when the copier says so, or when the topics or the source's start change. */
    void run() {
        copier.beforeRevocation(this::commit);
        while (!ended && copier.keepGoing()) {
            long nowMs = clock.continuedNowMs();
            if ((writer.hasRecords() || pauseLeftMs() == 0) && !clock.isHolding()) {
                sendDue(nowMs);
            }
            if (isCommitDue(nowMs)) {
                commit();
                // A record that cannot be written fails a later commit, so this shows no recovery while one is due.
                if (metrics.overdueMs() == 0 && !stalled) {
                    metrics.setFailure(null);
                }
            }
            fetch();
            watchTopics();
        }
        if (!copier.isRevoked()) {
            commit();
        }
    }

    /** Stores the offsets and samples that have changed, with the records that have been sent. */
    void commit() {
        Map<TopicPartition, OffsetAndMetadata> offsets = new HashMap<>();
        for (ReadAheadQueue queue : queues) {
            if (queue.hasMoved() || queue.hasNewSamples()) {
                offsets.put(queue.partition, queue.startCommit(topics.sourceId(), cutoff));
            }
        }
        if (!offsets.isEmpty()) {
            writer.commit(offsets, consumer.groupMetadata());
        }
        committedAtNanos = System.nanoTime();
    }

    /** The queues take turns at being first, so that one with a backlog does not starve the others. */
    private void sendDue(long nowMs) {
        long oldestMs = nextDueAtMs();
        metrics.setNextDueAtMs(writer.hasRecords() ? Math.min(oldestMs, writer.oldestDueAtMs()) : oldestMs);
        firstQueue = (firstQueue + 1) % queues.size();
        for (int i = 0; i < queues.size(); i++) {
            ReadAheadQueue queue = queues.get((firstQueue + i) % queues.size());
            ReadAheadQueue.Waiting due;
            while (!writer.isFull() && (due = queue.pollDue(nowMs)) != null) {
                writer.send(due, nowMs);
            }
        }
    }

    private boolean isCommitDue(long nowMs) {
        if (!writer.hasRecords()) {
            return System.nanoTime() - committedAtNanos >= CHECKPOINT_NANOS
                    && queues.stream().noneMatch(queue -> queue.hasDue(nowMs));
        }
        return writer.isFull()
                || writer.ageMs() >= BEHIND_MS
                || nowMs - writer.oldestDueAtMs() < BEHIND_MS
                || !hasUnread();
    }

    /** Whether a partition whose records have all been sent has more in the log, which may be due as well. */
    private boolean hasUnread() {
        for (ReadAheadQueue queue : queues) {
            if (queue.bytes() == 0 && ends.getOrDefault(queue.partition, 0L) > queue.nextFetchOffset()) {
                return true;
            }
        }
        return false;
    }

    private void fetch() {
        long nowMs = clock.continuedNowMs();
        long share = bufferBytes / queues.size();
        long held = 0;
        for (ReadAheadQueue queue : queues) {
            if (queue.trimTo(share, nowMs)) {
                consumer.pauseAt(queue.partition, queue.nextFetchOffset());
                fetching.remove(queue.partition);
            }
            held += queue.bytes();
        }
        for (ReadAheadQueue queue : queues) {
            // Records that are due are never given back, so only this bounds them.
            boolean wanted = held <= bufferBytes && queue.wantsRecords(share, nowMs);
            if (wanted && fetching.add(queue.partition)) {
                consumer.resume(List.of(queue.partition));
            } else if (!wanted && fetching.remove(queue.partition)) {
                consumer.pause(List.of(queue.partition));
            }
        }
        ConsumerRecords<byte[], byte[]> polled;
        try {
            polled = consumer.poll(Duration.ofMillis(pollMs(nowMs)));
        } catch (OffsetOutOfRangeException e) {
            // The next loop finds out why, and counts what is gone.
            ended = true;
            return;
        }
        long polledAtMs = clock.latestNowMs();
        for (ReadAheadQueue queue : queues) {
            OffsetAndMetadata next = polled.nextOffsets().get(queue.partition);
            if (next != null && !copier.isRevoked()) {
                queue.add(polled.records(queue.partition), next.offset(), polledAtMs);
                receivedAtNanos = System.nanoTime();
            }
        }
    }

    private long pollMs(long nowMs) {
        long waitMs = writer.hasRecords() ? BEHIND_MS - writer.ageMs() : MAX_POLL_MS;
        if (clock.isHolding()) {
            return Math.max(0, waitMs);
        }
        for (ReadAheadQueue queue : queues) {
            // A record that was given back and is now being fetched again ends the poll by arriving.
            if (queue.bytes() > 0 || !fetching.contains(queue.partition)) {
                waitMs = Math.min(waitMs, queue.nextDueAtMs() - nowMs);
            }
        }
        return Math.max(waitMs, writer.hasRecords() ? 0 : pauseLeftMs());
    }

    private long pauseLeftMs() {
        return Math.max(
                0,
                Math.min(pauseMs, MAX_POLL_MS) - TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - committedAtNanos));
    }

    private long nextDueAtMs() {
        long earliestMs = Long.MAX_VALUE;
        for (ReadAheadQueue queue : queues) {
            earliestMs = Math.min(earliestMs, queue.nextDueAtMs());
        }
        return earliestMs;
    }

    /** Takes the ends together with the topics' descriptions, so that those of a new source are not used. Never blocks. */
    private void watchTopics() {
        if (ended || copier.isRevoked() || !askedEnds.values().stream().allMatch(KafkaFuture::isDone)) {
            return;
        }
        TopicWatcher.Answer answer = watcher.poll(this::askForEnds, false);
        if (answer == null) {
            return;
        } else if (topics.differFrom(answer, pair)) {
            ended = true;
            return;
        }
        long nowMs = clock.latestNowMs();
        long askedAtMs =
                clock.continuedNowMs() - TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - answer.askedAtNanos());
        askedEnds.values().removeIf(KafkaFuture::isCompletedExceptionally);
        askedEnds.forEach(
                (partition, end) -> ends.put(partition, KafkaErrors.await(end).offset()));
        long backlog = 0;
        for (ReadAheadQueue queue : queues) {
            long end = ends.getOrDefault(queue.partition, 0L);
            queue.sawEnd(end, nowMs);
            if (askedEnds.remove(queue.partition) != null) {
                queue.oldTimestamps.sawEnd(end, askedAtMs);
            }
            backlog += Math.max(0, end - queue.nextOffset());
        }
        metrics.setBacklog(backlog);
        reportIfStalled();
    }

    /** A paused consumer does not learn its partitions' ends. Returns the topics for the watcher to describe with them. */
    private Set<String> askForEnds() {
        Map<TopicPartition, OffsetSpec> latest = new HashMap<>();
        queues.forEach(queue -> latest.put(queue.partition, OffsetSpec.latest()));
        ListOffsetsResult listed = copier.admin()
                .listOffsets(latest, new ListOffsetsOptions(IsolationLevel.READ_COMMITTED).timeoutMs(ENDS_TIMEOUT_MS));
        latest.keySet().forEach(partition -> askedEnds.put(partition, listed.partitionResult(partition)));
        return Set.of(pair.source(), pair.target());
    }

    /** A record that has not been read has no due time, so it would never show as overdue. */
    private void reportIfStalled() {
        if (queues.stream()
                .noneMatch(queue -> fetching.contains(queue.partition)
                        && ends.getOrDefault(queue.partition, 0L) > queue.nextFetchOffset())) {
            receivedAtNanos = System.nanoTime();
        }
        boolean wasStalled = stalled;
        stalled = System.nanoTime() - receivedAtNanos > STALLED_AFTER.toNanos();
        if (stalled) {
            String reason = pair.source() + " has unread records, and Kafka has sent none for over "
                    + STALLED_AFTER.toSeconds() + " s; check its partitions' leaders and the network";
            if (!wasStalled) {
                LOG.warn("A delay pair has stalled: {}.", reason);
            }
            metrics.setFailure(reason);
        }
    }
}
