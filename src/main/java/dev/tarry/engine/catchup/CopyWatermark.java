package dev.tarry.engine.catchup;

import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentNavigableMap;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.common.TopicPartition;

/**
 * Finds the latest moment whose records of one team input have been copied to the internal topic, and remembers when that
 * was seen. A snapshot of the internal topic that is taken later holds them all. One thread writes, and any may read.
 */
final class CopyWatermark {
    private static final int MAX_SNAPSHOTS = 256;

    private final String topic;
    private final SnapshotTime start = new SnapshotTime(System.nanoTime(), KnownEnds.NONE);

    /** By when each was seen to be copied, in nanoseconds since the start. */
    private final ConcurrentNavigableMap<Long, SnapshotTime> copied = new ConcurrentSkipListMap<>();

    private volatile SnapshotTime latest = start;
    private InputWatermark uncopied;

    CopyWatermark(String topic) {
        this.topic = topic;
        uncopied = newWatermark();
    }

    /**
     * Takes a snapshot.
     *
     * @param committedAtNanos when the reader's offsets were first seen to be {@code committed}. That of an idle input
     *     is long ago, so its snapshots count at once
     */
    void advance(
            SnapshotTime time,
            Map<TopicPartition, Long> ends,
            Map<TopicPartition, Long> committed,
            long committedAtNanos) {
        SnapshotTime passed = uncopied.advance(time, ends, partition -> committed.getOrDefault(partition, 0L));
        if (passed != null) {
            copied.put(committedAtNanos - start.nanos(), passed);
            latest = passed;
        }
    }

    /** For when the topic has been deleted or truncated, so that the offsets which it waits for may never come. */
    void dropWaiting() {
        uncopied = newWatermark();
    }

    /** The latest snapshot whose records have all been copied. */
    SnapshotTime latest() {
        return latest;
    }

    /** The same before this reading of {@code System.nanoTime()}. It is an earlier snapshot if that one has been forgotten. */
    SnapshotTime copiedBefore(long nanos) {
        Map.Entry<Long, SnapshotTime> entry = copied.lowerEntry(nanos - start.nanos());
        return entry == null ? start : entry.getValue();
    }

    /** Forgets what is needed only for times well before this one. While that time stands still, every second entry is dropped. */
    void forgetBefore(long nanos) {
        Long needed = copied.lowerKey(nanos - start.nanos() - TimeUnit.SECONDS.toNanos(1));
        if (needed != null) {
            copied.headMap(needed).clear();
        }
        if (copied.size() > MAX_SNAPSHOTS) {
            List<Long> keys = List.copyOf(copied.keySet());
            for (int i = 1; i < keys.size() - 1; i += 2) {
                copied.remove(keys.get(i));
            }
        }
    }

    private InputWatermark newWatermark() {
        return new InputWatermark(List.of(Set.of(topic)), MAX_SNAPSHOTS);
    }
}
