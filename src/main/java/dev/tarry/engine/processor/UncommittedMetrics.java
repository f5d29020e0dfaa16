package dev.tarry.engine.processor;

import dev.tarry.engine.metrics.EngineMetrics;
import dev.tarry.engine.metrics.RouteMeters;
import dev.tarry.engine.query.RecentActivity;
import dev.tarry.error.ErrorCode;
import dev.tarry.schedule.Route;
import java.time.Clock;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/** What a task has done in its open transaction. It reaches the metrics only if that commits. */
final class UncommittedMetrics {
    int replaced;
    int cancelled;
    int duplicates;
    int forwarded;
    int warnings;
    int droppedEvents;

    private final Map<ErrorCode, Integer> deadLetters = new EnumMap<>(ErrorCode.class);
    private final Map<Route, RecentActivity.Counts> byRoute = new HashMap<>();
    private final Map<RouteMeters, Integer> routeDeadLetters = new HashMap<>();
    private final EngineMetrics metrics;
    private long[] dueTimesMs = new long[64];
    private Route[] routeOfDelivery = new Route[64];
    private int accepted;
    private int delivered;

    UncommittedMetrics(EngineMetrics metrics) {
        this.metrics = metrics;
    }

    void accepted(Route route) {
        accepted++;
        countsOf(route).accepted++;
    }

    void delivered(Route route, long dueAtMs) {
        if (delivered == dueTimesMs.length) {
            dueTimesMs = Arrays.copyOf(dueTimesMs, 2 * delivered);
            routeOfDelivery = Arrays.copyOf(routeOfDelivery, 2 * delivered);
        }
        routeOfDelivery[delivered] = route;
        dueTimesMs[delivered++] = dueAtMs;
    }

    void deadLetter(ErrorCode code) {
        deadLetters.merge(code, 1, Integer::sum);
    }

    /** @param isAccepted whether the route has been accepted, as opposed to named by a record that was refused */
    void deadLetterOn(Route route, boolean isAccepted) {
        RouteMeters meters = isAccepted ? metrics.routes.getOrAdd(route) : metrics.routes.get(route);
        if (meters != null) {
            routeDeadLetters.merge(meters, 1, Integer::sum);
        }
    }

    void publish(RecentActivity activity, Clock clock) {
        metrics.accepted.increment(accepted);
        metrics.replaced.increment(replaced);
        metrics.cancelled.increment(cancelled);
        metrics.duplicates.increment(duplicates);
        metrics.forwarded.increment(forwarded);
        metrics.warnings.increment(warnings);
        metrics.droppedEvents.increment(droppedEvents);
        metrics.deliveries.increment(delivered);
        deadLetters.forEach((code, count) -> metrics.deadLetters(code).increment(count));
        routeDeadLetters.forEach((meters, count) -> meters.deadLetters.increment(count));
        long nowMs = clock.millis();
        for (int i = 0; i < delivered; i++) {
            long lateMs = Math.max(0, nowMs - dueTimesMs[i]);
            metrics.lateness.record(lateMs, TimeUnit.MILLISECONDS);
            countsOf(routeOfDelivery[i]).delivered(lateMs);
            RouteMeters meters = metrics.routes.isEnabled() ? metrics.routes.getOrAdd(routeOfDelivery[i]) : null;
            if (meters != null) {
                meters.delivered(lateMs);
            }
        }
        if (!byRoute.isEmpty()) {
            activity.add(byRoute);
            byRoute.clear();
        }
        accepted = 0;
        replaced = 0;
        cancelled = 0;
        duplicates = 0;
        forwarded = 0;
        warnings = 0;
        droppedEvents = 0;
        delivered = 0;
        deadLetters.clear();
        routeDeadLetters.clear();
    }

    private RecentActivity.Counts countsOf(Route route) {
        return byRoute.computeIfAbsent(route, unused -> new RecentActivity.Counts());
    }
}
