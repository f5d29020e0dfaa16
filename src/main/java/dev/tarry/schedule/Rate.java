package dev.tarry.schedule;

import dev.tarry.error.Refusal;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The most deliveries in a period: {@code 100/s}, {@code 30/m} or {@code 1000/h}. */
public record Rate(long count, long periodMs) {
    private static final long MAX_COUNT = 1_000_000_000;
    private static final long SECOND_MS = 1_000;
    private static final long MINUTE_MS = 60_000;
    private static final long HOUR_MS = 3_600_000;
    private static final Pattern TEXT =
            Pattern.compile("(\\d{1,10})(?: ?/ ?| per )(?:(s|sec|second)|(m|min|minute)|(h|hr|hour))s?");

    /** @throws Refusal if it is not a whole number of deliveries a second, a minute or an hour */
    public static Rate parse(String text) {
        String lower = text.strip().toLowerCase(Locale.ROOT);
        Matcher parts = TEXT.matcher(lower);
        if (!parts.matches() || lower.endsWith("ms") || Long.parseLong(parts.group(1)) > MAX_COUNT) {
            throw Refusal.malformed("the rate " + Refusal.quote(text) + " cannot be read; give a whole number up to "
                    + MAX_COUNT + " with its unit, such as 100/s, 30/m or 1000/h");
        }
        long count = Long.parseLong(parts.group(1));
        if (count == 0) {
            throw Refusal.malformed("a rate of 0 would deliver nothing; pause the route instead");
        }
        return new Rate(count, parts.group(2) != null ? SECOND_MS : parts.group(3) != null ? MINUTE_MS : HOUR_MS);
    }

    /** How many deliveries fit in this time, and at least one. */
    public long deliveriesIn(long ms) {
        return Math.max(1, count * ms / periodMs);
    }

    /** How long so many deliveries take, rounded up. */
    public long msFor(long deliveries) {
        return (deliveries * periodMs + count - 1) / count;
    }

    @Override
    public String toString() {
        return count + (periodMs == SECOND_MS ? "/s" : periodMs == MINUTE_MS ? "/m" : "/h");
    }
}
