package dev.tarry.engine.catchup;

import dev.tarry.schedule.CommandPosition;

/** Tells a task how far the whole group has got through its input, and so what it may fire. No call blocks. */
public interface InputProgress {
    /**
     * How overdue a schedule must be before it may fire, because a cancel for it could still be unapplied. It is 0 while
     * the engines keep up, and {@code Long.MAX_VALUE} until what was written before the task started is applied.
     */
    long holdBackMs(long taskStartNanos);

    /** The same for a schedule that {@link #unapplied()} clears. {@code Long.MAX_VALUE} while nothing is being scanned. */
    long holdBackAfterScanMs(long taskStartNanos);

    UnappliedCommandIndex unapplied();

    /** Whether every command that was acknowledged before this one has been applied by the task that stores its id. */
    boolean isSettled(CommandPosition position);

    /** Whether that is so for every command that was acknowledged before this reading of {@code System.nanoTime()}. */
    boolean isSettledThrough(long nanos);

    /** Told, as a task starts, the offset of the last input record that it applied; -1 if there has been none. */
    void resumingAfter(int partition, long offset);

    /**
     * Told by each task about ten times a second.
     *
     * @param idleMs how long it has nothing to fire
     * @param heldMs how overdue the oldest schedule is that it is holding back for unapplied input; 0 if there is none
     */
    void report(int partition, long idleMs, long heldMs);
}
