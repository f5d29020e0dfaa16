package dev.tarry.engine.catchup;

import dev.tarry.config.TeamInput;
import dev.tarry.copier.TopicIdMetadata;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.kafka.TopicWatcher;
import io.micrometer.core.instrument.Counter;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** How far one team input has been copied. The {@link TeamInputMonitor}'s thread writes it, and any may read the watermarks. */
final class TeamInputProgress {
    private static final Logger LOG = LoggerFactory.getLogger(TeamInputProgress.class);

    /** Topics are described every second. With an older description, a partition may have been added unseen. */
    private static final long DESCRIPTION_VALID_NANOS = TimeUnit.MILLISECONDS.toNanos(2_500);

    final TeamInput input;

    /** Up to a sender's open transaction, which firing does not wait for. */
    final CopyWatermark readable;

    /** Counting open transactions, whose commands may yet arrive. */
    final CopyWatermark written;

    /** Whether firing has stopped waiting for it, after {@code catchup.max}. */
    final AtomicBoolean timedOut = new AtomicBoolean();

    private final Counter lostRecords;
    private final UnreadOffsets unreadOffsets = new UnreadOffsets();
    private volatile @Nullable String problem;

    /** Null while it is not known whether the topic has records. Empty if it does not exist. */
    private @Nullable List<TopicPartition> partitions;

    private String topicId = "";
    private List<Integer> leaders = List.of();
    private long describedAtNanos = System.nanoTime();
    private Map<TopicPartition, Long> writtenEnds = Map.of();
    private Map<TopicPartition, Long> committed = Map.of();

    /** Committed offsets from before a truncation. The reader has yet to go back. */
    private final Map<TopicPartition, Long> pastTheEnd = new HashMap<>();

    private long committedAtNanos = System.nanoTime();

    TeamInputProgress(TeamInput input, Counter lostRecords) {
        this.input = input;
        this.lostRecords = lostRecords;
        readable = new CopyWatermark(input.topic());
        written = new CopyWatermark(input.topic());
    }

    /** Why it cannot be read, with the remedy, or null. For any thread. */
    @Nullable
    String problem() {
        return problem;
    }

    /** The age of the newest moment whose records have been copied. For any thread. */
    long copyLagMs() {
        return TimeUnit.NANOSECONDS.toMillis(
                System.nanoTime() - readable.latest().nanos());
    }

    /** Null while they are not known. */
    @Nullable
    List<TopicPartition> partitions() {
        return partitions;
    }

    boolean isDescribed() {
        return partitions != null && System.nanoTime() - describedAtNanos < DESCRIPTION_VALID_NANOS;
    }

    String topicId() {
        return topicId;
    }

    /** Returns whether a partition has another leader than before. */
    boolean described(TopicWatcher.Answer answer) {
        String topic = input.topic();
        TopicDescription found = answer.find(topic);
        List<Integer> before = leaders;
        if (found != null) {
            reportLost(unreadOffsets.sawTopicId(found.topicId().toString()));
            setTopic(found.topicId().toString(), found.partitions().size());
            leaders = found.partitions().stream()
                    .map(partition ->
                            partition.leader() == null ? -1 : partition.leader().id())
                    .toList();
        }
        if (answer.isMissing(topic)) {
            setTopic("", 0);
            report("its topic " + topic + " does not exist; create it as 'tarry topics' prints it");
        } else if (answer.isReadDenied(topic)) {
            // A hidden topic may hold cancels, so it is waited for.
            partitions = found == null ? null : partitions;
            report("Tarry's Kafka user needs the Read ACL on its topic " + topic);
        } else if (found != null) {
            report(null);
        }
        return !before.isEmpty() && !before.equals(leaders);
    }

    /** Returns whether an offset has moved. */
    boolean setCommitted(Map<TopicPartition, OffsetAndMetadata> ofGroup) {
        Map<TopicPartition, Long> offsets = new HashMap<>();
        for (TopicPartition partition : Objects.requireNonNullElse(partitions, List.<TopicPartition>of())) {
            OffsetAndMetadata offset = ofGroup.get(partition);
            if (offset != null
                    && !TopicIdMetadata.namesAnotherTopic(offset, topicId)
                    && offset.offset() != pastTheEnd.getOrDefault(partition, -1L)) {
                offsets.put(partition, offset.offset());
            }
        }
        unreadOffsets.sawCommitted(offsets);
        if (offsets.equals(committed)) {
            return false;
        }
        committed = offsets;
        committedAtNanos = System.nanoTime();
        return true;
    }

    void setEnds(SnapshotTime time, Map<TopicPartition, Long> ends) {
        pastTheEnd.entrySet().removeIf(offset -> offset.getValue() <= ends.getOrDefault(offset.getKey(), 0L));
        Map<TopicPartition, Long> tooHigh = new HashMap<>(time.nanos() - committedAtNanos > 0 ? committed : Map.of());
        tooHigh.entrySet().removeIf(offset -> offset.getValue() <= ends.getOrDefault(offset.getKey(), Long.MAX_VALUE));
        pastTheEnd.putAll(tooHigh);
        if (!tooHigh.isEmpty()
                || writtenEnds.entrySet().stream()
                        .anyMatch(end -> ends.getOrDefault(end.getKey(), 0L) < end.getValue())) {
            forgetOffsets();
        }
        writtenEnds = ends;
        unreadOffsets.sawEnds(ends);
    }

    boolean hasUncopied() {
        return writtenEnds.entrySet().stream()
                .anyMatch(end -> committed.getOrDefault(end.getKey(), 0L) < end.getValue());
    }

    /** For after {@link #setEnds}. */
    void advance(SnapshotTime time, Map<TopicPartition, Long> readableEnds) {
        readable.advance(time, readableEnds, committed, committedAtNanos);
        written.advance(time, writtenEnds, committed, committedAtNanos);
    }

    /** By partition. */
    long[] ends() {
        long[] ends = new long[writtenEnds.size()];
        writtenEnds.forEach((partition, end) -> ends[partition.partition()] = end);
        return ends;
    }

    private void setTopic(String id, int count) {
        if (!id.equals(topicId)) {
            topicId = id;
            pastTheEnd.clear();
            forgetOffsets();
        }
        describedAtNanos = System.nanoTime();
        partitions = KafkaClients.partitionsOf(input.topic(), count);
    }

    private void reportLost(long unread) {
        if (unread > 0) {
            lostRecords.increment((double) unread);
            LOG.error(
                    "The topic {} of the input {} was deleted. At the last look, {} of its offsets were unread. Have its senders send those schedules and cancels again.",
                    input.topic(),
                    input.label(),
                    unread);
        }
    }

    private void forgetOffsets() {
        writtenEnds = Map.of();
        committed = Map.of();
        readable.dropWaiting();
        written.dropWaiting();
    }

    private void report(@Nullable String why) {
        String text = why == null ? null : "the input " + input.label() + " is not read: " + why;
        if (text != null && !text.equals(problem)) {
            LOG.warn("The input {} is not read: {}.", input.label(), why);
        } else if (text == null && problem != null) {
            LOG.info("The input {} can be read again.", input.label());
        }
        problem = text;
    }
}
