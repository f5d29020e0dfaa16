package dev.tarry.schedule.rrule;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.error.Refusal;
import java.time.DayOfWeek;
import java.time.LocalDateTime;
import java.time.temporal.ChronoUnit;
import java.util.Set;
import java.util.stream.Collectors;
import net.fortuna.ical4j.model.Month;
import net.fortuna.ical4j.model.Recur;
import net.fortuna.ical4j.model.WeekDay;
import org.junit.jupiter.api.Test;

/** Release 0.2 parsed rules with ical4j. What it stored must keep its meaning, and it must be able to read what is stored now. */
class RuleParserTest {
    private static final int RULES = Integer.getInteger("rules", 20_000);

    @Test
    void theSameRulesAreAcceptedWithTheSameMeaningAsByIcal4j() {
        long seed = Long.getLong("seed", 1);
        RandomRules rules = new RandomRules(seed);
        int accepted = 0;
        int refused = 0;
        for (int i = 0; i < RULES; i++) {
            String text = rules.next();
            RuleLines lines;
            try {
                lines = RuleLines.parse(text, null);
            } catch (Refusal e) {
                // Such a text never reached ical4j.
                continue;
            }
            RuleParts expected = byIcal4j(lines.rule());
            assertThat(partsOrNull(lines)).as("%s, with seed %d", text, seed).isEqualTo(expected);
            accepted += expected == null ? 0 : 1;
            refused += expected == null ? 1 : 0;
        }
        assertThat(accepted).isGreaterThan(RULES / 10);
        assertThat(refused).isGreaterThan(RULES / 10);
    }

    private static RuleParts partsOrNull(RuleLines lines) {
        try {
            return lines.parts();
        } catch (Refusal e) {
            return null;
        }
    }

    /** Null if ical4j refuses the rule, or if RFC 5545 forbids what it read. */
    private static RuleParts byIcal4j(String rule) {
        Recur<LocalDateTime> recur;
        try {
            recur = new Recur<>(rule, false);
        } catch (RuntimeException e) {
            return null;
        }
        RuleParts parts = new RuleParts(
                ChronoUnit.valueOf(
                        recur.getFrequency().name().replace("DAI", "DAY").replace("LY", "S")),
                Math.max(1, recur.getInterval()),
                Math.max(0, recur.getCount()),
                recur.getWeekStartDay() == null ? DayOfWeek.MONDAY : WeekDay.getDayOfWeek(recur.getWeekStartDay()),
                Set.copyOf(recur.getSecondList()),
                Set.copyOf(recur.getMinuteList()),
                Set.copyOf(recur.getHourList()),
                recur.getDayList().stream()
                        .map(day -> RuleParts.weekdayKey(day.getOffset(), WeekDay.getDayOfWeek(day)))
                        .collect(Collectors.toSet()),
                Set.copyOf(recur.getMonthDayList()),
                Set.copyOf(recur.getYearDayList()),
                Set.copyOf(recur.getWeekNoList()),
                recur.getMonthList().stream().map(Month::getMonthOfYear).collect(Collectors.toSet()),
                Set.copyOf(recur.getSetPosList()));
        ChronoUnit unit = parts.frequency();
        boolean yearly = unit == ChronoUnit.YEARS;
        int most = unit == ChronoUnit.MONTHS || (yearly && parts.weeks().isEmpty()) ? 53 : 0;
        boolean forbidden = (rule.contains("INTERVAL=") && recur.getInterval() < 1)
                || (rule.contains("COUNT=") && recur.getCount() < 1)
                || recur.getMonthList().stream().anyMatch(Month::isLeapMonth)
                || recur.getDayList().stream().anyMatch(day -> day.getOffset() > most || day.getOffset() < -most)
                || (!parts.weeks().isEmpty() && !yearly)
                || (!parts.yearDays().isEmpty() && !yearly && !parts.isMoreOftenThan(ChronoUnit.DAYS))
                || (!parts.monthDays().isEmpty() && unit == ChronoUnit.WEEKS);
        return forbidden ? null : parts;
    }
}
