package dev.tarry.controls;

import dev.tarry.schedule.Route;

/** What this engine knows of every route's controls. Any thread may call it, and no call blocks. */
public interface RouteControlLookup {
    RouteControl of(Route route);

    /** How long the route's events are kept; 0 if none are written. */
    long historyMs(Route route);

    /** Changes whenever a control does. */
    long version();

    /**
     * How overdue a schedule must be before it may fire, because its route may have been paused without this engine
     * knowing. It is 0 while the controls are current, and {@code Long.MAX_VALUE} until they have been read once.
     */
    long holdBackMs();
}
