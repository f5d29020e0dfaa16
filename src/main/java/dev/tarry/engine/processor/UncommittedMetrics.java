package dev.tarry.engine.processor;

import dev.tarry.engine.metrics.EngineMetrics;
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
    int forwarded;
    int warnings;
    int droppedEvents;

    private final Map<ErrorCode, Integer> deadLetters = new EnumMap<>(ErrorCode.class);
    private final Map<Route, RecentActivity.Counts> byRoute = new HashMap<>();
    private long[] dueTimesMs = new long[64];
    private RecentActivity.Counts[] countsOfDelivery = new RecentActivity.Counts[64];
    private int accepted;
    private int delivered;

    void accepted(Route route) {
        accepted++;
        countsOf(route).accepted++;
    }

    void delivered(Route route, long dueAtMs) {
        if (delivered == dueTimesMs.length) {
            dueTimesMs = Arrays.copyOf(dueTimesMs, 2 * delivered);
            countsOfDelivery = Arrays.copyOf(countsOfDelivery, 2 * delivered);
        }
        countsOfDelivery[delivered] = countsOf(route);
        dueTimesMs[delivered++] = dueAtMs;
    }

    void deadLetter(ErrorCode code) {
        deadLetters.merge(code, 1, Integer::sum);
    }

    void publish(EngineMetrics metrics, RecentActivity activity, Clock clock) {
        metrics.accepted.increment(accepted);
        metrics.replaced.increment(replaced);
        metrics.cancelled.increment(cancelled);
        metrics.forwarded.increment(forwarded);
        metrics.warnings.increment(warnings);
        metrics.droppedEvents.increment(droppedEvents);
        metrics.deliveries.increment(delivered);
        deadLetters.forEach((code, count) -> metrics.deadLetters(code).increment(count));
        long nowMs = clock.millis();
        for (int i = 0; i < delivered; i++) {
            metrics.lateness.record(Math.max(0, nowMs - dueTimesMs[i]), TimeUnit.MILLISECONDS);
            countsOfDelivery[i].delivered(nowMs - dueTimesMs[i]);
        }
        if (!byRoute.isEmpty()) {
            activity.add(byRoute);
            byRoute.clear();
        }
        accepted = 0;
        replaced = 0;
        cancelled = 0;
        forwarded = 0;
        warnings = 0;
        droppedEvents = 0;
        delivered = 0;
        deadLetters.clear();
    }

    private RecentActivity.Counts countsOf(Route route) {
        return byRoute.computeIfAbsent(route, unused -> new RecentActivity.Counts());
    }
}
