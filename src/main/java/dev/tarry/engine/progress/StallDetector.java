package dev.tarry.engine.progress;

import dev.tarry.loop.LoopClock;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;

/**
 * Finds work that waits and does not move. It looks only at results: the group's committed offsets, and the schedules in
 * the committed store. It trusts no thread's own account, so it also finds a stall whose cause nobody has thought of. For
 * one thread.
 */
public final class StallDetector {
    /** Longer than a transaction's timeout, a failover or an election, after each of which work goes on by itself. */
    public static final Duration STALLED_AFTER = Duration.ofSeconds(15);

    private final LoopClock clock;
    private final Work work;
    private final StallTimer joining;
    private final Map<Integer, StallTimer> firing = new HashMap<>();
    private final Map<TopicPartition, StallTimer> reading = new HashMap<>();
    private long lookedAtNanos;
    private long restoredRecords;
    private @Nullable Stall whileRunning;

    /** Stands still during a rebalance, when Streams may neither read nor commit. */
    private long runningNanos;

    /** What one run of Kafka Streams has to do now. */
    public interface Work {
        boolean isInContact();

        /** Whether it is joining the group, or has a partition whose task has not started, as during a restore. */
        boolean isRebalancing();

        /** Changes whenever state is restored for a partition that this engine is about to fire. */
        long restoredRecords();

        /** Those that this engine fires. */
        Set<Integer> partitions();

        /** The committed offset of each partition that this engine reads and that has records beyond it. */
        Map<TopicPartition, Long> unreadInput();

        /** Where each queue of a partition starts that has something overdue and nothing that permits it to wait. */
        Map<?, ?> overdueQueues(int partition);

        /** Why nothing can be committed, or null if nothing is known. */
        @Nullable
        String whyNotCommitting();

        /** Why firing waits on purpose, or null if it does not. */
        @Nullable
        String whyFiringWaits();
    }

    public StallDetector(LoopClock clock, Work work) {
        this.clock = clock;
        this.work = work;
        joining = new StallTimer(clock);
        lookedAtNanos = clock.nanoTime();
    }

    /** To be called every second or so. Null while all moves, or nothing waits. */
    public @Nullable Stall look() {
        boolean rebalancing = work.isRebalancing();
        long now = clock.nanoTime();
        runningNanos += rebalancing ? 0 : now - lookedAtNanos;
        lookedAtNanos = now;
        long restoredBefore = restoredRecords;
        restoredRecords = work.restoredRecords();
        Stall join = lookAtJoining(rebalancing);
        // A rebalance is no progress, or an engine that keeps joining the group would never be stalled.
        if (!rebalancing) {
            Stall input = lookAtInput();
            Stall fire = lookAtFiring();
            whileRunning = input != null ? input : fire;
        } else if (restoredRecords != restoredBefore) {
            whileRunning = null;
        }
        if (!work.isInContact()) {
            // Only a new client can tell whether Kafka or this engine's clients are at fault.
            return new Stall("Kafka does not answer", null);
        }
        return join != null ? join : whileRunning;
    }

    private @Nullable Stall lookAtJoining(boolean rebalancing) {
        Duration still = joining.standStill(rebalancing ? Map.of("restored", restoredRecords) : Map.of());
        return isTooLong(still)
                ? new Stall(
                        "joining the group or restoring state has made no progress for " + seconds(still),
                        work.whyNotCommitting())
                : null;
    }

    private @Nullable Stall lookAtInput() {
        Map<TopicPartition, Long> unread = work.unreadInput();
        reading.keySet().retainAll(unread.keySet());
        Stall stall = null;
        for (Map.Entry<TopicPartition, Long> each : unread.entrySet()) {
            Duration still = reading.computeIfAbsent(each.getKey(), key -> new StallTimer(() -> runningNanos))
                    .standStill(Map.ofEntries(each));
            if (isTooLong(still)) {
                stall = new Stall(
                        "input waits, and none has been applied for " + seconds(still) + " on " + each.getKey(),
                        work.whyNotCommitting());
            }
        }
        return stall;
    }

    private @Nullable Stall lookAtFiring() {
        Set<Integer> partitions = work.partitions();
        firing.keySet().retainAll(partitions);
        Stall stall = null;
        for (int partition : partitions) {
            Duration still = firing.computeIfAbsent(partition, key -> new StallTimer(() -> runningNanos))
                    .standStill(work.overdueQueues(partition));
            if (isTooLong(still)) {
                String notCommitting = work.whyNotCommitting();
                stall = new Stall(
                        "schedules are overdue, and none of them has fired for " + seconds(still) + " in partition "
                                + partition,
                        notCommitting != null ? notCommitting : work.whyFiringWaits());
            }
        }
        return stall;
    }

    private static boolean isTooLong(Duration still) {
        return still.compareTo(STALLED_AFTER) >= 0;
    }

    private static String seconds(Duration duration) {
        return duration.toSeconds() + " s";
    }
}
