package dev.tarry.engine.catchup;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.ToLongFunction;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;

/**
 * Finds the latest moment whose input has been applied everywhere.
 *
 * <p>A command passes through stages: perhaps another scheduler's topic, then the input topic, then perhaps the internal
 * one. A snapshot notes where the first stage's partitions end. Once those offsets are committed, all that they led to
 * is in the next stage, so the snapshot notes where that ends now, and waits again.
 */
final class InputWatermark {
    private final List<Set<String>> stages;
    private final Deque<Snapshot> waiting = new ArrayDeque<>();
    private final int maxSnapshots;

    private static final class Snapshot {
        final SnapshotTime time;
        int stage;
        Map<TopicPartition, Long> ends;

        Snapshot(SnapshotTime time, Map<TopicPartition, Long> ends) {
            this.time = time;
            this.ends = ends;
        }
    }

    /** @param stages the topics of each stage, in the order that commands pass through them */
    InputWatermark(List<Set<String>> stages) {
        this(stages, 1_024);
    }

    /** @param maxSnapshots when this many wait, every second one is dropped */
    InputWatermark(List<Set<String>> stages, int maxSnapshots) {
        this.maxSnapshots = maxSnapshots;
        this.stages = stages;
    }

    /**
     * Takes a snapshot and moves the earlier ones on. Returns the latest that has now passed every stage, if any has.
     *
     * @param time from before {@code ends} was asked for
     * @param applied from before that, too: the offset up to which each partition's records are committed as read
     */
    @Nullable
    SnapshotTime advance(SnapshotTime time, Map<TopicPartition, Long> ends, ToLongFunction<TopicPartition> applied) {
        if (waiting.size() == maxSnapshots) {
            int[] count = {0};
            waiting.removeIf(snapshot -> count[0]++ % 2 == 1);
        }
        waiting.add(new Snapshot(time, ends));
        for (Snapshot snapshot : waiting) {
            while (snapshot.stage < stages.size() && unread(snapshot, applied).isEmpty()) {
                snapshot.stage++;
                snapshot.ends = ends;
            }
            if (snapshot.stage == 0) {
                break;
            }
        }
        SnapshotTime latest = null;
        while (!waiting.isEmpty() && waiting.getFirst().stage == stages.size()) {
            latest = waiting.removeFirst().time;
        }
        return latest;
    }

    /** When the oldest snapshot that has not passed was taken, or now if there is none. */
    long oldestWaitingNanos() {
        return waiting.isEmpty() ? System.nanoTime() : waiting.getFirst().time.nanos();
    }

    boolean isWaiting() {
        return !waiting.isEmpty();
    }

    /** The partitions that the oldest snapshot is waiting for. */
    Set<TopicPartition> awaited(ToLongFunction<TopicPartition> applied) {
        return waiting.isEmpty()
                ? Set.of()
                : unread(waiting.getFirst(), applied).keySet();
    }

    private Map<TopicPartition, Long> unread(Snapshot snapshot, ToLongFunction<TopicPartition> applied) {
        Set<String> topics = stages.get(snapshot.stage);
        Map<TopicPartition, Long> unread = new HashMap<>(snapshot.ends);
        unread.entrySet()
                .removeIf(end ->
                        !topics.contains(end.getKey().topic()) || applied.applyAsLong(end.getKey()) >= end.getValue());
        return unread;
    }
}
