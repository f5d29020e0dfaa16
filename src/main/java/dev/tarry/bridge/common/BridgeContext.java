package dev.tarry.bridge.common;

import dev.tarry.access.Tokens;
import dev.tarry.config.Keys;
import dev.tarry.config.Settings;
import dev.tarry.topics.CommandWriter;
import dev.tarry.topics.Installation;
import dev.tarry.topics.RouteTopics;

/** What all of one bridge shares. Each part is safe for any thread. */
public record BridgeContext(
        Settings settings,
        Installation installation,
        RouteTopics routes,
        CommandWriter writer,
        Tokens tokens,
        ByteBudget budget,
        BridgeMetrics metrics) {

    public int routeBuffer() {
        return settings.get(Keys.BRIDGE_ROUTE_BUFFER);
    }
}
