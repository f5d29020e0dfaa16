package dev.tarry.bridge.dispatch;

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
 * Hands the deliveries in the routes' prefetch buffers to the subscribers that have room for them. A route's subscribers
 * take turns, and so do a subscriber's routes. For the event loop only.
 */
public final class DeliveryBalancer {
    private final RouteConsumer routeConsumer;
    private final ConnectionRouteConsumer connectionRoutes;
    private final HungClientMonitor stalls;
    private final Executor loop;
    private final BridgeMetrics metrics;
    private final Map<Route, RouteSubscribers> byRoute = new HashMap<>();
    private final Map<Subscriber, ArrayDeque<RouteSubscribers>> bySubscriber = new HashMap<>();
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

    /** Makes a route that delivers to this subscriber alone, until it leaves. */
    public Route joinOwn(Subscriber subscriber) {
        Route route = connectionRoutes.newRoute();
        join(route, subscriber);
        return route;
    }

    /** At most once for a route and a subscriber. */
    public void join(Route route, Subscriber subscriber) {
        RouteSubscribers ofRoute = byRoute.computeIfAbsent(route, this::open);
        ofRoute.all.add(subscriber);
        subscriber.maxAge().ifPresent(ofRoute.buffer::setMaxAge);
        ofRoute.progress.clientJoined();
        bySubscriber.computeIfAbsent(subscriber, key -> new ArrayDeque<>(1)).add(ofRoute);
        dispatch(ofRoute);
    }

    public void leaveAll(Subscriber subscriber) {
        ArrayDeque<RouteSubscribers> joined = bySubscriber.remove(subscriber);
        if (joined == null) {
            return;
        }
        for (RouteSubscribers ofRoute : joined) {
            ofRoute.all.remove(subscriber);
            if (!ofRoute.all.isEmpty()) {
                dispatch(ofRoute);
                continue;
            }
            byRoute.remove(ofRoute.route);
            if (ofRoute.route.isConnection()) {
                connectionRoutes.end(ofRoute.route);
            } else {
                ofRoute.buffer.close();
            }
        }
    }

    /** Sends deliveries to a subscriber that may have gained room. */
    public void refill(Subscriber subscriber) {
        ArrayDeque<RouteSubscribers> joined = bySubscriber.get(subscriber);
        int misses = 0;
        while (joined != null && misses < joined.size() && subscriber.hasRoom()) {
            RouteSubscribers ofRoute = joined.remove();
            joined.add(ofRoute);
            misses = mayTake(subscriber, ofRoute) && move(ofRoute, subscriber) ? 0 : misses + 1;
        }
    }

    /** A client has settled a delivery of this route, with an ack or else with a nack. */
    public void settled(Route route, boolean acked) {
        RouteSubscribers ofRoute = byRoute.get(route);
        if (ofRoute != null) {
            ofRoute.progress.settled(acked);
        }
    }

    /** Call before refilling the subscriber, so that a route which gives way sends it no more. */
    public void timedOut(Subscriber subscriber, long nowMs) {
        ArrayDeque<RouteSubscribers> joined = bySubscriber.get(subscriber);
        if (joined != null) {
            joined.forEach(ofRoute -> stalls.giveWayIfHung(ofRoute, nowMs));
        }
    }

    public void tick() {
        stalls.tick(byRoute.values(), MonotonicClock.nowMs());
        // A subscriber gains room when others free memory, and nothing tells it so.
        for (RouteSubscribers ofRoute : byRoute.values()) {
            if (!ofRoute.buffer.isTakerWaiting()) {
                ofRoute.buffer.moveTooOldToFront();
                dispatch(ofRoute);
            }
        }
    }

    /** Sends no more deliveries. */
    public void stop() {
        stopped = true;
    }

    public boolean isStopped() {
        return stopped;
    }

    private RouteSubscribers open(Route route) {
        Runnable onArrival = () -> loop.execute(() -> {
            RouteSubscribers ofRoute = byRoute.get(route);
            if (ofRoute != null) {
                dispatch(ofRoute);
            }
        });
        PrefetchBuffer buffer =
                route.isConnection() ? connectionRoutes.open(route, onArrival) : routeConsumer.open(route, onArrival);
        return new RouteSubscribers(route, buffer, stalls.newProgress(), onArrival);
    }

    private void dispatch(RouteSubscribers ofRoute) {
        if (!stopped) {
            ofRoute.all.forEach(subscriber -> subscriber.expireFrom(ofRoute.buffer));
        }
        int misses = 0;
        while (misses < ofRoute.all.size()) {
            Subscriber subscriber = ofRoute.all.element();
            if (!mayTake(subscriber, ofRoute)) {
                misses++;
            } else if (move(ofRoute, subscriber)) {
                misses = 0;
            } else {
                return;
            }
            ofRoute.all.add(ofRoute.all.remove());
        }
    }

    /** While others answer, a client that has gone silent gets one delivery at a time, and so can delay only that one. */
    private static boolean mayTake(Subscriber subscriber, RouteSubscribers ofRoute) {
        return subscriber.hasRoom()
                && (!subscriber.isSilent()
                        || subscriber.isEmpty()
                        || ofRoute.all.stream().allMatch(Subscriber::isSilent));
    }

    private boolean move(RouteSubscribers ofRoute, Subscriber subscriber) {
        ConsumedDelivery unacked = stopped || ofRoute.progress.hasGivenWay() ? null : ofRoute.buffer.poll();
        if (unacked == null) {
            return false;
        }
        if (subscriber.isTcpClient()) {
            metrics.deliveries.increment();
            metrics.redeliveries.increment(unacked.delivery().attempt() > 1 ? 1 : 0);
        }
        long nowMs = MonotonicClock.nowMs();
        ofRoute.progress.observe(true, nowMs);
        subscriber.deliver(unacked, Long.toString(receipts++, Character.MAX_RADIX), nowMs);
        return true;
    }
}
