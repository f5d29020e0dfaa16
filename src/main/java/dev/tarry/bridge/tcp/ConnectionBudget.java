package dev.tarry.bridge.tcp;

import dev.tarry.bridge.common.ByteBudget;

/**
 * Counts what one connection holds against two budgets: the bridge's, and its client's share of that. See {@link
 * ClientMemoryLimits}. For the event loop only.
 */
final class ConnectionBudget {
    private final ByteBudget bridge;
    private ByteBudget share;
    private boolean anonymous;
    private long held;
    private Runnable onFirstHeld = () -> {};

    /** @param anonymous whether tokens are required, which this connection has yet to present */
    ConnectionBudget(ByteBudget bridge, ByteBudget share, boolean anonymous) {
        this.bridge = bridge;
        this.share = share;
        this.anonymous = anonymous;
    }

    /** Moves all that the connection holds to the share of the token that it has presented. */
    void moveTo(ByteBudget tokenShare) {
        share.release(held);
        tokenShare.take(held);
        share = tokenShare;
        anonymous = false;
    }

    /** Sets the one listener, which runs each time that the connection goes from holding nothing to holding something. */
    void whenFirstHeld(Runnable listener) {
        onFirstHeld = listener;
    }

    /** True if it has no unfinished line, unanswered request, unsent output or unsettled delivery. */
    boolean holdsNothing() {
        return held == 0;
    }

    boolean isAnonymous() {
        return anonymous;
    }

    void take(long bytes) {
        bridge.take(bytes);
        addDeliveryBytes(bytes);
    }

    void release(long bytes) {
        take(-bytes);
    }

    /** Counts only in the share, because the bridge's budget has counted a delivery since it was read. */
    void addDeliveryBytes(long bytes) {
        boolean first = held == 0 && bytes > 0;
        share.take(bytes);
        held += bytes;
        if (first) {
            onFirstHeld.run();
        }
    }

    long free() {
        return Math.min(bridge.free(), share.free());
    }

    boolean isShareUsedUp() {
        return share.free() == 0;
    }

    boolean hasRoomForLine(long bytes) {
        return bridge.hasRoomAboveReserve(bytes) && share.hasRoomAboveReserve(bytes);
    }

    /** Whether memory is taken back from this connection if it makes no progress. */
    boolean isTight() {
        return bridge.isTight() || (anonymous ? share.isTight() : !share.hasRoomAboveReserve(0));
    }
}
