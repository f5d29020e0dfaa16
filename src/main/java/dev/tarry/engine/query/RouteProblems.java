package dev.tarry.engine.query;

import dev.tarry.controls.ClusterRateLimiter;
import dev.tarry.controls.RouteControlLookup;
import dev.tarry.schedule.Route;
import dev.tarry.topics.routes.RouteTopicCache;
import org.jspecify.annotations.Nullable;

/** What keeps one route from delivering on this instance. Some causes show only where the deliveries are tried. */
public record RouteProblems(RouteTopicCache routes, RouteControlLookup controls, ClusterRateLimiter limiter) {
    /**
     * The cause and the remedy, or null.
     *
     * @param hasRetries whether retries wait. A route without any needs no retry topic, and asking would create one
     * @param deadlineNanos until when it may wait for Kafka
     */
    @Nullable
    String of(Route route, boolean hasRetries, long deadlineNanos) {
        String problem = routes.knownProblem(route);
        if (problem == null && hasRetries) {
            problem = routes.awaitProblem(route, true, deadlineNanos);
        }
        return problem == null && controls.of(route).rate() != null ? limiter.describeFailure() : problem;
    }
}
