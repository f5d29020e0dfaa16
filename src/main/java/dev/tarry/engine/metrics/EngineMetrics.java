package dev.tarry.engine.metrics;

import dev.tarry.engine.query.RecentActivity;
import dev.tarry.error.ErrorCode;
import dev.tarry.metrics.MeasuredRoutes;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.Timer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.function.Supplier;

/** The engine's metrics. Their names are a promise to users. */
public final class EngineMetrics implements AutoCloseable {
    public final Counter accepted;
    public final Counter replaced;
    public final Counter cancelled;
    public final Counter duplicates;
    public final Counter forwarded;
    public final Counter deliveries;
    public final Counter restored;
    public final Counter activeRestored;

    public final Counter warnings;
    public final Counter droppedEvents;
    public final Counter catchUpTimeouts;
    public final Counter inputLost;
    public final Counter createTimeRecords;
    public final Counter transactions;
    public final Counter transactionFailures;
    public final Counter streamsRestarts;
    public final Timer lateness;
    public final MeasuredRoutes<RouteMeters> routes;
    private final MeterRegistry registry;
    private final List<Gauge> gauges = Collections.synchronizedList(new ArrayList<>());

    /** @param routePatterns those of {@code metrics.routes} */
    public EngineMetrics(MeterRegistry registry, List<String> routePatterns) {
        this.registry = registry;
        accepted = counter("tarry.schedules.accepted", "Schedules accepted");
        replaced = counter("tarry.schedules.replaced", "Pending schedules that a later one replaced");
        cancelled = counter("tarry.schedules.cancelled", "Pending schedules that were cancelled");
        duplicates = counter("tarry.schedules.duplicates", "Schedules with dedupe that were dropped");
        forwarded =
                counter("tarry.commands.forwarded", "Commands found away from their id's partition, and sent there");
        deliveries = counter("tarry.deliveries", "Deliveries committed to a route's topic");
        restored = counter("tarry.restored.records", "Changelog records read to bring local state up to date");
        activeRestored = counter(
                "tarry.active.restored.records",
                "Those of them read for partitions that this instance is about to fire");
        warnings = counter("tarry.input.warnings", "Warnings about records that were accepted but may be mistakes");
        droppedEvents = counter(
                "tarry.history.dropped.events", "Events left out because the events topic could not be written");
        catchUpTimeouts = counter("tarry.catchup.timeouts", "Times that firing went on after waiting catchup.max");
        inputLost = counter("tarry.input.lost.records", "Input offsets that were deleted before they were read");
        createTimeRecords = counter(
                "tarry.create.time.records",
                "Records that had their sender's timestamp, on a topic that needs LogAppendTime");
        transactions = counter("tarry.transactions", "Transactions committed");
        transactionFailures = counter("tarry.transaction.failures", "Transactions that failed, and were done again");
        streamsRestarts =
                counter("tarry.streams.restarts", "Times that Kafka Streams was restarted within the process");
        lateness = latenessTimer("tarry.delivery.lateness").register(registry);
        routes = new MeasuredRoutes<>(routePatterns, route -> new RouteMeters(route, registry, this));
        gauge(
                "tarry.measured.routes",
                "Routes that have metrics of their own, of at most 1,000",
                () -> routes.all().size());
        // A series that starts at zero lets an alert see the first dead letter.
        List.of(
                        ErrorCode.MALFORMED,
                        ErrorCode.BAD_ROUTE,
                        ErrorCode.BAD_TIME,
                        ErrorCode.TOO_LARGE,
                        ErrorCode.TOO_FAR,
                        ErrorCode.FORBIDDEN,
                        ErrorCode.TOO_MANY_ROUTES,
                        ErrorCode.ROUTE_UNAVAILABLE,
                        ErrorCode.EXPIRED)
                .forEach(this::deadLetters);
    }

    static Timer.Builder latenessTimer(String name) {
        return Timer.builder(name)
                .description("From a delivery's due time to its commit")
                .serviceLevelObjectives(RecentActivity.LATENESS_EDGES_MS.stream()
                        .map(Duration::ofMillis)
                        .toArray(Duration[]::new));
    }

    public Counter deadLetters(ErrorCode code) {
        return Counter.builder("tarry.dead.letters")
                .description("Dead letters written")
                .tag("code", code.code())
                .register(registry);
    }

    public void gauge(String name, String description, Supplier<Number> value) {
        gauge(name, Tags.empty(), description, value);
    }

    public void gauge(String name, Tags tags, String description, Supplier<Number> value) {
        gauges.add(
                Gauge.builder(name, value).tags(tags).description(description).register(registry));
    }

    /** Gauges go, so that an engine started later on this registry can have their names. */
    @Override
    public void close() {
        gauges.forEach(registry::remove);
    }

    private Counter counter(String name, String description) {
        return Counter.builder(name).description(description).register(registry);
    }
}
