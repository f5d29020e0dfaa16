package dev.tarry.bridge.webhook;

import dev.tarry.schedule.Delivery;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Decides when an endpoint counts as unavailable, and when it is probed. It is handed a monotonic time. For the event loop only,
 * except {@link #reason}.
 */
final class EndpointHealth {
    static final int MAX_FAILURES = 20;

    private static final int GONE = 410;

    /** After these the next delivery may well succeed, so probes do not slow down. */
    private static final Set<Integer> PAYLOAD_REFUSED = Set.of(400, 413, 415, 422);

    private static final long FIRST_PROBE_MS = 1_000;
    private static final long MAX_PROBE_MS = 30_000;

    /** With nothing to probe it with for this long, it has no deliveries here, or none at all. */
    private static final long FORGET_MS = 120_000;

    private final Set<List<Object>> failedInARow = new HashSet<>();
    private long probeEveryMs;
    private long probeAtMs;
    private volatile @Nullable String reason;

    /** Null while it is available. */
    @Nullable
    String reason() {
        return reason;
    }

    boolean isProbeDue(long nowMs) {
        return nowMs >= probeAtMs;
    }

    void succeeded() {
        failedInARow.clear();
        reason = null;
    }

    void failed(Delivery delivery, Answer answer, long nowMs) {
        if (reason == null) {
            failedInARow.add(List.of(delivery.id(), delivery.dueAtMs()));
            if (answer.status() != GONE && failedInARow.size() < MAX_FAILURES) {
                return;
            }
            probeEveryMs = FIRST_PROBE_MS;
            probeAtMs = nowMs;
        } else if (isProbeDue(nowMs)) {
            probeEveryMs = PAYLOAD_REFUSED.contains(answer.status())
                    ? FIRST_PROBE_MS
                    : Math.min(MAX_PROBE_MS, 2 * probeEveryMs);
        }
        reason = answer.status() == GONE
                ? "it answers 410 Gone"
                : "its requests keep failing, the last with: " + answer.failure();
        probeAtMs = Math.max(probeAtMs, nowMs + Math.max(probeEveryMs, answer.retryAfterMs()));
    }

    /** To be called while no request is in flight and one could be sent. */
    void forgetIfIdle(long nowMs) {
        if (reason != null && nowMs - probeAtMs > FORGET_MS) {
            succeeded();
        }
    }
}
