package dev.tarry.schedule;

import static dev.tarry.schedule.Planned.T0;
import static dev.tarry.schedule.Planned.cron;
import static dev.tarry.schedule.Planned.ms;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertThrows;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.schedule.cron.CronDialect;
import dev.tarry.schedule.text.Times;
import java.time.Instant;
import java.time.LocalDate;
import java.time.ZoneId;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class CronTest {

    /** 1 January 2030 is a Tuesday. */
    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            */20 * * * * *     | 2030-01-01T00:00:20Z 2030-01-01T00:00:40Z 2030-01-01T00:01Z
            10/25 * * * *      | 2030-01-01T00:10Z 2030-01-01T00:35Z 2030-01-01T01:10Z
            0 9-17/8 * * *     | 2030-01-01T09:00Z 2030-01-01T17:00Z 2030-01-02T09:00Z
            @hourly            | 2030-01-01T01:00Z 2030-01-01T02:00Z
            @Daily             | 2030-01-02T00:00Z 2030-01-03T00:00Z
            @weekly            | 2030-01-06T00:00Z 2030-01-13T00:00Z
            @monthly           | 2030-02-01T00:00Z 2030-03-01T00:00Z
            @yearly            | 2031-01-01T00:00Z 2032-01-01T00:00Z
            0 0 * * 0          | 2030-01-06T00:00Z 2030-01-13T00:00Z
            0 0 * * 7          | 2030-01-06T00:00Z 2030-01-13T00:00Z
            0 0 0 ? * sun      | 2030-01-06T00:00Z 2030-01-13T00:00Z
            0 0 * * SAT-SUN    | 2030-01-05T00:00Z 2030-01-06T00:00Z 2030-01-12T00:00Z
            0 0 * * 6-7        | 2030-01-05T00:00Z 2030-01-06T00:00Z 2030-01-12T00:00Z
            0 0 13 * FRI       | 2030-01-04T00:00Z 2030-01-11T00:00Z 2030-01-13T00:00Z
            0 0 */2 * FRI      | 2030-01-11T00:00Z 2030-01-25T00:00Z 2030-02-01T00:00Z
            0 0 31 * *         | 2030-01-31T00:00Z 2030-03-31T00:00Z
            0 0 29 February *  | 2032-02-29T00:00Z 2036-02-29T00:00Z
            0 0 30 2 MON       | 2030-02-04T00:00Z
            0 0 L * *          | 2030-01-31T00:00Z 2030-02-28T00:00Z
            0 0 * * FRIL       | 2030-01-25T00:00Z 2030-02-22T00:00Z
            0 0 * * TUE#2      | 2030-01-08T00:00Z 2030-02-12T00:00Z
            """)
    void aPatternMatchesAsInCrontab(String pattern, String times) {
        assertTimes(cron(pattern, "UTC", T0 + 1), times);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            30 2 * * *     | Europe/Berlin       | 2030-03-30T12:00Z | 2030-03-31T03:00+02:00 2030-04-01T02:30+02:00
            30 2 * * *     | Europe/Berlin       | 2030-10-26T12:00Z | 2030-10-27T02:30+02:00 2030-10-28T02:30+01:00
            30 2 * * *     | Europe/Berlin       | 2030-10-27T01:10Z | 2030-10-28T02:30+01:00
            0,30 2,3 * * * | Europe/Berlin       | 2030-03-30T12:00Z | 2030-03-31T03:00+02:00 2030-03-31T03:30+02:00
            0 */2 * * *    | Europe/Berlin       | 2030-03-30T23:30Z | 2030-03-31T03:00+02:00 2030-03-31T04:00+02:00
            30 * * * *     | Europe/Berlin       | 2030-03-31T00:00Z | 2030-03-31T01:30+01:00 2030-03-31T03:30+02:00
            30 * * * *     | Europe/Berlin       | 2030-10-27T00:00Z | 2030-10-27T02:30+02:00 2030-10-27T02:30+01:00
            15 2 * * *     | Australia/Lord_Howe | 2030-10-05T00:00Z | 2030-10-06T02:30+11:00 2030-10-07T02:15+11:00
            @daily         | America/Santiago    | 2022-09-10T12:00Z | 2022-09-11T01:00-03:00 2022-09-12T00:00-03:00
            0 12 * * *     | Pacific/Apia        | 2011-12-29T23:00Z | 2011-12-31T00:00+14:00 2011-12-31T12:00+14:00
            """)
    void aSkippedTimeFiresWhenTheGapEndsAndARepeatedOneTheFirstTime(
            String pattern, String zone, String from, String times) {
        assertTimes(cron(pattern, zone, ms(from)), times);
    }

    /** From Friday 1 January 2027. */
    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            CRONTAB | 0 0/5 * 1/1 * ? *          | 0 0/5 * * * ?         | 2027-01-01T00:00Z 2027-01-01T00:05Z
            CRONTAB | 0 0 15 ? * 2-6 *           | 0 0 15 ? * MON-FRI    | 2027-01-01T15:00Z 2027-01-04T15:00Z
            CRONTAB | cron(0 10 ? * 6L *)        | 0 10 ? * FRIL         | 2027-01-29T10:00Z 2027-02-26T10:00Z
            CRONTAB | 0 8 * * FRI-MON            | 0 8 * * SUN-MON,FRI-SAT | 2027-01-01T08:00Z 2027-01-02T08:00Z 2027-01-03T08:00Z 2027-01-04T08:00Z 2027-01-08T08:00Z
            CRONTAB | 0 22-2/2 * * *             | 0 0,2,22 * * *        | 2027-01-01T00:00Z 2027-01-01T02:00Z 2027-01-01T22:00Z
            CRONTAB | TZ=Europe/Berlin 0 9 * * * | 0 9 * * *             | 2027-01-01T08:00Z
            CRONTAB | CRON_TZ=Asia/Tokyo @daily  | 0 0 * * *             | 2027-01-01T15:00Z
            CRONTAB | 0 0 15 ? * 2-6             | 0 0 15 ? * 2-6        | 2027-01-01T15:00Z 2027-01-02T15:00Z
            CRONTAB | 0 0 8 1-7 * sat            | 0 0 8 1-7 * sat       | 2027-01-01T08:00Z 2027-01-02T08:00Z
            QUARTZ  | 0 0 15 ? * 2-6             | 0 0 15 ? * MON-FRI    | 2027-01-01T15:00Z 2027-01-04T15:00Z
            QUARTZ  | 0 0 0 ? * 2#1              | 0 0 0 ? * MON#1       | 2027-01-04T00:00Z 2027-02-01T00:00Z
            QUARTZ  | 0 0 0 ? * L                | 0 0 0 ? * SAT         | 2027-01-02T00:00Z 2027-01-09T00:00Z
            QUARTZ  | @weekly                    | 0 0 * * SUN           | 2027-01-03T00:00Z
            SPRING  | 0 0 0 * * */2              | 0 0 0 * * SUN-MON,WED,FRI | 2027-01-01T00:00Z 2027-01-03T00:00Z 2027-01-04T00:00Z
            SPRING  | 0 0 8 1-7 * SAT            |                       | 2027-01-02T08:00Z 2027-02-06T08:00Z
            CRONTAB | 0 18 LW * *                |                       | 2027-01-29T18:00Z 2027-02-26T18:00Z 2027-03-31T18:00Z
            CRONTAB | 0 0 L-2 * *                |                       | 2027-01-29T00:00Z 2027-02-26T00:00Z 2027-03-29T00:00Z
            CRONTAB | 0 0 1W 5 *                 |                       | 2027-05-03T00:00Z 2028-05-01T00:00Z
            SPRING  | 0 0 0 31W * *              |                       | 2027-01-29T00:00Z 2027-03-31T00:00Z 2027-05-31T00:00Z
            CRONTAB | cron(0 0 1 1 ? 2030,2099)  |                       | 2030-01-01T00:00Z 2099-01-01T00:00Z
            """)
    void anotherSchedulersPatternKeepsItsTimesAndIsStoredInVersionOneSyntaxWherePossible(
            CronDialect dialect, String pattern, String versionOne, String times) {
        RepeatPattern.Cron cron = RepeatPattern.Cron.checked(pattern, null, dialect);
        assertThat(cron.isVersionOne() ? cron.pattern() : null).isEqualTo(versionOne);
        assertTimes(Planned.plan(cron, ms("2027-01-01T00:00Z")), times);
        assertThat(RepeatPattern.Cron.checked(cron.pattern(), cron.zone(), cron.dialect()))
                .isEqualTo(cron);
    }

    @ParameterizedTest
    @ValueSource(strings = {"0 0 0/1 * * ?", "0 0-23 * * *", "0 0-11,12-23 * * *", "0 0 0/1 7,LW * ? 2027"})
    void anHourFieldThatCoversTheWholeDayFollowsElapsedTime(String pattern) {
        assertTimes(
                cron(pattern, "America/New_York", ms("2027-11-07T05:00Z")),
                "2027-11-07T05:00Z 2027-11-07T06:00Z 2027-11-07T07:00Z");
    }

    @Test
    void aStoredPatternWithSuchAnHourFieldKeepsItsTimes() {
        RepeatPattern stored =
                new RepeatPattern.Cron("0 0 0/1 * * ?", ZoneId.of("America/New_York"), CronDialect.CRONTAB);
        assertTimes(Planned.plan(stored, ms("2027-11-07T05:00Z")), "2027-11-07T05:00Z 2027-11-07T07:00Z");
    }

    @Test
    void aPatternEndsWithItsLastYear() {
        assertThat(cron("0 0 0 1 1,7 ? 2031", "Europe/Berlin", T0).upcomingMs(5))
                .containsExactly(ms("2031-01-01T00:00+01:00"), ms("2031-07-01T00:00+02:00"));
    }

    @Test
    void aDailyJobAtHalfPastTwoInBerlinFiresOnceEachDayAcrossBothClockChanges() {
        Schedule schedule = cron("30 2 * * *", "Europe/Berlin", T0);
        for (int day = 1; day <= 365; day++) {
            FiringResult firing = schedule.fire(schedule.dueAtMs());
            Instant due = Instant.ofEpochMilli(firing.delivery().dueAtMs());
            assertThat(LocalDate.ofInstant(due, ZoneId.of("Europe/Berlin"))).isEqualTo(LocalDate.ofYearDay(2030, day));
            assertThat(firing.delivery().occurrence()).isEqualTo(day);
            schedule = firing.next();
        }
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            0 0 30 2 *         | never matches
            0 0 31 4,6 *       | never matches
            * * * *            | 4 fields
            0 0 0 * * ? 2030 1 | 8 fields
            0 0 0 * * ? 2020   | any year
            0 0 0 30 2 ? 2031  | never matches
            0 0 0 * * ? 3000   | as its year
            0 0 0 1 * 2 *      | both day fields
            0 0 0 ? * 0 *      | use 1 to 7
            0 0 0 ? JAN/3 2 *  | Quartz ignores
            0 0 0 ? * 2#1,6 *  | Quartz does not support
            0 12 ? * MON *     | cron(...)
            cron(0 12 * * ?)   | EventBridge
            0 0 L-31 * *       | days before L
            0 0 L-29 2 *       | never matches
            TZ=Asia/Tokyo @daily | but zone is UTC
            at(2030-01-01)     | fire_at
            0 9 * * ? *        | no field for the year
            60 * * * *         | "60" as its minute
            0 24 * * *         | "24" as its hour
            0 0 0 * *          | day of month
            0 0 * * 8          | day of week
            0 0 * * MON#6      | week after #
            */0 * * * *        | step
            */90 * * * *       | step
            1,,2 * * * *       | minute
            @reboot            | @daily
            @every 5s          | use every
            """)
    void aPatternThatCannotFireIsRefusedWithItsCause(String pattern, String cause) {
        Refusal refusal = assertThrows(Refusal.class, () -> cron(pattern, "UTC", T0));
        assertThat(refusal.code()).isEqualTo(ErrorCode.BAD_TIME);
        assertThat(refusal).hasMessageContaining(cause);
    }

    private static void assertTimes(Schedule schedule, String times) {
        List<Long> expected = Arrays.stream(times.split(" ")).map(Planned::ms).toList();
        assertThat(schedule.upcomingMs(expected.size()).stream().map(Times::format))
                .containsExactlyElementsOf(expected.stream().map(Times::format).toList());
    }
}
