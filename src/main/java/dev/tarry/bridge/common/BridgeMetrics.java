package dev.tarry.bridge.common;

import dev.tarry.error.ErrorCode;
import dev.tarry.metrics.MeasuredRoutes;
import dev.tarry.schedule.Route;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.Meter;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Supplier;
import org.apache.kafka.common.TopicPartition;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Every metric of the bridge. */
public final class BridgeMetrics implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(BridgeMetrics.class);
    private static final String PREFIX = "tarry.bridge.";

    public final Counter commands;
    public final Counter deliveries;
    public final Counter redeliveries;
    public final Counter refusedConnections;

    private final Counter removedUnread;
    private final Map<ErrorCode, Counter> errors = new EnumMap<>(ErrorCode.class);
    private final Map<ErrorCode, Counter> deadLetters = new EnumMap<>(ErrorCode.class);
    private final List<Meter> gauges = new ArrayList<>();
    private final MeasuredRoutes<Counter> routeDeadLetters;
    private final MeterRegistry registry;

    /** @param routePatterns those of {@code metrics.routes} */
    public BridgeMetrics(MeterRegistry registry, List<String> routePatterns) {
        this.registry = registry;
        routeDeadLetters = new MeasuredRoutes<>(routePatterns, route -> MeasuredRoutes.deadLetters(registry, route));
        commands = counter("commands", "Schedules and cancels that Kafka took from TCP clients");
        deliveries = counter("deliveries", "Deliveries sent to TCP clients, every attempt counted");
        redeliveries = counter("redeliveries", "Deliveries sent to TCP clients as a second or later attempt");
        refusedConnections = counter("connections.refused", "Connections from a host not allowed, or over the limit");
        removedUnread = counter("deliveries.lost", "At most this many deliveries were removed by retention unread");
        for (ErrorCode code : ErrorCode.values()) {
            errors.put(code, counter("errors", "Errors sent to TCP clients", "code", code.code()));
        }
        for (ErrorCode code : List.of(ErrorCode.TOO_MANY_ATTEMPTS, ErrorCode.ROUTE_UNAVAILABLE, ErrorCode.TOO_LARGE)) {
            deadLetters.put(code, counter("dead.letters", "Dead letters that this bridge wrote", "code", code.code()));
        }
    }

    public void gauge(String name, String description, Supplier<Number> value) {
        gauges.add(Gauge.builder(PREFIX + name, value).description(description).register(registry));
    }

    public void error(ErrorCode code) {
        Objects.requireNonNull(errors.get(code)).increment();
    }

    /** Starts the route's series at zero, so that an alert sees its first dead letter. */
    public void registered(Route route) {
        routeDeadLetters.getOrAdd(route);
    }

    public void deadLetter(Route route, ErrorCode code) {
        Objects.requireNonNull(deadLetters.get(code)).increment();
        Counter ofRoute = routeDeadLetters.getOrAdd(route);
        if (ofRoute != null) {
            ofRoute.increment();
        }
    }

    /** The count is an upper bound, since transaction markers have offsets too. */
    public void removedUnread(TopicPartition partition, long from, long to) {
        removedUnread.increment((double) (to - from));
        LOG.error(
                "Retention removed up to {} deliveries from {} (offsets {} to {}) before a TCP client had them."
                        + " Keep a client registered, or raise the topic's retention",
                to - from,
                partition,
                from,
                to - 1);
    }

    @Override
    public void close() {
        gauges.forEach(registry::remove);
    }

    private Counter counter(String name, String description, String... tags) {
        return Counter.builder(PREFIX + name)
                .description(description)
                .tags(tags)
                .register(registry);
    }
}
