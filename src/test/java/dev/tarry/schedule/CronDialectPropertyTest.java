package dev.tarry.schedule;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.error.Refusal;
import dev.tarry.schedule.cron.CronDialect;
import dev.tarry.schedule.series.OccurrenceSeries;
import dev.tarry.schedule.text.Times;
import java.text.ParseException;
import java.time.Instant;
import java.time.ZoneId;
import java.time.ZonedDateTime;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.Date;
import java.util.List;
import java.util.Random;
import java.util.TimeZone;
import java.util.function.LongUnaryOperator;
import org.junit.jupiter.api.Test;
import org.springframework.scheduling.support.CronExpression;

/**
 * Compares each dialect with the scheduler that it is named after. The patterns avoid only the differences that the
 * manual lists, so the zones have no clock changes; {@link CronPropertyTest} covers those.
 */
class CronDialectPropertyTest {
    private static final int PATTERNS = Integer.getInteger("patterns", 1500);
    private static final int TIMES = 8;
    private static final long YEAR_MS = 365 * 86_400_000L;
    private static final List<ZoneId> ZONES = List.of(Times.UTC, ZoneId.of("Asia/Kathmandu"));
    private static final List<String> WEEKDAYS = List.of("SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT");
    private static final List<String> MONTHS =
            List.of("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC");

    private final Random random = Planned.random();
    private int versionOne;
    private int versionTwo;

    @Test
    void theSpringDialectFiresWhenSpringDoes() {
        for (int i = 0; i < PATTERNS; i++) {
            String day = oneOf("*", "?", list(1, 31, false), "L", "LW", "L-" + between(1, 20), between(1, 27) + "W");
            String weekday = oneOf(
                    "*",
                    "?",
                    list(0, 7, false),
                    names(WEEKDAYS, false),
                    oneOf(WEEKDAYS) + "/" + between(1, 3),
                    between(0, 7) + "L",
                    oneOf(WEEKDAYS) + "#" + between(1, 4));
            String pattern = String.join(" ", time(false), day, month(false), weekday);
            ZoneId zone = oneOf(ZONES);
            CronExpression spring = CronExpression.parse(pattern);
            compare(pattern, CronDialect.SPRING, zone, ms -> {
                ZonedDateTime next = spring.next(Instant.ofEpochMilli(ms).atZone(zone));
                return next == null ? OccurrenceSeries.NEVER : next.toInstant().toEpochMilli();
            });
        }
        assertBothStoredFormsWereCompared();
    }

    @Test
    @SuppressWarnings("JavaUtilDate")
    void theQuartzDialectFiresWhenQuartzDoes() throws ParseException {
        for (int i = 0; i < PATTERNS; i++) {
            boolean byDay = random.nextBoolean();
            String day = oneOf("*", list(1, 31, true), "L", "LW", "L-" + between(1, 20), between(1, 31) + "W");
            String weekday = oneOf(
                    "*",
                    "L",
                    list(1, 7, true),
                    names(WEEKDAYS, true),
                    between(1, 7) + "L",
                    between(1, 7) + "#" + between(1, 5),
                    oneOf(WEEKDAYS) + "#" + between(1, 5));
            String year = oneOf("", "", " *", " " + between(2028, 2040), " 2030-2036", " 2027/3", " 2029,2033-2045/4");
            String time = byDay && day.endsWith("W") ? oneTime() : time(true);
            String pattern = String.join(" ", time, byDay ? day : "?", month(true), byDay ? "?" : weekday) + year;
            ZoneId zone = oneOf(ZONES);
            var quartz = new org.quartz.CronExpression(pattern);
            quartz.setTimeZone(TimeZone.getTimeZone(zone));
            compare(pattern, CronDialect.QUARTZ, zone, ms -> {
                Date next = quartz.getNextValidTimeAfter(new Date(ms));
                return next == null ? OccurrenceSeries.NEVER : next.getTime();
            });
        }
        assertBothStoredFormsWereCompared();
    }

    private void compare(String pattern, CronDialect dialect, ZoneId zone, LongUnaryOperator reference) {
        long fromMs = (Planned.T0 + random.nextLong(-3 * YEAR_MS, 3 * YEAR_MS)) / 1000 * 1000;
        if (pattern.contains("W ")) {
            // Quartz misses a Monday that stands in for a Sunday if its search begins on that Monday.
            ZonedDateTime month = Instant.ofEpochMilli(fromMs).atZone(zone).withDayOfMonth(1);
            fromMs = month.truncatedTo(ChronoUnit.DAYS).toInstant().toEpochMilli() - 1000;
        }
        String what = pattern + " in " + zone + " after " + Times.format(fromMs);
        LongUnaryOperator ours;
        try {
            RepeatPattern.Cron cron = RepeatPattern.Cron.checked(pattern, zone, dialect);
            versionOne += cron.isVersionOne() ? 1 : 0;
            versionTwo += cron.isVersionOne() ? 0 : 1;
            OccurrenceSeries series = cron.series(0);
            ours = ms -> series.firstFrom(ms + 1);
        } catch (Refusal refusal) {
            assertThat(refusal).as(what).hasMessageContaining("never matches");
            ours = ms -> OccurrenceSeries.NEVER;
        }
        assertThat(times(ours, fromMs)).as(what).isEqualTo(times(reference, fromMs));
    }

    /** Quartz stops searching a century from today. */
    private static List<String> times(LongUnaryOperator next, long fromMs) {
        List<String> times = new ArrayList<>();
        long ms = next.applyAsLong(fromMs);
        while (times.size() < TIMES && ms < fromMs + 60 * YEAR_MS) {
            times.add(Times.format(ms));
            ms = next.applyAsLong(ms);
        }
        return times;
    }

    private void assertBothStoredFormsWereCompared() {
        assertThat(versionOne).isGreaterThan(PATTERNS / 10);
        assertThat(versionTwo).isGreaterThan(PATTERNS / 10);
    }

    /** Mostly one time a day, so that the compared times span several days. */
    private String time(boolean wraps) {
        return random.nextInt(3) > 0
                ? oneTime()
                : oneOf("0", list(0, 59, wraps)) + " " + oneOf("0", list(0, 59, wraps)) + " " + list(0, 23, wraps);
    }

    private String oneTime() {
        return between(0, 59) + " " + between(0, 59) + " " + between(0, 23);
    }

    private String month(boolean wraps) {
        return oneOf("*", "*", list(1, 12, wraps), names(MONTHS, wraps));
    }

    private String list(int min, int max, boolean wraps) {
        return item(min, max, wraps) + (random.nextBoolean() ? "" : "," + item(min, max, wraps));
    }

    private String item(int min, int max, boolean wraps) {
        int from = between(min, max);
        String range = from + "-" + between(wraps ? min : from, max);
        String step = "/" + between(1, Math.min(max - min, 12));
        return oneOf("" + from, range, range + step, from + step, "*" + step);
    }

    private String names(List<String> names, boolean wraps) {
        int from = random.nextInt(names.size());
        return names.get(from) + oneOf("-", ",") + names.get(between(wraps ? 0 : from, names.size() - 1));
    }

    private int between(int min, int max) {
        return random.nextInt(min, max + 1);
    }

    private String oneOf(String... choices) {
        return oneOf(List.of(choices));
    }

    private <T> T oneOf(List<T> choices) {
        return choices.get(random.nextInt(choices.size()));
    }
}
