package dev.tarry.engine.catchup;

import dev.tarry.schedule.Stamp;

/** How far all the instances together have got through their input. No call blocks. */
public interface CatchUpGate {

    /**
     * How long a schedule must be overdue before it may fire, because a cancel for it could still be unread. It is 0
     * while the engines keep up, and {@code Long.MAX_VALUE} until what was written before the task started is read.
     */
    long holdBackMs(long taskStartNanos);

    /** Whether every command that was acknowledged before this one has been applied at its home. */
    boolean isSettled(Stamp stamp);

    /** Told, as a task starts, the offset of the last input record that it applied; -1 if there has been none. */
    void resumingAfter(int partition, long offset);
}
