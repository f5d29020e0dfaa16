package dev.tarry.bridge.tcp;

import dev.tarry.bridge.common.BridgeMetrics;
import dev.tarry.bridge.kafka.ConnectionRouteConsumer;
import dev.tarry.bridge.kafka.PrefetchBuffer;
import dev.tarry.bridge.kafka.RouteConsumer;
import dev.tarry.bridge.kafka.UnackedDelivery;
import dev.tarry.schedule.Route;
import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.Executor;
import java.util.concurrent.ThreadLocalRandom;

/**
 * Hands the deliveries in the routes' feeds to the connections that have room for them. A route's connections take
 * turns, and so do a connection's routes. For the event loop only.
 */
public final class DeliveryBalancer {
    private record RouteSubscribers(Route route, PrefetchBuffer buffer, ArrayDeque<InFlightDeliveries> inboxes) {}

    private final RouteConsumer routeConsumer;
    private final ConnectionRouteConsumer ownRoutes;
    private final Executor loop;
    private final BridgeMetrics metrics;
    private final Map<Route, RouteSubscribers> desks = new HashMap<>();
    private final Map<InFlightDeliveries, ArrayDeque<RouteSubscribers>> desksOf = new HashMap<>();
    /** Starts anywhere, so that a receipt from another run settles nothing here. */
    private long receipts = ThreadLocalRandom.current().nextLong(Long.MAX_VALUE / 2);

    private boolean stopped;

    public DeliveryBalancer(
            RouteConsumer routeConsumer, ConnectionRouteConsumer ownRoutes, Executor loop, BridgeMetrics metrics) {
        this.routeConsumer = routeConsumer;
        this.ownRoutes = ownRoutes;
        this.loop = loop;
        this.metrics = metrics;
    }

    /** Makes a route that delivers to this inbox alone, until it leaves. */
    Route joinOwn(InFlightDeliveries inFlight) {
        Route route = ownRoutes.newRoute();
        join(route, inFlight);
        return route;
    }

    /** At most once for a route and an inbox. */
    void join(Route route, InFlightDeliveries inFlight) {
        RouteSubscribers subscribers = desks.computeIfAbsent(route, this::openDesk);
        subscribers.inboxes().add(inFlight);
        desksOf.computeIfAbsent(inFlight, key -> new ArrayDeque<>(1)).add(subscribers);
        dispatch(subscribers);
    }

    void leaveAll(InFlightDeliveries inFlight) {
        ArrayDeque<RouteSubscribers> joined = desksOf.remove(inFlight);
        if (joined == null) {
            return;
        }
        for (RouteSubscribers subscribers : joined) {
            subscribers.inboxes().remove(inFlight);
            if (!subscribers.inboxes().isEmpty()) {
                dispatch(subscribers);
                continue;
            }
            desks.remove(subscribers.route());
            if (subscribers.route().isConnection()) {
                ownRoutes.end(subscribers.route());
            } else {
                subscribers.buffer().close();
            }
        }
    }

    /** Fills an inbox that may have gained room. */
    void refill(InFlightDeliveries inFlight) {
        ArrayDeque<RouteSubscribers> joined = desksOf.get(inFlight);
        int misses = 0;
        while (joined != null && misses < joined.size() && inFlight.hasRoom()) {
            RouteSubscribers subscribers = joined.remove();
            joined.add(subscribers);
            misses = mayTake(inFlight, subscribers) && move(subscribers, inFlight) ? 0 : misses + 1;
        }
    }

    /** Sends no more deliveries. */
    public void stop() {
        stopped = true;
    }

    boolean isStopped() {
        return stopped;
    }

    private RouteSubscribers openDesk(Route route) {
        Runnable onArrival = () -> loop.execute(() -> {
            RouteSubscribers subscribers = desks.get(route);
            if (subscribers != null) {
                dispatch(subscribers);
            }
        });
        PrefetchBuffer buffer =
                route.isConnection() ? ownRoutes.open(route, onArrival) : routeConsumer.open(route, onArrival);
        return new RouteSubscribers(route, buffer, new ArrayDeque<>(1));
    }

    private void dispatch(RouteSubscribers subscribers) {
        int misses = 0;
        while (misses < subscribers.inboxes().size()) {
            InFlightDeliveries inFlight = subscribers.inboxes().element();
            if (!mayTake(inFlight, subscribers)) {
                misses++;
            } else if (move(subscribers, inFlight)) {
                misses = 0;
            } else {
                return;
            }
            subscribers.inboxes().add(subscribers.inboxes().remove());
        }
    }

    /** While others answer, a client that has gone silent gets one delivery at a time, and so can delay only that one. */
    private static boolean mayTake(InFlightDeliveries inFlight, RouteSubscribers subscribers) {
        return inFlight.hasRoom()
                && (!inFlight.isSilent()
                        || inFlight.isEmpty()
                        || subscribers.inboxes().stream().allMatch(InFlightDeliveries::isSilent));
    }

    private boolean move(RouteSubscribers subscribers, InFlightDeliveries inFlight) {
        UnackedDelivery unacked = stopped ? null : subscribers.buffer().poll();
        if (unacked == null) {
            return false;
        }
        metrics.deliveries.increment();
        if (unacked.delivery().attempt() > 1) {
            metrics.redeliveries.increment();
        }
        inFlight.deliver(unacked, Long.toString(receipts++, Character.MAX_RADIX));
        return true;
    }
}
