package dev.tarry.bridge.tcp;

import dev.tarry.bridge.common.BridgeMetrics;
import dev.tarry.bridge.kafka.ConnectionRouteConsumer;
import dev.tarry.bridge.kafka.ConsumedDelivery;
import dev.tarry.bridge.kafka.PrefetchBuffer;
import dev.tarry.bridge.kafka.RouteConsumer;
import dev.tarry.loop.MonotonicClock;
import dev.tarry.schedule.Route;
import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.Executor;
import java.util.concurrent.ThreadLocalRandom;

/**
 * Hands the deliveries in the routes' prefetch buffers to the connections that have room for them. A route's connections
 * take turns, and so do a connection's routes. For the event loop only.
 */
public final class DeliveryBalancer {
    private final RouteConsumer routeConsumer;
    private final ConnectionRouteConsumer connectionRoutes;
    private final HungClientMonitor stalls;
    private final Executor loop;
    private final BridgeMetrics metrics;
    private final Map<Route, RouteSubscribers> byRoute = new HashMap<>();
    private final Map<InFlightDeliveries, ArrayDeque<RouteSubscribers>> byConnection = new HashMap<>();
    /** Starts at random, so that a receipt from before a restart settles nothing. */
    private long receipts = ThreadLocalRandom.current().nextLong(Long.MAX_VALUE / 2);

    private boolean stopped;

    public DeliveryBalancer(
            RouteConsumer routeConsumer,
            ConnectionRouteConsumer connectionRoutes,
            HungClientMonitor stalls,
            Executor loop,
            BridgeMetrics metrics) {
        this.routeConsumer = routeConsumer;
        this.connectionRoutes = connectionRoutes;
        this.stalls = stalls;
        this.loop = loop;
        this.metrics = metrics;
    }

    /** Makes a route that delivers to this connection alone, until it leaves. */
    Route joinOwn(InFlightDeliveries connection) {
        Route route = connectionRoutes.newRoute();
        join(route, connection);
        return route;
    }

    /** At most once for a route and a connection. */
    void join(Route route, InFlightDeliveries connection) {
        RouteSubscribers subscribers = byRoute.computeIfAbsent(route, this::open);
        subscribers.connections.add(connection);
        subscribers.progress.clientJoined();
        byConnection.computeIfAbsent(connection, key -> new ArrayDeque<>(1)).add(subscribers);
        dispatch(subscribers);
    }

    void leaveAll(InFlightDeliveries connection) {
        ArrayDeque<RouteSubscribers> joined = byConnection.remove(connection);
        if (joined == null) {
            return;
        }
        for (RouteSubscribers subscribers : joined) {
            subscribers.connections.remove(connection);
            if (!subscribers.connections.isEmpty()) {
                dispatch(subscribers);
                continue;
            }
            byRoute.remove(subscribers.route);
            if (subscribers.route.isConnection()) {
                connectionRoutes.end(subscribers.route);
            } else {
                subscribers.buffer.close();
            }
        }
    }

    /** Sends deliveries to a connection that may have gained room. */
    void refill(InFlightDeliveries connection) {
        ArrayDeque<RouteSubscribers> joined = byConnection.get(connection);
        int misses = 0;
        while (joined != null && misses < joined.size() && connection.hasRoom()) {
            RouteSubscribers subscribers = joined.remove();
            joined.add(subscribers);
            misses = mayTake(connection, subscribers) && move(subscribers, connection) ? 0 : misses + 1;
        }
    }

    /** A client has settled a delivery of this route, with an ack or else with a nack. */
    void settled(Route route, boolean acked) {
        RouteSubscribers subscribers = byRoute.get(route);
        if (subscribers != null) {
            subscribers.progress.settled(acked);
        }
    }

    /** Call before refilling the connection, so that a route which gives way sends it no more. */
    void timedOut(InFlightDeliveries connection, long nowMs) {
        ArrayDeque<RouteSubscribers> joined = byConnection.get(connection);
        if (joined != null) {
            joined.forEach(subscribers -> stalls.giveWayIfHung(subscribers, nowMs));
        }
    }

    public void tick() {
        stalls.tick(byRoute.values(), MonotonicClock.nowMs());
        // A connection gains room when others free memory, and nothing tells it so.
        for (RouteSubscribers subscribers : byRoute.values()) {
            if (!subscribers.buffer.isTakerWaiting()) {
                dispatch(subscribers);
            }
        }
    }

    /** Sends no more deliveries. */
    public void stop() {
        stopped = true;
    }

    boolean isStopped() {
        return stopped;
    }

    private RouteSubscribers open(Route route) {
        Runnable onArrival = () -> loop.execute(() -> {
            RouteSubscribers subscribers = byRoute.get(route);
            if (subscribers != null) {
                dispatch(subscribers);
            }
        });
        PrefetchBuffer buffer =
                route.isConnection() ? connectionRoutes.open(route, onArrival) : routeConsumer.open(route, onArrival);
        return new RouteSubscribers(route, buffer, stalls.newProgress(), onArrival);
    }

    private void dispatch(RouteSubscribers subscribers) {
        int misses = 0;
        while (misses < subscribers.connections.size()) {
            InFlightDeliveries connection = subscribers.connections.element();
            if (!mayTake(connection, subscribers)) {
                misses++;
            } else if (move(subscribers, connection)) {
                misses = 0;
            } else {
                return;
            }
            subscribers.connections.add(subscribers.connections.remove());
        }
    }

    /** While others answer, a client that has gone silent gets one delivery at a time, and so can delay only that one. */
    private static boolean mayTake(InFlightDeliveries connection, RouteSubscribers subscribers) {
        return connection.hasRoom()
                && (!connection.isSilent()
                        || connection.isEmpty()
                        || subscribers.connections.stream().allMatch(InFlightDeliveries::isSilent));
    }

    private boolean move(RouteSubscribers subscribers, InFlightDeliveries connection) {
        ConsumedDelivery unacked = stopped || subscribers.progress.hasGivenWay() ? null : subscribers.buffer.poll();
        if (unacked == null) {
            return false;
        }
        metrics.deliveries.increment();
        if (unacked.delivery().attempt() > 1) {
            metrics.redeliveries.increment();
        }
        long nowMs = MonotonicClock.nowMs();
        subscribers.progress.observe(true, nowMs);
        connection.deliver(unacked, Long.toString(receipts++, Character.MAX_RADIX), nowMs);
        return true;
    }
}
