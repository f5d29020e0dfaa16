package dev.tarry.engine.metrics;

import dev.tarry.metrics.MeasuredRoutes;
import dev.tarry.schedule.Route;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.Timer;
import java.util.concurrent.TimeUnit;

/** The {@code tarry_route_*} metrics of one route, for this instance's partitions. {@link RouteGaugeUpdater} sets the gauges. */
public final class RouteMeters {
    public final Counter deadLetters;

    volatile long pending;
    volatile long overdue;
    volatile long retrying;
    volatile boolean paused;
    volatile boolean waitsForRate;

    private final Counter deliveries;
    private final Timer lateness;

    RouteMeters(Route route, MeterRegistry registry, EngineMetrics metrics) {
        Tags tags = MeasuredRoutes.tags(route);
        deadLetters = MeasuredRoutes.deadLetters(registry, route);
        deliveries = Counter.builder("tarry.route.deliveries")
                .description("Deliveries committed to the route's topic")
                .tags(tags)
                .register(registry);
        lateness =
                EngineMetrics.latenessTimer("tarry.route.lateness").tags(tags).register(registry);
        metrics.gauge(
                "tarry.route.pending", tags, "Schedules of the route that are pending on this instance", () -> pending);
        metrics.gauge(
                "tarry.route.overdue",
                tags,
                "Its schedules, retries and replays that are over a second late, counted up to 1,000 a partition",
                () -> overdue);
        metrics.gauge("tarry.route.retrying", tags, "Its retries and replays that wait", () -> retrying);
        metrics.gauge("tarry.route.paused", tags, "1 while the route is paused", () -> paused ? 1 : 0);
        metrics.gauge(
                "tarry.route.waits.for.rate",
                tags,
                "1 while it is overdue only because it delivers at its rate",
                () -> waitsForRate ? 1 : 0);
    }

    public void delivered(long lateMs) {
        deliveries.increment();
        lateness.record(lateMs, TimeUnit.MILLISECONDS);
    }
}
