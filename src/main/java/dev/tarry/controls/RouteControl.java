package dev.tarry.controls;

import dev.tarry.schedule.Rate;
import dev.tarry.schedule.ValueChecks;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/**
 * What an operator has set for one route.
 *
 * @param historyMs 0 for none, or null for the setting {@code history.retention}
 */
public record RouteControl(
        boolean paused,
        @Nullable String note,
        @Nullable Rate rate,
        @Nullable Long historyMs) {
    public static final RouteControl NONE = new RouteControl(false, null, null, null);

    /** Each is a record of its own, so that changes to different fields cannot undo each other. */
    public enum Field {
        PAUSED,
        NOTE,
        RATE,
        HISTORY;

        public String text() {
            return name().toLowerCase(Locale.ROOT);
        }
    }

    /**
     * @param value as {@link #valueOf} gives it; null for the field's default
     * @throws Refusal or NumberFormatException if it cannot be read
     */
    public RouteControl with(Field field, @Nullable String value) {
        return switch (field) {
            case PAUSED ->
                new RouteControl(value != null && ValueChecks.parseFlag("paused", value), note, rate, historyMs);
            case NOTE -> new RouteControl(paused, value, rate, historyMs);
            case RATE -> new RouteControl(paused, note, value == null ? null : Rate.parse(value), historyMs);
            case HISTORY -> new RouteControl(paused, note, rate, value == null ? null : Long.valueOf(value));
        };
    }

    /** Null while the field has its default. */
    public @Nullable String valueOf(Field field) {
        Object value = switch (field) {
            case PAUSED -> paused ? "true" : null;
            case NOTE -> note;
            case RATE -> rate;
            case HISTORY -> historyMs;
        };
        return value == null ? null : value.toString();
    }
}
