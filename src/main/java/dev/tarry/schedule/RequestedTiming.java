package dev.tarry.schedule;

import org.jspecify.annotations.Nullable;

/**
 * When a sender asked for delivery, before the broker's append time is known.
 *
 * @param fireAtMs 0 means now
 * @param resumeOccurrence the number of the occurrence at {@code fireAtMs}, when a repetition is carried over in
 *     mid-count
 * @param movedFromMs that occurrence's regular time, if it has been moved to {@code fireAtMs}
 */
public record RequestedTiming(
        @Nullable Long fireAtMs,
        @Nullable Long delayMs,
        @Nullable Recurrence recurrence,
        @Nullable Long resumeOccurrence,
        @Nullable Long expireAfterMs,
        long spreadMs,
        @Nullable Long movedFromMs,
        boolean paused) {

    public RequestedTiming(
            @Nullable Long fireAtMs,
            @Nullable Long delayMs,
            @Nullable Recurrence recurrence,
            @Nullable Long resumeOccurrence,
            @Nullable Long expireAfterMs,
            long spreadMs) {
        this(fireAtMs, delayMs, recurrence, resumeOccurrence, expireAfterMs, spreadMs, null, false);
    }

    public static RequestedTiming at(long fireAtMs) {
        return new RequestedTiming(fireAtMs, null, null, null, null, 0);
    }
}
