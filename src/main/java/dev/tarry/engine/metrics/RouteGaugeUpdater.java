package dev.tarry.engine.metrics;

import dev.tarry.engine.query.Queries;
import dev.tarry.loop.Job;
import dev.tarry.metrics.MeasuredRoutes;
import dev.tarry.schedule.Route;
import dev.tarry.store.CommittedState;
import dev.tarry.store.DueQueue;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Stream;

/**
 * Counts what waits on each route of {@code metrics.routes}. With many routes overdue that is too slow for a scrape. It
 * also gives a new route its meters, since an alert only sees the first increase of a counter that started at zero.
 *
 * @param existing the routes that have a topic
 */
public record RouteGaugeUpdater(
        PendingGauges source, Supplier<Set<Route>> existing, MeasuredRoutes<RouteMeters> measured) implements Job {
    private static final long MAX_OVERDUE_COUNTED = 1_000;
    private static final long PERIOD_NANOS = TimeUnit.SECONDS.toNanos(2);

    @Override
    public long step() {
        long startNanos = System.nanoTime();
        Map<Route, Long> pending = sum(CommittedState::counts);
        Map<Route, Long> retrying = sum(CommittedState::retryingCounts);
        Stream.of(existing.get(), pending.keySet(), retrying.keySet())
                .flatMap(Set::stream)
                .forEach(measured::getOrAdd);

        Map<Route, Long> overdue = new HashMap<>();
        Set<Route> notOnlyForRate = new HashSet<>();
        long untilMs = source.clock().millis() - Queries.OVERDUE_MS;
        for (Map<DueQueue, Long> counts : source.active().readEach(state -> countDue(state, untilMs))) {
            counts.forEach((queue, count) -> {
                overdue.merge(queue.route(), count, Long::sum);
                if (!source.waitsForRate().test(queue.route(), queue)) {
                    notOnlyForRate.add(queue.route());
                }
            });
        }
        measured.all().forEach((route, meters) -> {
            meters.pending = pending.getOrDefault(route, 0L);
            meters.retrying = retrying.getOrDefault(route, 0L);
            meters.overdue = overdue.getOrDefault(route, 0L);
            meters.paused = source.controls().of(route).paused();
            meters.waitsForRate = overdue.containsKey(route) && !notOnlyForRate.contains(route);
        });
        // Counting takes at most a tenth of a core.
        return Math.max(PERIOD_NANOS, 9 * (System.nanoTime() - startNanos));
    }

    @Override
    public String consequence() {
        return "The gauges by route are not being updated";
    }

    private Map<DueQueue, Long> countDue(CommittedState state, long untilMs) {
        Predicate<DueQueue> wanted = queue -> measured.get(queue.route()) != null
                && !source.controls().of(queue.route()).paused();
        Map<DueQueue, Long> counts = new HashMap<>();
        state.queuesDueBy(wanted, untilMs)
                .forEach(queue -> counts.put(queue, state.countDue(queue, untilMs, MAX_OVERDUE_COUNTED)));
        return counts;
    }

    private Map<Route, Long> sum(Function<CommittedState, Map<Route, Long>> counts) {
        Map<Route, Long> sums = new HashMap<>();
        source.active()
                .readEach(counts)
                .forEach(each -> each.forEach((route, count) -> sums.merge(route, count, Long::sum)));
        return sums;
    }
}
