package dev.tarry.controls;

import dev.tarry.schedule.Rate;
import dev.tarry.schedule.Route;

/** Gives stream threads permits to deliver on routes that have a rate. No call blocks. */
@FunctionalInterface
public interface PermitSource {
    Permits permits(Route route, Rate rate);

    /** One route's permits on this engine. A queue is any object, compared by identity. */
    interface Permits {
        /** Takes a permit for one delivery. Either way the queue counts as waiting until {@link #withdraw}. */
        boolean tryTake(Object queue, long dueAtMs);

        /** The queue has nothing more that it may fire. */
        void withdraw(Object queue);

        /** So many of the deliveries that had a permit have been committed or aborted. */
        void settled(long deliveries, boolean committed);
    }
}
