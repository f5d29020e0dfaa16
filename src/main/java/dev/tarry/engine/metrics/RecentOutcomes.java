package dev.tarry.engine.metrics;

import dev.tarry.schedule.WriteOutcome;
import java.util.concurrent.atomic.AtomicLongArray;
import org.jspecify.annotations.Nullable;

/**
 * What became of the latest commands in one partition of the input or the internal topic, for {@code ?wait=true}. A task
 * writes it, and any thread may read it. It is kept for every command, so that a record need not ask for it.
 */
public final class RecentOutcomes {
    private static final int SLOTS = 4_096;
    private static final WriteOutcome[] OUTCOMES = WriteOutcome.values();

    // A slot has the fire time (48 bits), the lap of the offset (12 bits) and the outcome (4 bits, 0 for none).
    private static final int LAP_SHIFT = 4;
    private static final int TIME_SHIFT = 16;
    private static final long LAP_MASK = 0xFFF;
    private static final long OUTCOME_MASK = 0xF;

    private final AtomicLongArray slots = new AtomicLongArray(SLOTS);
    private volatile long committedThrough = -1;

    /**
     * @param outcome null if it is no longer known, or the command was refused
     * @param fireAtMs of what the command left pending, or 0
     */
    public record Committed(@Nullable WriteOutcome outcome, long fireAtMs) {}

    @SuppressWarnings("EnumOrdinal") // It is packed into four bits, in memory only.
    public void put(long offset, WriteOutcome outcome, long fireAtMs) {
        slots.lazySet(
                (int) (offset % SLOTS), fireAtMs << TIME_SHIFT | lap(offset) << LAP_SHIFT | (outcome.ordinal() + 1));
    }

    /** To be called once queries see everything up to and including this offset. */
    public void committedThrough(long offset) {
        committedThrough = offset;
    }

    /** Null until the command at this offset has been committed. */
    public @Nullable Committed get(long offset) {
        if (offset > committedThrough) {
            return null;
        }
        long slot = slots.get((int) (offset % SLOTS));
        boolean known = (slot & OUTCOME_MASK) != 0 && (slot >>> LAP_SHIFT & LAP_MASK) == lap(offset);
        return known
                ? new Committed(OUTCOMES[(int) (slot & OUTCOME_MASK) - 1], slot >>> TIME_SHIFT)
                : new Committed(null, 0);
    }

    private static long lap(long offset) {
        return offset / SLOTS & LAP_MASK;
    }
}
