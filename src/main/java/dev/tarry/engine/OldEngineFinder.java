package dev.tarry.engine;

import dev.tarry.error.Refusal;
import dev.tarry.kafka.EngineClientIds;
import dev.tarry.topics.setup.OnDemandAdmin;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BooleanSupplier;
import org.apache.kafka.streams.errors.TaskMigratedException;
import org.jspecify.annotations.Nullable;

/**
 * Tells a task whether an engine of release 0.1 or 0.2 is in the group, which would stop at a record of format version 3.
 * Kafka is asked only when a task needs to know, and again after each rebalance. For any thread.
 */
final class OldEngineFinder implements BooleanSupplier {
    private static final long ASK_AGAIN_NANOS = TimeUnit.SECONDS.toNanos(1);

    private final OnDemandAdmin admin;
    private final String group;
    private final AtomicInteger rebalances = new AtomicInteger();
    private volatile @Nullable Answer last;

    private record Answer(int rebalances, long atNanos, boolean found) {}

    OldEngineFinder(OnDemandAdmin admin, String group) {
        this.admin = admin;
        this.group = group;
    }

    void groupChanged() {
        rebalances.incrementAndGet();
    }

    /** It may block. If Kafka does not answer, the task starts again from its last commit. */
    @Override
    public boolean getAsBoolean() {
        int current = rebalances.get();
        Answer answer = last;
        if (answer == null
                || answer.rebalances() != current
                || (answer.found() && System.nanoTime() - answer.atNanos() > ASK_AGAIN_NANOS)) {
            try {
                boolean found = admin.clientIdsIn(group).stream().anyMatch(EngineClientIds::isOfEarlierRelease);
                answer = new Answer(current, System.nanoTime(), found);
            } catch (Refusal unanswered) {
                throw new TaskMigratedException(
                        "Kafka does not say which engines are in the group: " + unanswered.getMessage());
            }
            last = answer;
        }
        return answer.found();
    }
}
