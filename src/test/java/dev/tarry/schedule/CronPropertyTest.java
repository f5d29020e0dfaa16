package dev.tarry.schedule;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.schedule.cron.CronDialect;
import dev.tarry.schedule.text.Times;
import java.time.Instant;
import java.time.LocalDateTime;
import java.time.ZoneId;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Compares the search with a minute-by-minute scan of the days around a clock change. */
class CronPropertyTest {
    private static final long MINUTE = 60_000;
    private static final long DAY = 1440 * MINUTE;
    private static final int PATTERNS = 150;

    /** An empty set stands for a star. */
    private record Fields(Set<Integer> minutes, Set<Integer> hours, Set<Integer> days, Set<Integer> weekdays) {
        String pattern() {
            return String.join(" ", text(minutes), text(hours), text(days), "*", text(weekdays));
        }

        boolean matches(LocalDateTime time) {
            int weekday = time.getDayOfWeek().getValue();
            boolean byDay = has(days, time.getDayOfMonth());
            boolean byWeekday = has(weekdays, weekday) || has(weekdays, weekday % 7);
            boolean date = days.isEmpty() || weekdays.isEmpty() ? byDay && byWeekday : byDay || byWeekday;
            return date && has(minutes, time.getMinute()) && has(hours, time.getHour());
        }

        private static boolean has(Set<Integer> set, int value) {
            return set.isEmpty() || set.contains(value);
        }

        private static String text(Set<Integer> set) {
            return set.isEmpty() ? "*" : set.stream().map(String::valueOf).collect(Collectors.joining(","));
        }
    }

    @ParameterizedTest
    @ValueSource(
            strings = {"Europe/Berlin", "America/New_York", "Australia/Lord_Howe", "America/Santiago", "Africa/Cairo"})
    void occurrencesAndTheirNumbersAgreeWithAMinuteByMinuteSearch(String zoneName) {
        long seed = Long.getLong("seed", System.nanoTime());
        System.out.println("CronPropertyTest " + zoneName + ": repeat with -Dseed=" + seed);
        Random random = new Random(seed);
        ZoneId zone = ZoneId.of(zoneName);
        int compared = 0;
        for (int i = 0; i < PATTERNS; i++) {
            Instant someday = Instant.parse("2024-01-01T00:00:00Z").plusMillis(random.nextLong(3000 * DAY));
            long change = zone.getRules().nextTransition(someday).getInstant().toEpochMilli();
            long from =
                    change + (random.nextBoolean() ? random.nextLong(-2 * DAY, 0) : random.nextInt(-90, 90) * MINUTE);
            Fields fields = randomFields(random);
            List<Long> expected = searchByMinute(fields, zone, from, change + 2 * DAY);
            String what = "seed " + seed + ": " + fields.pattern() + " from " + Times.format(from);

            List<Long> found = Planned.cron(fields.pattern(), zoneName, from).upcomingMs(expected.size() + 1);
            assertThat(found.subList(0, expected.size())).as(what).isEqualTo(expected);
            assertThat(found.get(expected.size())).as(what).isGreaterThan(change + 2 * DAY);
            if (!expected.isEmpty()) {
                checkOutage(
                        new RepeatPattern.Cron(fields.pattern(), zone, CronDialect.CRONTAB),
                        from,
                        expected,
                        random,
                        what);
            }
            compared += expected.size();
        }
        assertThat(compared).isGreaterThan(PATTERNS);
    }

    private static void checkOutage(
            RepeatPattern repeatPattern, long from, List<Long> expected, Random random, String what) {
        int due = 1 + random.nextInt(expected.size());
        int count = 1 + random.nextInt(2 * due);
        int latest = Math.min(due, count);
        Recurrence recurrence = new Recurrence(repeatPattern, null, (long) count, MissedPolicy.ONCE);
        FiringResult firing =
                Planned.plan(Planned.repeating(recurrence), from).fire(expected.get(due - 1) + random.nextLong(MINUTE));
        assertThat(firing.delivery().occurrence()).as(what).isEqualTo(latest);
        assertThat(firing.delivery().dueAtMs()).as(what).isEqualTo(expected.get(latest - 1));
        assertThat(firing.next() == null).as(what).isEqualTo(latest == count);
    }

    /** With fixed hours, the scan checks each minute that the clock has newly reached or jumped past. */
    private static List<Long> searchByMinute(Fields fields, ZoneId zone, long from, long to) {
        List<Long> times = new ArrayList<>();
        long start = (from / MINUTE - 180) * MINUTE;
        LocalDateTime reached = LocalDateTime.ofInstant(Instant.ofEpochMilli(start), zone);
        for (long ms = start + MINUTE; ms <= to; ms += MINUTE) {
            LocalDateTime shown = LocalDateTime.ofInstant(Instant.ofEpochMilli(ms), zone);
            boolean newMatch = false;
            while (reached.isBefore(shown)) {
                reached = reached.plusMinutes(1);
                newMatch |= fields.matches(reached);
            }
            if (ms >= from && (fields.hours().isEmpty() ? fields.matches(shown) : newMatch)) {
                times.add(ms);
            }
        }
        return times;
    }

    private static Fields randomFields(Random random) {
        Set<Integer> minutes = some(random, 0.1, 0, 60);
        if (random.nextInt(3) == 0) {
            minutes.add(30 * random.nextInt(2));
        }
        // The hours around midnight are those that clock changes touch.
        Set<Integer> hours = some(random, 0.25, 23, 28).stream()
                .map(hour -> hour % 24)
                .collect(Collectors.toCollection(TreeSet::new));
        return new Fields(minutes, hours, some(random, 0.7, 1, 32), some(random, 0.6, 0, 8));
    }

    private static Set<Integer> some(Random random, double chanceOfStar, int from, int to) {
        Set<Integer> set = new TreeSet<>();
        if (random.nextDouble() >= chanceOfStar) {
            random.ints(1 + random.nextInt(4), from, to).forEach(set::add);
        }
        return set;
    }
}
