package dev.tarry.bridge.tcp;

import dev.tarry.config.Keys;
import dev.tarry.config.Settings;
import dev.tarry.format.Dialect;
import dev.tarry.format.JsonForm;

/** The settings that every connection goes by, looked up once. */
record ConnectionSettings(
        JsonForm form, ReplyEncoder lines, int lineBytes, int maxInFlight, long ackTimeoutMs, long maxDelayMs) {

    static ConnectionSettings of(Settings settings) {
        return new ConnectionSettings(
                new JsonForm(settings.limits()),
                new ReplyEncoder(settings.get(Keys.BRIDGE_DIALECT).equals("epoch") ? Dialect.EPOCH : Dialect.STANDARD),
                settings.get(Keys.BRIDGE_LINE_BYTES),
                settings.get(Keys.BRIDGE_MAX_IN_FLIGHT),
                settings.get(Keys.BRIDGE_ACK_TIMEOUT_MS),
                settings.limits().delayMs());
    }
}
