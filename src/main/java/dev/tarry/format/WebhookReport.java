package dev.tarry.format;

import dev.tarry.schedule.Route;
import java.time.Duration;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * What one bridge says of one webhook, as a record of the webhooks topic.
 *
 * @param bridge tells the reporting processes apart
 * @param reason why the endpoint is unavailable, or null
 * @param lastFailureAtMs 0 if there is no {@code lastFailure}
 */
public record WebhookReport(
        String bridge,
        Route route,
        String url,
        @Nullable String reason,
        @Nullable String lastFailure,
        long lastFailureAtMs) {
    /** A bridge repeats each report this often. */
    public static final Duration EVERY = Duration.ofSeconds(30);

    private static final int VERSION = 1;

    public byte[] bytes() {
        return new BinaryWriter(256)
                .oneByte(VERSION)
                .text(bridge)
                .text(route.key())
                .text(url)
                .text(Objects.requireNonNullElse(reason, ""))
                .text(Objects.requireNonNullElse(lastFailure, ""))
                .number(lastFailureAtMs)
                .toArray();
    }

    public static WebhookReport read(byte[] bytes) {
        BinaryReader in = new BinaryReader(bytes).version(VERSION, "A record on the webhooks topic");
        return new WebhookReport(
                in.text(),
                new Route(in.text()),
                in.text(),
                nullIfEmpty(in.text()),
                nullIfEmpty(in.text()),
                in.number());
    }

    private static @Nullable String nullIfEmpty(String text) {
        return text.isEmpty() ? null : text;
    }
}
