package dev.tarry.bridge.tcp;

import dev.tarry.bridge.common.ByteBudget;
import java.util.HashMap;
import java.util.Map;

/**
 * Limits how much of the bridge's memory budget one client can hold. All connections with one token share half of it.
 * All that have not yet presented a token share an eighth. Where no tokens are required, each connection is a client.
 * A share is never too small for the longest line. For the event loop only.
 */
final class ClientMemoryLimits {
    private final ByteBudget bridge;
    private final boolean tokensRequired;
    private final long clientBytes;
    private final ByteBudget anonymous;

    /** Only valid tokens get here, so the token file bounds it. */
    private final Map<String, ByteBudget> byToken = new HashMap<>();

    ClientMemoryLimits(ByteBudget bridge, boolean tokensRequired, int lineBytes) {
        this.bridge = bridge;
        this.tokensRequired = tokensRequired;
        clientBytes = Math.max(bridge.limit() / 2, 2L * lineBytes);
        anonymous = new ByteBudget(Math.max(bridge.limit() / 8, 2L * lineBytes));
    }

    ConnectionBudget newConnection() {
        return new ConnectionBudget(bridge, tokensRequired ? anonymous : new ByteBudget(clientBytes), tokensRequired);
    }

    ByteBudget of(String token) {
        return byToken.computeIfAbsent(token, key -> new ByteBudget(clientBytes));
    }
}
