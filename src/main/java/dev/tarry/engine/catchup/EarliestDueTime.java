package dev.tarry.engine.catchup;

import java.util.ArrayDeque;
import java.util.Deque;

/**
 * A lower bound on the due times of one queue's unapplied schedules in one source partition: a sliding-window minimum
 * over offsets. Due times that are close, relative to how far off they are, share one step, so there are few steps.
 */
final class EarliestDueTime {
    /** Roughly the heap that one step takes, with its share of the maps that lead to it. */
    static final int STEP_BYTES = 200;

    private static final long MIN_STEP_MS = 50;

    final int source;

    /** Both the offsets and the due times rise from first to last. */
    private final Deque<Step> steps = new ArrayDeque<>(2);

    private static final class Step {
        final long dueAtMs;
        long lastOffset;

        Step(long dueAtMs, long lastOffset) {
            this.dueAtMs = dueAtMs;
            this.lastOffset = lastOffset;
        }
    }

    EarliestDueTime(int source) {
        this.source = source;
    }

    /** Offsets must rise from call to call. */
    void add(long offset, long dueAtMs, long nowMs) {
        while (!steps.isEmpty() && steps.getLast().dueAtMs > dueAtMs) {
            steps.removeLast();
        }
        Step last = steps.peekLast();
        if (last != null && dueAtMs - last.dueAtMs <= Math.max(MIN_STEP_MS, Math.abs(dueAtMs - nowMs) / 8)) {
            last.lastOffset = offset;
        } else {
            steps.add(new Step(dueAtMs, offset));
        }
    }

    /** {@code Long.MAX_VALUE} if there is no schedule at or after this offset. */
    long from(long offset) {
        for (Step step : steps) {
            if (step.lastOffset >= offset) {
                return step.dueAtMs;
            }
        }
        return Long.MAX_VALUE;
    }

    void dropBefore(long offset) {
        while (!steps.isEmpty() && steps.getFirst().lastOffset < offset) {
            steps.removeFirst();
        }
    }

    int steps() {
        return steps.size();
    }
}
