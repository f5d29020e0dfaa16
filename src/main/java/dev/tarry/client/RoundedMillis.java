package dev.tarry.client;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.schedule.text.Durations;
import dev.tarry.schedule.text.Times;
import java.time.DateTimeException;
import java.time.Duration;
import java.time.Instant;

/** Times and durations in milliseconds, rounded up so that nothing is early. Throws {@link Refusal}. */
final class RoundedMillis {
    private static final long NANOS_SHORT_OF_A_MILLI = 999_999;

    private RoundedMillis() {}

    static long of(Instant time) {
        try {
            return Times.checkTime(time.plusNanos(NANOS_SHORT_OF_A_MILLI).toEpochMilli());
        } catch (ArithmeticException | DateTimeException e) {
            throw new Refusal(ErrorCode.TOO_FAR, "the time " + time + " is too far to count in milliseconds");
        }
    }

    static long of(Duration duration) {
        if (duration.isNegative()) {
            throw Refusal.badTime("the duration " + duration + " is negative; use 0 or more");
        }
        if (duration.compareTo(Duration.ofMillis(Durations.MAX_MS)) > 0) {
            throw new Refusal(ErrorCode.TOO_FAR, "the duration " + duration + " is over 10,000 years");
        }
        return duration.plusNanos(NANOS_SHORT_OF_A_MILLI).toMillis();
    }
}
