package dev.tarry.bridge.tcp;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;

/** The settings that apply to every connection, looked up once. */
record ConnectionSettings(ReplyEncoder encoder, int lineBytes, int maxInFlight, long ackTimeoutMs, long maxDelayMs) {

    static ConnectionSettings of(Settings settings) {
        return new ConnectionSettings(
                ReplyEncoder.of(settings),
                settings.get(SettingKeys.BRIDGE_LINE_BYTES),
                settings.get(SettingKeys.BRIDGE_MAX_IN_FLIGHT),
                settings.get(SettingKeys.BRIDGE_ACK_TIMEOUT_MS),
                settings.limits().delayMs());
    }
}
