package dev.tarry.schedule;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.schedule.series.OccurrenceSeries;
import dev.tarry.schedule.text.Times;
import java.time.Duration;
import java.time.LocalDateTime;
import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.Collectors;
import net.fortuna.ical4j.model.Recur;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Compares a rule's times, and the counting of them after an outage, with the list that ical4j expands. */
class RulePropertyTest {
    private static final int RULES = Integer.getInteger("rules", 60);
    private static final int TIMES = 40;
    private static final List<String> WEEKDAYS = List.of("MO", "TU", "WE", "TH", "FR", "SA", "SU");

    private final Random random = Planned.random();

    /** Each window holds under 1,000 periods, since ical4j gives up after that many empty ones. */
    @ParameterizedTest
    @CsvSource({
        "SECONDLY,PT990S",
        "MINUTELY,PT990M",
        "HOURLY,PT990H",
        "DAILY,P400D",
        "WEEKLY,P400D",
        "MONTHLY,P900D",
        "YEARLY,P2500D"
    })
    void occurrencesAndTheirNumbersAgreeWithIcal4j(String frequency, Duration window) {
        int compared = 0;
        for (int i = 0; i < RULES; i++) {
            int interval = random.nextBoolean() ? 1 : random.nextInt(2, frequency.equals("YEARLY") ? 4 : 100);
            interval = interval > 8 && window.toDays() > 100 ? 2 : interval;
            String rule = "FREQ=" + frequency + ";INTERVAL=" + interval + parts(frequency);
            LocalDateTime start = LocalDateTime.of(2027, 1, 1, 0, 0).plusSeconds(random.nextInt(100_000_000));
            LocalDateTime end = start.plus(window.multipliedBy(window.toDays() > 100 ? 1 : interval));
            List<Long> expected = new Recur<LocalDateTime>(rule)
                    .getDates(start, start, end.plus(window.dividedBy(4)), TIMES).stream()
                            .filter(time -> !time.isAfter(end))
                            .map(RulePropertyTest::ms)
                            .toList();
            String what = rule + " from " + start;

            OccurrenceSeries series = RepeatPattern.Rule.checked(rule, null).series(ms(start));
            List<Long> found = new ArrayList<>();
            for (long ms = series.firstFrom(0); ms <= ms(end) && found.size() < TIMES; ms = series.firstFrom(ms + 1)) {
                found.add(ms);
            }
            assertThat(found.stream().map(Times::format).toList())
                    .as(what)
                    .isEqualTo(expected.stream().map(Times::format).toList());
            if (!expected.isEmpty()) {
                int last = random.nextInt(expected.size());
                int first = random.nextInt(last + 1);
                assertThat(series.count(expected.get(first), expected.get(last)))
                        .as(what)
                        .isEqualTo(last - first + 1);
                assertThat(series.nth(ms(start), last + 1, ms(end))).as(what).isEqualTo(expected.get(last));
            }
            compared += expected.size();
        }
        assertThat(compared).isGreaterThan(RULES);
    }

    /** Leaves out what ical4j expands wrongly, such as a yearly BYMONTHDAY without BYMONTH. {@link RuleTest} has those. */
    private String parts(String frequency) {
        String weekdays = ";BYDAY=" + weekday() + "," + weekday() + "," + weekday();
        String numbered = ";BYDAY=" + oneOf("1", "2", "-1", "5", "-2") + weekday();
        String monthDays = ";BYMONTHDAY=" + numbers(1, 31) + oneOf("", ",-" + random.nextInt(1, 20));
        String months = ";BYMONTH=" + numbers(1, 12);
        String days = switch (frequency) {
            case "YEARLY" ->
                oneOf(
                        "",
                        months,
                        months + oneOf(monthDays, weekdays, numbered),
                        ";BYDAY=" + oneOf("", "-") + random.nextInt(1, 54) + weekday(),
                        ";BYYEARDAY=" + numbers(1, 366) + ",-" + random.nextInt(1, 367),
                        ";BYWEEKNO=" + numbers(1, 52) + ",-1" + oneOf("", weekdays));
            case "MONTHLY" -> oneOf("", weekdays, numbered, monthDays, monthDays + weekdays) + oneOf("", "", months);
            case "WEEKLY" -> oneOf("", weekdays);
            case "DAILY" -> oneOf("", weekdays, monthDays) + oneOf("", months);
            default -> oneOf("", "", weekdays);
        };
        String times = oneOf("", "", ";BYHOUR=" + numbers(0, 23))
                + oneOf("", "", ";BYMINUTE=" + numbers(0, 59))
                + oneOf("", "", ";BYSECOND=" + numbers(0, 59));
        String positions = (days + times).isEmpty() ? "" : oneOf("", "", ";BYSETPOS=" + oneOf("1", "-1", "2,-2", "3"));
        return days + times + positions + oneOf("", "", ";COUNT=" + random.nextInt(1, 30)) + ";WKST=" + weekday();
    }

    private String numbers(int min, int max) {
        return random.ints(random.nextInt(1, 5), min, max + 1)
                .mapToObj(Integer::toString)
                .collect(Collectors.joining(","));
    }

    private String weekday() {
        return WEEKDAYS.get(random.nextInt(7));
    }

    private String oneOf(String... choices) {
        return choices[random.nextInt(choices.length)];
    }

    private static long ms(LocalDateTime time) {
        return time.toInstant(ZoneOffset.UTC).toEpochMilli();
    }
}
