package dev.tarry.engine.metrics;

import dev.tarry.controls.ClusterRateLimiter;
import dev.tarry.controls.RouteControls;
import dev.tarry.schedule.Route;
import dev.tarry.store.CommittedState;
import dev.tarry.store.DueQueue;
import dev.tarry.store.StoreException;
import io.micrometer.core.instrument.Tags;
import java.time.Clock;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;

/** The gauge that tells a backlog which an operator has asked for from one that needs an operator. */
public record OverdueRoutes(EngineMetrics metrics, Clock clock, RouteControls controls, ClusterRateLimiter limiter) {
    private enum Cause {
        PAUSE,
        RATE,
        OTHER
    }

    public void register() {
        for (Cause cause : Cause.values()) {
            metrics.gauge(
                    "tarry.routes.overdue",
                    Tags.of("cause", cause.name().toLowerCase(Locale.ROOT)),
                    "Routes with a schedule, a retry or a replay that is over a second late on this instance",
                    () -> count(cause));
        }
    }

    private int count(Cause cause) {
        long untilMs = clock.millis() - EngineMetrics.OVERDUE_MS;
        Set<Route> routes = new HashSet<>();
        for (int partition : metrics.active.numbers()) {
            CommittedState state = metrics.active.get(partition);
            if (state != null) {
                routes.addAll(overdueIn(state, cause, untilMs));
            }
        }
        return routes.size();
    }

    /** A partition that is leaving counts as nothing: its next owner reports it. */
    private List<Route> overdueIn(CommittedState state, Cause cause, long untilMs) {
        try {
            return state.queuesDueBy(queue -> causeOf(queue) == cause, untilMs).stream()
                    .map(DueQueue::route)
                    .toList();
        } catch (StoreException e) {
            return List.of();
        }
    }

    private Cause causeOf(DueQueue queue) {
        if (controls.of(queue.route()).paused()) {
            return Cause.PAUSE;
        }
        return limiter.waitsForTurn(queue.route(), queue) ? Cause.RATE : Cause.OTHER;
    }
}
