package dev.tarry.bridge.tcp;

import dev.tarry.bridge.kafka.PrefetchBuffer;
import dev.tarry.loop.MonotonicClock;
import dev.tarry.schedule.Route;
import java.util.ArrayDeque;

/** One route on this bridge: its connections, in the order of their turns, and the buffer that they take from. */
final class RouteSubscribers {
    final Route route;
    final ArrayDeque<InFlightDeliveries> connections = new ArrayDeque<>(1);
    final HungClientMonitor.Progress progress;
    final Runnable onArrival;
    final long openedAtMs = MonotonicClock.nowMs();
    PrefetchBuffer buffer;
    boolean standbyLogged;
    boolean stallLogged;

    RouteSubscribers(Route route, PrefetchBuffer buffer, HungClientMonitor.Progress progress, Runnable onArrival) {
        this.route = route;
        this.buffer = buffer;
        this.progress = progress;
        this.onArrival = onArrival;
    }

    /** Whether each connection has let a delivery time out or cannot be sent one. */
    boolean areAllUnresponsive() {
        return connections.stream().allMatch(each -> each.isSilent() || (each.isEmpty() && !each.hasRoom()));
    }
}
