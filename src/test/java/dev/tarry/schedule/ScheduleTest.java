package dev.tarry.schedule;

import static dev.tarry.schedule.Planned.LIMITS;
import static dev.tarry.schedule.Planned.T0;
import static dev.tarry.schedule.Planned.cron;
import static dev.tarry.schedule.Planned.plan;
import static dev.tarry.schedule.Planned.repeating;
import static dev.tarry.schedule.Planned.submit;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertThrows;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.schedule.cron.CronDialect;
import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ScheduleTest {
    private static final RepeatPattern SECONDLY = new RepeatPattern.Every(1000);
    private static final Recurrence ENDLESS = new Recurrence(SECONDLY, null, null, MissedPolicy.ONCE);

    @Test
    void aTimeIsKeptZeroMeansNowAndADelayCountsFromTheAppend() {
        assertThat(plan(RequestedTiming.at(T0 + 999), T0).dueAtMs()).isEqualTo(T0 + 999);
        assertThat(plan(RequestedTiming.at(T0 - 5), T0).dueAtMs()).isEqualTo(T0 - 5);
        assertThat(plan(RequestedTiming.at(0), T0).dueAtMs()).isEqualTo(T0);
        assertThat(plan(Planned.after(7), T0).dueAtMs()).isEqualTo(T0 + 7);
        assertThat(plan(Planned.after(7), T0).fire(T0 + 50).next()).isNull();
    }

    @Test
    void whatIsPastALimitOrCouldNeverFireIsRefused() {
        assertThat(plan(RequestedTiming.at(T0 + LIMITS.delayMs()), T0).dueAtMs())
                .isEqualTo(T0 + LIMITS.delayMs());
        assertRefused(RequestedTiming.at(T0 + LIMITS.delayMs() + 1), ErrorCode.TOO_FAR, "limits.delay");
        assertRefused(RequestedTiming.at(Long.MAX_VALUE), ErrorCode.TOO_FAR, "nanoseconds");
        assertRefused(RequestedTiming.at(Long.MIN_VALUE), ErrorCode.BAD_TIME, "negative");
        assertRefused(Planned.after(Long.MAX_VALUE), ErrorCode.TOO_FAR, "limits.delay");
        assertRefused(Planned.after(-1), ErrorCode.BAD_TIME, "negative");
        assertRefused(
                repeating(new Recurrence(new RepeatPattern.Every(99), null, null, MissedPolicy.ONCE)),
                ErrorCode.BAD_TIME,
                "limits.every");
        assertRefused(
                repeating(new Recurrence(SECONDLY, T0 + 999, null, MissedPolicy.ONCE)),
                ErrorCode.BAD_TIME,
                "before its first occurrence");
        assertRefused(
                new RequestedTiming(T0, null, new Recurrence(SECONDLY, null, 3L, MissedPolicy.ONCE), 4L, null, 0),
                ErrorCode.MALFORMED,
                "raise the count");
        assertRefused(new RequestedTiming(1000L, null, ENDLESS, 4L, null, 0), ErrorCode.BAD_TIME, "in the past");
    }

    @Test
    void theShortestPeriodHoldsForCronToo() {
        RepeatPattern twiceAMinute = new RepeatPattern.Cron("0,50 * * * * *", ZoneOffset.UTC, CronDialect.CRONTAB);
        Command.Submit submit = submit("id", repeating(new Recurrence(twiceAMinute, null, null, MissedPolicy.ONCE)));
        assertThat(assertThrows(Refusal.class, () -> Schedule.plan(submit, T0, new Limits(99, 99_000, 30_000))))
                .hasMessageContaining("10s is too short");
    }

    @Test
    void aRepetitionStartsAtItsTimeOrAfterOnePeriodButNeverBeforeItWasWritten() {
        assertThat(plan(repeating(ENDLESS), T0).upcomingMs(2)).containsExactly(T0 + 1000, T0 + 2000);
        assertThat(plan(new RequestedTiming(null, 0L, ENDLESS, null, null, 0), T0)
                        .upcomingMs(2))
                .containsExactly(T0, T0 + 1000);
        Schedule anchoredInThePast = plan(new RequestedTiming(T0 - 60_300, null, ENDLESS, null, null, 0), T0);
        assertThat(anchoredInThePast.dueAtMs()).isEqualTo(T0 + 700);
        assertThat(anchoredInThePast.occurrence()).isEqualTo(1);
        Recurrence hourly = new Recurrence(
                new RepeatPattern.Cron("@hourly", ZoneOffset.UTC, CronDialect.CRONTAB), null, null, MissedPolicy.ALL);
        assertThat(plan(new RequestedTiming(null, 3_600_001L, hourly, null, null, 0), T0)
                        .dueAtMs())
                .isEqualTo(T0 + 7_200_000);
        assertThat(plan(new RequestedTiming(T0 - 9_000_000, null, hourly, null, null, 0), T0 + 1)
                        .dueAtMs())
                .isEqualTo(T0 + 3_600_000);
    }

    @Test
    void latenessDoesNotShiftLaterOccurrences() {
        Schedule schedule = plan(repeating(ENDLESS), T0);
        for (int i = 0; i < 1000; i++) {
            schedule = schedule.fire(schedule.dueAtMs() + 999).next();
        }
        assertThat(schedule.dueAtMs()).isEqualTo(T0 + 1_001_000);
    }

    /** A 1 s repetition, written at 0, comes back at {@code now}. Occurrence n is due at n seconds. */
    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            ONCE |      |   | 20500 | [20]      | 21
            ONCE |      |   | 1999  | [1]       | 2
            ONCE |      |   | 2000  | [2]       | 3
            ONCE |      | 5 | 20500 | [5]       |
            ONCE | 5000 |   | 20500 | [5]       |
            ONCE | 4999 | 9 | 20500 | [4]       |
            ALL  |      |   | 3500  | [1, 2, 3] | 4
            ALL  |      | 2 | 3500  | [1, 2]    |
            ALL  | 2000 |   | 3500  | [1, 2]    |
            SKIP |      |   | 1999  | [1]       | 2
            SKIP |      |   | 20500 | []        | 21
            SKIP |      | 5 | 20500 | []        |
            SKIP |      | 1 | 20500 | [1]       |
            """)
    void missedOccurrencesFollowThePolicyAndUseUpTheirNumbers(
            MissedPolicy missed, Long until, Long count, long now, String delivered, Long next) {
        for (RepeatPattern pattern :
                List.of(SECONDLY, new RepeatPattern.Cron("* * * * * *", ZoneOffset.UTC, CronDialect.CRONTAB))) {
            Recurrence recurrence = new Recurrence(pattern, until == null ? null : T0 + until, count, missed);
            Schedule schedule = plan(new RequestedTiming(T0 + 1000, null, recurrence, null, null, 0), T0);
            List<Long> numbers = new ArrayList<>();
            while (schedule != null && schedule.dueAtMs() <= T0 + now) {
                FiringResult firing = schedule.fire(T0 + now);
                if (firing.delivery() != null) {
                    numbers.add(firing.delivery().occurrence());
                    assertThat(firing.delivery().dueAtMs())
                            .isEqualTo(T0 + 1000 * firing.delivery().occurrence());
                }
                schedule = firing.next();
            }
            assertThat(numbers).hasToString(delivered);
            assertThat(schedule == null ? null : schedule.occurrence()).isEqualTo(next);
            assertThat(schedule == null ? null : schedule.dueAtMs()).isEqualTo(next == null ? null : T0 + 1000 * next);
        }
    }

    @Test
    @Timeout(20)
    void aCenturyOfMissedSecondsIsCountedWithoutWalkingThroughThem() {
        long seconds = 100 * 365 * 86_400L;
        FiringResult firing = cron("* * * * * *", "Europe/Berlin", T0).fire(T0 + 1000 * seconds + 999);
        assertThat(firing.delivery().dueAtMs()).isEqualTo(T0 + 1000 * seconds);
        assertThat(firing.delivery().occurrence()).isEqualTo(seconds + 1);
    }

    @Test
    void firingNowDeliversTheComingOccurrenceAndArmsTheOneAfter() {
        FiringResult firing = plan(repeating(ENDLESS), T0).fireNow(T0 + 5);
        assertThat(firing.delivery().dueAtMs()).isEqualTo(T0 + 5);
        assertThat(firing.delivery().occurrence()).isEqualTo(1);
        assertThat(firing.next().dueAtMs()).isEqualTo(T0 + 2000);
        assertThat(plan(Planned.after(9000), T0).fireNow(T0).next()).isNull();
    }

    @Test
    void aSpreadIsEvenOverSimilarIdsAndNeverEarly() {
        int[] tenths = new int[10];
        for (int i = 0; i < 10_000; i++) {
            RequestedTiming timing = new RequestedTiming(T0, null, null, null, null, 60_000);
            long offset = Schedule.plan(submit("user-" + i, timing), T0, LIMITS).dueAtMs() - T0;
            assertThat(offset).isBetween(0L, 59_999L);
            tenths[(int) (offset / 6000)]++;
        }
        assertThat(Arrays.stream(tenths)).allMatch(share -> share > 900 && share < 1100);
    }

    @Test
    void theSpreadOfAnIdNeverChangesAndMovesEveryOccurrenceAlike() {
        long offset = 24218;
        Schedule schedule = plan(new RequestedTiming(T0, null, ENDLESS, null, null, 60_000), T0);
        assertThat(schedule.upcomingMs(2)).containsExactly(T0 + offset, T0 + 1000 + offset);
        FiringResult late = schedule.fire(T0 + offset + 2999);
        assertThat(late.delivery().dueAtMs()).isEqualTo(T0 + offset + 2000);
        assertThat(late.next().dueAtMs()).isEqualTo(T0 + offset + 3000);
    }

    private static void assertRefused(RequestedTiming timing, ErrorCode code, String cause) {
        Refusal refusal = assertThrows(Refusal.class, () -> plan(timing, T0));
        assertThat(refusal.code()).isEqualTo(code);
        assertThat(refusal).hasMessageContaining(cause);
    }
}
