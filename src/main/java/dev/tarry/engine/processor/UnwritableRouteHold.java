package dev.tarry.engine.processor;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.store.DueQueue;
import dev.tarry.topics.TopicState;
import java.util.Map;
import java.util.WeakHashMap;

/**
 * Lets entries wait for a topic that cannot be written, and then makes them dead letters. Each waits for
 * {@code route.hold}, counted from its due time or from the start of the outage.
 */
final class UnwritableRouteHold {
    private final long holdMs;
    private final ScheduleFirer firer;
    private final UnappliedInputCheck input;
    private final Map<DueQueue, Long> unavailableSinceMs = new WeakHashMap<>();

    UnwritableRouteHold(Settings settings, ScheduleFirer firer, UnappliedInputCheck input) {
        holdMs = settings.get(SettingKeys.ROUTE_HOLD).toMillis();
        this.firer = firer;
        this.input = input;
    }

    /** Starts the queue's hold if it has none. Returns how many entries it took. */
    int deadLetterExpired(DueQueue queue, TopicState.Unavailable unavailable, long nowMs, int most) {
        boolean permanent = isPermanent(unavailable);
        long sinceMs = unavailableSinceMs.merge(queue, nowMs, Math::min);
        if (permanent || nowMs - sinceMs >= holdMs) {
            String waited = permanent ? "" : "; it waited " + holdMs + " ms (route.hold). Replay it once that is fixed";
            Refusal refusal = new Refusal(unavailable.code(), unavailable.reason() + waited);
            return firer.deadLetter(queue, expiredMs(unavailable, nowMs), most, refusal);
        }
        return 0;
    }

    /** The latest due time that has waited long enough. */
    long expiredMs(TopicState.Unavailable unavailable, long nowMs) {
        return Math.min(input.appliedUntilMs(), isPermanent(unavailable) ? nowMs : nowMs - holdMs);
    }

    void end(DueQueue queue) {
        unavailableSinceMs.remove(queue);
    }

    private static boolean isPermanent(TopicState.Unavailable unavailable) {
        return unavailable.code() != ErrorCode.ROUTE_UNAVAILABLE;
    }
}
