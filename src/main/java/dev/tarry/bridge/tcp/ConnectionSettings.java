package dev.tarry.bridge.tcp;

import dev.tarry.config.Keys;
import dev.tarry.config.Settings;

/** The settings that apply to every connection, looked up once. */
record ConnectionSettings(ReplyEncoder encoder, int lineBytes, int maxInFlight, long ackTimeoutMs, long maxDelayMs) {

    static ConnectionSettings of(Settings settings) {
        return new ConnectionSettings(
                ReplyEncoder.of(settings),
                settings.get(Keys.BRIDGE_LINE_BYTES),
                settings.get(Keys.BRIDGE_MAX_IN_FLIGHT),
                settings.get(Keys.BRIDGE_ACK_TIMEOUT_MS),
                settings.limits().delayMs());
    }
}
