package dev.tarry.bridge.tcp;

/**
 * Tracks whether one route's clients on this bridge settle their deliveries, and when the bridge gives the route up to
 * other bridges and takes it back. It is handed the time.
 *
 * <p>A route that was given up is taken back after 4 ack timeouts, to try its clients again. That wait doubles each time
 * up to 32, until a client settles a delivery.
 */
final class RouteProgress {
    private static final long NEVER = Long.MAX_VALUE;
    private static final int FIRST_WAIT_TIMEOUTS = 4;
    private static final int MAX_WAIT_TIMEOUTS = 32;

    /** Leaves time for the rebalance, however short the ack timeout is. */
    private static final long MIN_WAIT_MS = 5000;

    private final long ackTimeoutMs;
    private final long idleMs;
    private long outstandingAtMs;
    private long unsettledSinceMs = NEVER;
    private long unackedSinceMs = NEVER;
    private long gaveWayAtMs = NEVER;
    private long takeBackAtMs;
    private int waitTimeouts = FIRST_WAIT_TIMEOUTS;

    RouteProgress(long ackTimeoutMs, long retryDelayMs) {
        this.ackTimeoutMs = ackTimeoutMs;
        // Between a failed attempt and its retry nothing is outstanding, but the route is still stalled.
        idleMs = ackTimeoutMs + retryDelayMs;
    }

    /** @param outstanding whether the route has deliveries in flight or waiting on this bridge */
    void observe(boolean outstanding, long nowMs) {
        if (outstanding) {
            outstandingAtMs = nowMs;
            unsettledSinceMs = Math.min(unsettledSinceMs, nowMs);
            unackedSinceMs = Math.min(unackedSinceMs, nowMs);
        } else if (nowMs - outstandingAtMs > idleMs) {
            unsettledSinceMs = NEVER;
            unackedSinceMs = NEVER;
        }
    }

    /** A client has settled a delivery in time, with an ack or else with a nack. */
    void settled(boolean acked) {
        if (acked) {
            unackedSinceMs = NEVER;
        }
        waitTimeouts = FIRST_WAIT_TIMEOUTS;
        clientJoined();
    }

    void clientJoined() {
        unsettledSinceMs = NEVER;
        takeBackAtMs = 0;
    }

    /** How long deliveries have been outstanding with none acknowledged. */
    long stalledMs(long nowMs) {
        return Math.max(0, nowMs - unackedSinceMs);
    }

    /** Whether deliveries have been outstanding for an ack timeout with none settled. */
    boolean isUnanswered(long nowMs) {
        return nowMs - unsettledSinceMs >= ackTimeoutMs;
    }

    void giveWay(long nowMs) {
        gaveWayAtMs = nowMs;
        takeBackAtMs = nowMs + Math.max(MIN_WAIT_MS, waitTimeouts * ackTimeoutMs);
        waitTimeouts = Math.min(MAX_WAIT_TIMEOUTS, 2 * waitTimeouts);
    }

    boolean hasGivenWay() {
        return gaveWayAtMs != NEVER;
    }

    boolean gaveWayBefore(long timeMs) {
        return gaveWayAtMs < timeMs;
    }

    boolean isTakeBackDue(long nowMs) {
        return nowMs >= takeBackAtMs;
    }

    void takeBack() {
        gaveWayAtMs = NEVER;
        unsettledSinceMs = NEVER;
    }
}
