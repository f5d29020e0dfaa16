package dev.tarry.adapter;

import dev.tarry.copier.LogBounds;
import dev.tarry.copier.TopicIdMetadata;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.ToLongFunction;
import java.util.stream.Collectors;
import org.apache.kafka.clients.consumer.Consumer;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** How far each partition has been translated, and which still have history to take over. */
final class TranslationOffsets {
    private static final Logger LOG = LoggerFactory.getLogger(TranslationOffsets.class);

    private final Map<String, String> topicIds;
    private final Map<TopicPartition, Long> offsets = new HashMap<>();
    private final Map<TopicPartition, TakeoverPoint> takeovers = new HashMap<>();
    private final LogBounds bounds;

    /** A topic is taken over when none of its partitions has an offset. A partition added later holds no history. */
    TranslationOffsets(
            Consumer<byte[], byte[]> consumer,
            Set<TopicPartition> partitions,
            Map<String, String> topicIds,
            long nowMs) {
        this.topicIds = topicIds;
        Map<TopicPartition, OffsetAndMetadata> committed = new HashMap<>(consumer.committed(partitions));
        bounds = new LogBounds(consumer, partitions);
        Set<String> recreated = partitions.stream()
                .filter(partition -> isStale(partition, committed.get(partition)))
                .map(TopicPartition::topic)
                .collect(Collectors.toSet());
        recreated.forEach(topic ->
                LOG.warn("The topic {} was created again or truncated, so it is taken over from its start", topic));
        committed.keySet().removeIf(partition -> recreated.contains(partition.topic()));
        Set<String> known = partitions.stream()
                .filter(partition -> committed.get(partition) != null)
                .map(TopicPartition::topic)
                .collect(Collectors.toSet());
        for (TopicPartition partition : partitions) {
            OffsetAndMetadata last = committed.get(partition);
            TakeoverPoint takeover = last == null ? null : TakeoverPoint.read(last.metadata());
            if (!known.contains(partition.topic())) {
                takeover = new TakeoverPoint(bounds.end(partition), nowMs);
            }
            long offset =
                    last == null ? bounds.beginning(partition) : bounds.skipLost(partition, last.offset(), "Tarry");
            offsets.put(partition, offset);
            if (takeover != null && offset < takeover.endOffset()) {
                takeovers.put(partition, takeover);
            }
        }
    }

    Map<TopicPartition, Long> offsets() {
        return Map.copyOf(offsets);
    }

    long lostRecords() {
        return bounds.lostRecords();
    }

    Set<String> topicsBeingTakenOver() {
        return takeovers.keySet().stream().map(TopicPartition::topic).collect(Collectors.toSet());
    }

    /** The takeover whose history holds this offset, if any. */
    @Nullable
    TakeoverPoint takeoverAt(TopicPartition partition, long offset) {
        TakeoverPoint takeover = takeovers.get(partition);
        return takeover != null && offset < takeover.endOffset() ? takeover : null;
    }

    /** What to commit for every partition, as things stand. */
    Map<TopicPartition, OffsetAndMetadata> all() {
        Map<TopicPartition, OffsetAndMetadata> all = new HashMap<>();
        offsets.forEach((partition, offset) -> all.put(partition, toCommit(partition, offset)));
        return all;
    }

    /** Moves on, and returns what to commit for the partitions that moved. */
    Map<TopicPartition, OffsetAndMetadata> advance(ToLongFunction<TopicPartition> nextOffset) {
        Map<TopicPartition, OffsetAndMetadata> moved = new HashMap<>();
        for (var entry : offsets.entrySet()) {
            long next = nextOffset.applyAsLong(entry.getKey());
            if (next != entry.setValue(next)) {
                moved.put(entry.getKey(), toCommit(entry.getKey(), next));
            }
            if (takeoverAt(entry.getKey(), next) == null) {
                takeovers.remove(entry.getKey());
            }
        }
        return moved;
    }

    private OffsetAndMetadata toCommit(TopicPartition partition, long offset) {
        TakeoverPoint takeover = takeoverAt(partition, offset);
        return new OffsetAndMetadata(
                offset, takeover == null ? TopicIdMetadata.of(topicIdOf(partition)) : takeover.metadata());
    }

    private boolean isStale(TopicPartition partition, @Nullable OffsetAndMetadata committed) {
        return committed != null
                && (committed.offset() > bounds.end(partition)
                        || TopicIdMetadata.namesAnotherTopic(committed, topicIdOf(partition)));
    }

    private String topicIdOf(TopicPartition partition) {
        return Objects.requireNonNull(topicIds.get(partition.topic()));
    }

    /**
     * What a partition held when its topic was taken over. It is kept with the committed offset until that history is
     * translated, so a restart resumes the takeover under the same terms.
     *
     * @param endOffset where the history ends
     */
    record TakeoverPoint(long endOffset, long startedAtMs) {
        private static final String VERSION = "takeover-1";

        static @Nullable TakeoverPoint read(String metadata) {
            String[] parts = metadata.split(" ");
            return parts.length == 3 && parts[0].equals(VERSION)
                    ? new TakeoverPoint(Long.parseLong(parts[1]), Long.parseLong(parts[2]))
                    : null;
        }

        String metadata() {
            return VERSION + " " + endOffset + " " + startedAtMs;
        }
    }
}
