package dev.tarry.engine.catchup;

import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.Route;
import org.jspecify.annotations.Nullable;

/**
 * Tells a task how far the whole group has got through its input, and so what it may fire. No call blocks.
 *
 * <p>A route depends on the schedules topic, and on the team inputs that may use it. A null route stands for any.
 */
public interface InputProgress {
    /**
     * How overdue a schedule must be before it may fire, because a cancel for it could still be unapplied. It is 0 while
     * the engines keep up, and {@code Long.MAX_VALUE} until what was written before the task started is applied.
     */
    long holdBackMs(@Nullable Route route, long taskStartNanos);

    /** The same for a schedule that {@link #unapplied()} clears. {@code Long.MAX_VALUE} while nothing is being scanned. */
    long holdBackAfterScanMs(Route route, long taskStartNanos);

    UnappliedCommandIndex unapplied();

    /** Whether every command that was acknowledged before this one has been applied by the task that stores its id. */
    boolean isSettled(@Nullable Route route, CommandPosition position);

    boolean hasTeamInput(@Nullable Route route);

    /** Whether all that the route's team inputs held when this snapshot was taken had been copied, and so is in it. */
    boolean areTeamInputsIn(InputSnapshot snapshot, Route route);

    /** Whether that is so for every command of any route that was acknowledged before this reading of {@code System.nanoTime()}. */
    boolean isSettledThrough(@Nullable Route route, long nanos);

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
