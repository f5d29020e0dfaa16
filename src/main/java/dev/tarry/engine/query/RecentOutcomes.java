package dev.tarry.engine.query;

import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.WriteOutcome;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * What became of the latest commands in one partition of the input or the internal topic, for {@code ?wait=true}. A task
 * writes it, and any thread may read it. It is kept for every command, so that a record need not ask for it.
 */
public final class RecentOutcomes {
    private static final int SLOTS = 4_096;
    private static final WriteOutcome[] OUTCOMES = WriteOutcome.values();
    private static final Committed NOT_KNOWN = new Committed(null, 0, 0, null);

    // A slot has the fire time (48 bits), the lap of the offset (12 bits) and the outcome (4 bits, 0 for none).
    private static final int LAP_SHIFT = 4;
    private static final int TIME_SHIFT = 16;
    private static final long LAP_MASK = 0xFFF;
    private static final long OUTCOME_MASK = 0xF;

    private final AtomicLongArray slots = new AtomicLongArray(SLOTS);

    /** For the few outcomes that do not fit in a slot. */
    private final AtomicReferenceArray<Detailed> details = new AtomicReferenceArray<>(SLOTS);

    /** The route of each slot's command. It is written after the slot and read before it, so it is never a later command's. */
    private final AtomicReferenceArray<@Nullable Route> routes = new AtomicReferenceArray<>(SLOTS);

    private final SettledCheck isSettled;
    private volatile long committedThrough = -1;

    /**
     * @param outcome null if it is no longer known, or the command was refused
     * @param fireAtMs of what the command left pending, or 0
     * @param dueAtMs the same with its spread
     * @param newId the generated id under which an {@code add} was stored
     */
    public record Committed(
            @Nullable WriteOutcome outcome,
            long fireAtMs,
            long dueAtMs,
            @Nullable ByteString newId) {}

    /** For any thread. */
    @FunctionalInterface
    public interface SettledCheck {
        /** Whether all that was written for this route before the command at this offset has been applied. */
        boolean test(@Nullable Route route, long offset);
    }

    private record Detailed(@Nullable Route route, long offset, Committed committed, boolean provisional) {}

    public RecentOutcomes(SettledCheck isSettled) {
        this.isSettled = isSettled;
    }

    /** @param provisional whether to keep it back until the command is settled, since it may be put again until then */
    @SuppressWarnings("EnumOrdinal") // It is packed into four bits, in memory only.
    public void put(
            @Nullable Route route,
            long offset,
            WriteOutcome outcome,
            long fireAtMs,
            long dueAtMs,
            @Nullable ByteString newId,
            boolean provisional) {
        int index = (int) (offset % SLOTS);
        if (dueAtMs != fireAtMs || newId != null || provisional) {
            details.lazySet(
                    index, new Detailed(route, offset, new Committed(outcome, fireAtMs, dueAtMs, newId), provisional));
            slots.lazySet(index, 0);
        } else {
            slots.lazySet(index, fireAtMs << TIME_SHIFT | lap(offset) << LAP_SHIFT | (outcome.ordinal() + 1));
            routes.lazySet(index, route);
        }
    }

    /** For a command that has found its schedule after all. Only a provisional outcome changes. */
    public void revise(long offset, WriteOutcome outcome, long fireAtMs, long dueAtMs) {
        int index = (int) (offset % SLOTS);
        Detailed known = details.get(index);
        if (known != null && known.offset() == offset && known.provisional()) {
            details.set(
                    index, new Detailed(known.route(), offset, new Committed(outcome, fireAtMs, dueAtMs, null), true));
        }
    }

    /** To be called once queries see everything up to and including this offset. */
    public void committedThrough(long offset) {
        committedThrough = offset;
    }

    /**
     * Null until the command at this offset has been committed, and its outcome is final.
     *
     * @param mayKnow the caller's routes. The outcome of a command for another route, or for none, is given as not known
     */
    public @Nullable Committed get(long offset, Predicate<Route> mayKnow) {
        if (offset > committedThrough) {
            return null;
        }
        int index = (int) (offset % SLOTS);
        Route route = routes.get(index);
        long slot = slots.get(index);
        if ((slot & OUTCOME_MASK) != 0 && (slot >>> LAP_SHIFT & LAP_MASK) == lap(offset)) {
            long fireAtMs = slot >>> TIME_SHIFT;
            return route != null && mayKnow.test(route)
                    ? new Committed(OUTCOMES[(int) (slot & OUTCOME_MASK) - 1], fireAtMs, fireAtMs, null)
                    : NOT_KNOWN;
        }
        Detailed first = details.get(index);
        if (first == null || first.offset() != offset || first.route() == null || !mayKnow.test(first.route())) {
            return NOT_KNOWN;
        } else if (!first.provisional()) {
            return first.committed();
        } else if (!isSettled.test(first.route(), offset)) {
            return null;
        }
        // Read again, so that the outcome is from after any revision.
        Detailed last = details.get(index);
        return last.offset() == offset ? last.committed() : NOT_KNOWN;
    }

    private static long lap(long offset) {
        return offset / SLOTS & LAP_MASK;
    }
}
