package dev.tarry.schedule;

import java.time.ZoneId;

/** The pattern of a repetition. */
public sealed interface Rhythm {
    record Every(long periodMs) implements Rhythm {}

    record Cron(String pattern, ZoneId zone) implements Rhythm {

        /** Refuses a pattern that cannot be read, or that never matches, with {@code bad-time}. */
        public static Cron checked(String pattern, ZoneId zone) {
            if (CronParser.parse(pattern).firstFrom(0) == OccurrenceSeries.NEVER) {
                throw new Refusal(
                        ErrorCode.BAD_TIME,
                        "the cron pattern " + Refusal.quote(pattern)
                                + " never matches; check its day against its month");
            }
            return new Cron(pattern, zone);
        }
    }
}
