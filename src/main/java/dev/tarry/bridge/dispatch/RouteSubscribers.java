package dev.tarry.bridge.dispatch;

import dev.tarry.bridge.kafka.PrefetchBuffer;
import dev.tarry.loop.MonotonicClock;
import dev.tarry.schedule.Route;
import java.util.ArrayDeque;

/** One route on this bridge: its subscribers, in the order of their turns, and the buffer that they take from. */
final class RouteSubscribers {
    final Route route;
    final ArrayDeque<Subscriber> all = new ArrayDeque<>(1);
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

    boolean hasTcpClient() {
        return all.stream().anyMatch(Subscriber::isTcpClient);
    }

    boolean areAllUnresponsive() {
        return all.stream().allMatch(Subscriber::isUnresponsive);
    }
}
