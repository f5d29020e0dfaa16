package dev.tarry.engine.metrics;

import dev.tarry.controls.RouteControlLookup;
import dev.tarry.engine.query.ActivePartitions;
import dev.tarry.engine.query.Queries;
import dev.tarry.schedule.Route;
import dev.tarry.store.CommittedState;
import dev.tarry.store.DueQueue;
import io.micrometer.core.instrument.Tags;
import java.time.Clock;
import java.util.List;
import java.util.Locale;
import java.util.function.BiPredicate;
import java.util.function.Function;

/** The gauges that are read from the committed state of this instance's partitions. */
public record PendingGauges(
        ActivePartitions active, Clock clock, RouteControlLookup controls, BiPredicate<Route, DueQueue> waitsForRate) {
    /** Tells a backlog which an operator has asked for from one that needs an operator. */
    private enum Cause {
        PAUSE,
        RATE,
        OTHER
    }

    public void register(EngineMetrics metrics) {
        metrics.gauge("tarry.engine.partitions", "Partitions that this instance fires", active::size);
        metrics.gauge(
                "tarry.schedules.pending", "Schedules pending in those partitions", () -> sum(CommittedState::pending));
        metrics.gauge(
                "tarry.remembered.ids",
                "Ids that are remembered for dedupe in those partitions",
                () -> sum(CommittedState::rememberedIds));
        metrics.gauge(
                "tarry.retrying",
                "Retries and replays that wait in those partitions",
                () -> sum(CommittedState::retrying));
        metrics.gauge(
                "tarry.schedules.overdue",
                "Pending schedules that are over a second late and not paused, counted up to 10,000 a partition",
                () -> sum(state -> state.countDue(
                        route -> !controls.of(route).paused(),
                        clock.millis() - Queries.OVERDUE_MS,
                        Queries.MAX_OVERDUE_COUNTED)));
        for (Cause cause : Cause.values()) {
            metrics.gauge(
                    "tarry.routes.overdue",
                    Tags.of("cause", cause.name().toLowerCase(Locale.ROOT)),
                    "Routes with a schedule, a retry or a replay that is over a second late on this instance",
                    () -> countRoutes(cause));
        }
    }

    private long sum(Function<CommittedState, Long> figure) {
        return active.readEach(figure).stream().mapToLong(Long::longValue).sum();
    }

    private long countRoutes(Cause cause) {
        long untilMs = clock.millis() - Queries.OVERDUE_MS;
        return active.readEach(state -> state.queuesDueBy(queue -> causeOf(queue) == cause, untilMs)).stream()
                .flatMap(List::stream)
                .map(DueQueue::route)
                .distinct()
                .count();
    }

    private Cause causeOf(DueQueue queue) {
        if (controls.of(queue.route()).paused()) {
            return Cause.PAUSE;
        }
        return waitsForRate.test(queue.route(), queue) ? Cause.RATE : Cause.OTHER;
    }
}
