package dev.tarry.schedule;

import static dev.tarry.schedule.Planned.T0;
import static dev.tarry.schedule.Planned.ms;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertThrows;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.schedule.series.OccurrenceSeries;
import dev.tarry.schedule.text.Durations;
import dev.tarry.schedule.text.Times;
import java.time.Instant;
import java.time.ZoneId;
import java.util.List;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Months, years and RFC 5545 rules, in Berlin. Its clocks change on 28 March and 31 October 2027. */
@Timeout(60)
class RuleTest {
    private static final ZoneId BERLIN = ZoneId.of("Europe/Berlin");
    private static final long WRITTEN_MS = ms("2027-01-01T00:00Z");

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            1 month   | 2027-01-31T12:00 | 2027-01-31T12:00+01:00 2027-02-28T12:00+01:00 2027-03-31T12:00+02:00
            P3M       | 2027-08-31T12:00 | 2027-08-31T12:00+02:00 2027-11-30T12:00+01:00 2028-02-29T12:00+01:00
            2 years   | 2028-02-29T12:00 | 2028-02-29T12:00+01:00 2030-02-28T12:00+01:00 2032-02-29T12:00+01:00
            1 mon     | 2027-02-28T02:30 | 2027-02-28T02:30+01:00 2027-03-28T03:00+02:00 2027-04-28T02:30+02:00
            2mo       | 2027-08-31T02:30 | 2027-08-31T02:30+02:00 2027-10-31T02:30+02:00 2027-12-31T02:30+01:00
            1 month   | 1999-05-31T12:00 | 2027-01-31T12:00+01:00 2027-02-28T12:00+01:00 2027-03-31T12:00+02:00
            1 month   |                  | 2027-02-01T01:00+01:00 2027-03-01T01:00+01:00 2027-04-01T01:00+02:00
            """)
    void monthsKeepTheirDayAndLocalTime(String every, String start, String times) {
        assertThat(upcoming(plan(RepeatPattern.every(every, BERLIN), start, MissedPolicy.ONCE), 3))
                .isEqualTo(times);
    }

    /** The first three times, or all of them where there are fewer. */
    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            FREQ=WEEKLY;INTERVAL=2;BYDAY=MO      | 2027-03-15T09:00 | 2027-03-15T09:00+01:00 2027-03-29T09:00+02:00 2027-04-12T09:00+02:00
            rrule:freq=weekly; interval=2;       | 2026-12-14T09:00 | 2027-01-11T09:00+01:00 2027-01-25T09:00+01:00 2027-02-08T09:00+01:00
            FREQ=WEEKLY;INTERVAL=2;BYDAY=TU,SU   | 2027-01-05T09:00 | 2027-01-05T09:00+01:00 2027-01-10T09:00+01:00 2027-01-19T09:00+01:00
            FREQ=DAILY                           | 2027-03-27T02:30 | 2027-03-27T02:30+01:00 2027-03-28T03:00+02:00 2027-03-29T02:30+02:00
            FREQ=DAILY                           | 2027-10-30T02:30 | 2027-10-30T02:30+02:00 2027-10-31T02:30+02:00 2027-11-01T02:30+01:00
            FREQ=HOURLY                          | 2027-10-31T02:30 | 2027-10-31T02:30+02:00 2027-10-31T02:30+01:00 2027-10-31T03:30+01:00
            FREQ=MINUTELY;INTERVAL=30            | 2027-10-31T02:40 | 2027-10-31T02:40+02:00 2027-10-31T02:10+01:00 2027-10-31T02:40+01:00
            FREQ=HOURLY;INTERVAL=6               | 2027-03-27T18:00 | 2027-03-27T18:00+01:00 2027-03-28T00:00+01:00 2027-03-28T06:00+02:00
            FREQ=MONTHLY                         | 2027-01-31T09:00 | 2027-01-31T09:00+01:00 2027-03-31T09:00+02:00 2027-05-31T09:00+02:00
            FREQ=YEARLY;BYMONTHDAY=-1            | 2027-01-05T09:00 | 2027-01-31T09:00+01:00 2027-02-28T09:00+01:00 2027-03-31T09:00+02:00
            FREQ=YEARLY;BYWEEKNO=53;BYDAY=FR     | 2027-01-01T09:00 | 2027-01-01T09:00+01:00 2032-12-31T09:00+01:00 2038-01-01T09:00+01:00
            FREQ=MONTHLY;BYDAY=2FR;BYMONTHDAY=13 | 2027-01-01T09:00 | 2027-08-13T09:00+02:00 2028-10-13T09:00+02:00 2029-04-13T09:00+02:00
            FREQ=WEEKLY;BYMONTH=2;BYDAY=MO,SU    | 2027-01-01T09:00 | 2027-02-01T09:00+01:00 2027-02-07T09:00+01:00 2027-02-08T09:00+01:00
            FREQ=DAILY                           | 2027-01-05T09:00:00.001 | 2027-01-05T09:00:01+01:00 2027-01-06T09:00:01+01:00 2027-01-07T09:00:01+01:00
            FREQ=DAILY;COUNT=4                   | 2026-12-30T09:00 | 2027-01-01T09:00+01:00 2027-01-02T09:00+01:00
            FREQ=DAILY;UNTIL=20270106            | 2027-01-05T09:00 | 2027-01-05T09:00+01:00 2027-01-06T09:00+01:00
            FREQ=DAILY;UNTIL=20270106T080000Z    | 2027-01-05T09:00 | 2027-01-05T09:00+01:00 2027-01-06T09:00+01:00
            FREQ=DAILY;UNTIL=20270106T085959     | 2027-01-05T09:00 | 2027-01-05T09:00+01:00
            FREQ=DAILY;COUNT=3 EXDATE:20270106T090000 | 2027-01-05T09:00 | 2027-01-05T09:00+01:00 2027-01-07T09:00+01:00
            FREQ=DAILY EXDATE;VALUE=DATE:20270107,20270105 EXDATE;TZID=Asia/Tokyo:20270108T170000 | 2027-01-05T09:00 | 2027-01-06T09:00+01:00 2027-01-09T09:00+01:00 2027-01-10T09:00+01:00
            DTSTART:20270105T080000Z\\nRRULE:FREQ=YEARLY |           | 2027-01-05T09:00+01:00 2028-01-05T09:00+01:00 2029-01-05T09:00+01:00
            FREQ=YEARLY;INTERVAL=2000000000      | 2027-01-05T09:00 | 2027-01-05T09:00+01:00
            """)
    void aRuleFiresAtItsLocalTimes(String rule, String start, String times) {
        assertThat(upcoming(plan(RepeatPattern.Rule.checked(rule, BERLIN), start, MissedPolicy.ONCE), 3))
                .isEqualTo(times);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            FREQ=YEARLY;BYMONTH=2;BYMONTHDAY=30           | never occurs
            FREQ=SECONDLY;BYMONTH=2;BYMONTHDAY=30         | never occurs
            FREQ=SECONDLY;BYHOUR=1;BYSETPOS=2             | never occurs
            FREQ=SECONDLY;INTERVAL=2;BYSECOND=1           | never occurs
            FREQ=MINUTELY;INTERVAL=2;BYMINUTE=1           | never occurs
            FREQ=HOURLY;INTERVAL=168;BYDAY=MO             | never occurs
            FREQ=DAILY;BYHOUR=1;BYSETPOS=366              | never occurs
            FREQ=DAILY;UNTIL=20200101                     | never occurs
            FREQ=DAILY;COUNT=1 EXDATE:20270105            | never occurs
            FREQ=FORTNIGHTLY                              | cannot be read
            FREQ=WEEKLY;BYDAY=MONDAY                      | cannot be read
            FREQ=DAILY;BYHOUR=24                          | 24
            FREQ=MONTHLY;BYMONTHDAY=0                     | 0
            FREQ=DAILY;INTERVAL=0                         | 1 or more
            FREQ=DAILY;COUNT=-1                           | 1 or more
            FREQ=DAILY;INTERVALL=2                        | nearest known one is INTERVAL
            FREQ=DAILY;BYHOUR=1;BYHOUR=2                  | each part once
            FREQ=DAILY;COUNT=2;UNTIL=20300101             | COUNT and UNTIL
            FREQ=WEEKLY;BYDAY=2MO                         | number in BYDAY
            FREQ=MONTHLY;BYWEEKNO=2                       | forbids
            FREQ=DAILY RRULE:FREQ=WEEKLY                  | one rule
            FREQ=DAILY RDATE:20300101                     | one rule
            every day                                     | one rule
            EXDATE:20300101                               | needs one line
            FREQ=DAILY EXDATE:20270230                    | not a real date
            DTSTART;TZID=Asia/Tokyo:20270105 FREQ=DAILY   | but zone is Europe/Berlin
            """)
    void aRuleThatCannotFireIsRefusedWithItsCause(String rule, String cause) {
        Refusal refusal = assertThrows(
                Refusal.class,
                () -> plan(RepeatPattern.Rule.checked(rule, BERLIN), "2027-01-05T09:00", MissedPolicy.ONCE));
        assertThat(refusal.code()).isEqualTo(ErrorCode.BAD_TIME);
        assertThat(refusal).hasMessageContaining(cause);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            1 month
            FREQ=DAILY;BYHOUR=2,3;BYMINUTE=0,30 EXDATE:20270328,20270328T030000,20270401T023000
            FREQ=MINUTELY;INTERVAL=700;COUNT=300 EXDATE:20270210
            FREQ=HOURLY;BYDAY=SU;UNTIL=20271101
            FREQ=MONTHLY;BYDAY=MO,TU,WE,TH,FR;BYSETPOS=1,-1
            """)
    void anOutageEndsAtTheOccurrenceThatFiringOneByOneReaches(String text) {
        RepeatPattern pattern =
                text.contains("FREQ") ? RepeatPattern.Rule.checked(text, BERLIN) : RepeatPattern.every(text, BERLIN);
        Schedule once = plan(pattern, "2027-01-31T02:30", MissedPolicy.ONCE);
        Schedule skip = plan(pattern, "2027-01-31T02:30", MissedPolicy.SKIP);
        List<Long> all = once.upcomingMs(1200);
        for (long nowMs = ms("2027-03-28T01:10Z"); nowMs < ms("2027-12-01T00:00Z"); nowMs += 31 * 86_400_000L) {
            long endMs = nowMs;
            int due = (int) all.stream().filter(ms -> ms <= endMs).count();
            FiringResult firing = once.fire(nowMs);
            assertThat(firing.delivery().occurrence()).isEqualTo(due);
            assertThat(firing.delivery().dueAtMs()).isEqualTo(all.get(due - 1));
            Long nextMs = due < all.size() ? all.get(due) : null;
            assertThat(firing.next() == null ? null : firing.next().dueAtMs()).isEqualTo(nextMs);
            assertThat(skip.fire(nowMs).delivery()).isNull();
        }
    }

    /** Listing these one by one would outlast the time-out many times over. */
    @Test
    void aCenturyOfMissedSecondsIsCountedInOneStep() {
        RepeatPattern rule = RepeatPattern.Rule.checked("FREQ=SECONDLY", null);
        long centuryMs = 36_500 * 86_400_000L;
        Delivery latest = Planned.plan(rule, T0).fire(T0 + centuryMs).delivery();
        assertThat(latest.occurrence()).isEqualTo(centuryMs / 1000 + 1);

        RepeatPattern limited = RepeatPattern.Rule.checked("FREQ=SECONDLY;INTERVAL=7;COUNT=400000000", null);
        FiringResult last = Planned.plan(limited, T0).fire(T0 + centuryMs);
        assertThat(last.delivery().dueAtMs()).isEqualTo(T0 + 7000L * (400_000_000 - 1));
        assertThat(last.next()).isNull();
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            FREQ=DAILY;COUNT=20000                                          | 2028-10-03T00:00Z
            FREQ=DAILY;COUNT=40000;BYHOUR=1,2,3;BYSETPOS=1,-1               | 2028-10-03T03:00Z
            FREQ=HOURLY;COUNT=480000                                        | 2028-10-03T23:00Z
            FREQ=SECONDLY;INTERVAL=2;COUNT=864000000                        | 2028-10-03T23:59:58Z
            """)
    void aCountFromLongAgoEndsAtItsLastOccurrence(String rule, String last) {
        OccurrenceSeries series = RepeatPattern.Rule.checked(rule, null).series(ms("1974-01-01T00:00Z"));
        assertThat(series.firstFrom(ms(last))).isEqualTo(ms(last));
        assertThat(series.firstFrom(ms(last) + 1)).isEqualTo(OccurrenceSeries.NEVER);
    }

    /** Each stretch has parts of days at both ends and around the excluded day, and a clock change. */
    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            FREQ=SECONDLY;BYMINUTE=0,7,59
            FREQ=SECONDLY;INTERVAL=7;BYSECOND=0,1,2,30,59;BYMINUTE=0,2,4,31
            FREQ=SECONDLY;INTERVAL=61;BYMINUTE=1,3,5;BYHOUR=0,2,16,23
            FREQ=MINUTELY;INTERVAL=7;BYSECOND=5,50;BYHOUR=2,3,17
            FREQ=DAILY;BYHOUR=0,2,17,23;BYMINUTE=0,1,2,30;BYSETPOS=1,2,6,7,11,-1,-3
            FREQ=WEEKLY;BYDAY=FR,SA,SU,TU;BYHOUR=2,17;BYMINUTE=0,30;BYSETPOS=1,4,5,9,13,14,-1
            """)
    void countingAgreesWithListing(String text) {
        long startMs = ms("2027-03-26T00:00Z");
        long endMs = ms("2027-04-01T00:00Z");
        OccurrenceSeries series = RepeatPattern.Rule.checked(text + " EXDATE;TZID=Asia/Tokyo:20270330", BERLIN)
                .series(startMs);
        long[] listed = LongStream.iterate(series.firstFrom(startMs), ms -> ms <= endMs, ms -> series.firstFrom(ms + 1))
                .toArray();
        assertThat(listed).isNotEmpty();
        for (long insetMs = 0; insetMs < 40 * 3_600_000L; insetMs += 4_567_000) {
            long fromMs = startMs + insetMs;
            long toMs = endMs - insetMs;
            assertThat(series.count(fromMs, toMs))
                    .isEqualTo(LongStream.of(listed)
                            .filter(ms -> ms >= fromMs && ms <= toMs)
                            .count());
        }
    }

    @Test
    void aRuleObeysTheShortestPeriod() {
        RequestedTiming timing = Planned.repeating(new Recurrence(
                RepeatPattern.Rule.checked("FREQ=DAILY;BYSECOND=0,30", null), null, null, MissedPolicy.ONCE));
        Limits aMinute = new Limits(1000, Durations.MAX_MS, 60_000);
        assertThat(assertThrows(Refusal.class, () -> Schedule.plan(Planned.submit("id", timing), T0, aMinute)))
                .hasMessageContaining("limits.every");
    }

    private static Schedule plan(RepeatPattern pattern, String start, MissedPolicy missed) {
        Long startMs = start == null ? null : Times.parseMs(start, BERLIN);
        return Planned.plan(
                new RequestedTiming(startMs, null, new Recurrence(pattern, null, null, missed), null, null, 0),
                WRITTEN_MS);
    }

    private static String upcoming(Schedule schedule, int most) {
        return String.join(
                " ",
                schedule.upcomingMs(most).stream()
                        .map(ms -> Instant.ofEpochMilli(ms)
                                .atZone(BERLIN)
                                .toOffsetDateTime()
                                .toString())
                        .toList());
    }
}
