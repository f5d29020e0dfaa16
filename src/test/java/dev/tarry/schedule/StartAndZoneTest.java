package dev.tarry.schedule;

import static dev.tarry.schedule.Planned.LIMITS;
import static dev.tarry.schedule.Planned.T0;
import static dev.tarry.schedule.Planned.ms;
import static dev.tarry.schedule.Planned.read;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.error.Refusal;
import dev.tarry.format.CommandJson;
import dev.tarry.schedule.cron.CronDialect;
import dev.tarry.schedule.text.Times;
import java.io.IOException;
import java.io.InputStream;
import java.time.ZoneId;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Where a repetition's zone and start come from. The JSON is written with single quotes, and is read on 1 January 2030. */
class StartAndZoneTest {

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            'every':'1 month','fire_at':'2031-03-01T00:00+01:00[Europe/Berlin]'      | 2031-03-01T00:00+01:00 2031-04-01T00:00+02:00 2031-05-01T00:00+02:00
            'every':'1 month','starts_at':'2031-03-01 00:00 Europe/Berlin'           | 2031-03-01T00:00+01:00 2031-04-01T00:00+02:00
            'every':'1 month','fire_at':'2031-03-01T00:00[W. Europe Standard Time]'  | 2031-03-01T00:00+01:00 2031-04-01T00:00+02:00
            'every':'P1M','fire_at':'2031-03-01T00:00+01:00[!Europe/Berlin][u-ca=iso8601]' | 2031-03-01T00:00+01:00 2031-04-01T00:00+02:00
            'rrule':'FREQ=MONTHLY EXDATE:20310401T000000','fire_at':'2031-03-01T00:00+01:00[Europe/Berlin]' | 2031-03-01T00:00+01:00 2031-05-01T00:00+02:00
            'every':'1 month','fire_at':'2031-03-01T00:00+01:00[Europe/Berlin]','zone':'UTC' | 2031-02-28T23:00Z 2031-03-28T23:00Z
            'every':'1 month','fire_at':'2031-03-01T00:00+01:00[Nowhere]'            | 2031-02-28T23:00Z 2031-03-28T23:00Z
            'every':'1 month','fire_at':1930086000000,'zone':'UTC','next_occurrence':1 | 2031-02-28T23:00Z 2031-03-28T23:00Z
            'cron':'0 9 * * *','fire_at':'2031-03-01T00:00+01:00[Europe/Berlin]'     | 2031-03-01T09:00Z
            'rrule':'DTSTART:20310301T090000 FREQ=DAILY','starts_at':'2031-03-01T10:00+01:00[Europe/Berlin]' | 2031-03-01T09:00Z
            'fire_at':'2031-07-01T09:00','zone':'pacific standard time'              | 2031-07-01T09:00-07:00
            'fire_at':'2031-07-01 09:00 Central Standard Time (Mexico)'              | 2031-07-01T09:00-06:00
            'rrule':'DTSTART;VALUE=DATE:19650412 RRULE:FREQ=YEARLY','zone':'Europe/Berlin' | 2030-04-12T00:00+02:00 2031-04-12T00:00+02:00
            'rrule':'DTSTART:19650412T090000Z FREQ=YEARLY;INTERVAL=7'                | 2035-04-12T09:00Z 2042-04-12T09:00Z
            'rrule':'DTSTART:19350412 FREQ=YEARLY;INTERVAL=100'                      | 2035-04-12T00:00Z
            'rrule':'DTSTART:16040229 FREQ=YEARLY'                                   | 2032-02-29T00:00Z 2036-02-29T00:00Z
            'rrule':'DTSTART:19700101T000000Z FREQ=HOURLY;INTERVAL=6'                | 2030-01-01T00:00Z 2030-01-01T06:00Z
            'rrule':'DTSTART;TZID=America/New_York:19650426T023000 FREQ=YEARLY'      | 2030-04-26T02:30-04:00
            """)
    void aRepetitionHasTheseFirstTimesAndKeepsThemThroughAnExport(String fields, String times) {
        List<Long> expected = Stream.of(times.split(" ")).map(Planned::ms).toList();
        Schedule planned = read(fields, T0);
        Command exported = new CommandJson(LIMITS).read(CommandJson.write(planned));

        assertThat(planned.upcomingMs(expected.size())).isEqualTo(expected);
        assertThat(Schedule.plan((Command.Submit) exported, T0, LIMITS)).isEqualTo(planned);
    }

    /** An engine of release 0.2 reads only the spellings on the right. */
    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            DTSTART;TZID=W. Europe Standard Time:20310301T090000 RRULE:FREQ=DAILY | DTSTART;TZID=Europe/Berlin:20310301T090000 RRULE:FREQ=DAILY
            FREQ=DAILY EXDATE;TZID="Pacific Standard Time (Mexico)":20310301T090000 | FREQ=DAILY EXDATE;TZID="America/Tijuana":20310301T090000
            FREQ=DAILY;DTSTART=20310301T090000Z                           | DTSTART:20310301T090000Z FREQ=DAILY
            RRULE:DTSTART=20310301T090000Z;FREQ=WEEKLY;BYDAY=MO           | DTSTART:20310301T090000Z RRULE:FREQ=WEEKLY;BYDAY=MO
            FREQ=DAILY;DTSTART=20310301T090000;TZID=Tokyo Standard Time;COUNT=3 | DTSTART;TZID=Asia/Tokyo:20310301T090000 FREQ=DAILY;COUNT=3
            RRULE:FREQ=DAILY;DTSTART;TZID=Asia/Tokyo:20310301T090000      | DTSTART;TZID=Asia/Tokyo:20310301T090000 RRULE:FREQ=DAILY
            DTSTART:20310301T090000Z;RRULE:FREQ=DAILY                     | DTSTART:20310301T090000Z RRULE:FREQ=DAILY
            FREQ=YEARLY;COUNT=100;DTSTART=19650412                        | DTSTART:19700412T000000 FREQ=YEARLY;COUNT=95
            """)
    void aNewSpellingIsStoredInOneThatTheLastReleaseReads(String written, String stored) {
        assertThat(RepeatPattern.Rule.checked(written, null).text()).isEqualTo(stored.replace(' ', '\n'));
    }

    /** Else the next update of a stored job would replace it. */
    @ParameterizedTest
    @ValueSource(
            strings = {
                "dtstart;tzid=europe/berlin:20310301T090000  rrule:freq=daily",
                "DTSTART;TZID=UTC+12;VALUE=DATE:20310301\\nFREQ=DAILY;\r\n BYHOUR=9;"
            })
    void anyOtherSpellingIsStoredAsItWasWritten(String written) {
        assertThat(RepeatPattern.Rule.checked(written, null).text()).isEqualTo(written);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            DTSTART:20310101 FREQ=DAILY;DTSTART=20310102       | at most one DTSTART
            FREQ=DAILY;DTSTART=20310101;DTSTART=20310102       | DTSTART
            FREQ=DAILY;DTSTART=                                | write each part once
            DTSTART;TZID=Mars Standard Time:20310101 FREQ=DAILY | is not a time zone
            DTSTART:19650412 FREQ=YEARLY;COUNT=5               | ran out before 1970-04-12
            DTSTART:00010101 FREQ=SECONDLY;COUNT=999999999     | from before 1900
            DTSTART:19650101 FREQ=YEARLY;BYMONTH=2;BYMONTHDAY=30 | never occurs
            """)
    void aBadStartIsRefusedWithItsCause(String rule, String cause) {
        assertThatThrownBy(() -> RepeatPattern.Rule.checked(rule, null))
                .isInstanceOf(Refusal.class)
                .hasMessageContaining(cause);
    }

    /** The calendar repeats every 28 years from 1901 to 2099. */
    @ParameterizedTest
    @ValueSource(
            strings = {
                "FREQ=WEEKLY;INTERVAL=3;BYDAY=MO,FR",
                "FREQ=MONTHLY;INTERVAL=5",
                "FREQ=MONTHLY;BYDAY=MO,TU;BYSETPOS=-1,2;COUNT=1580",
                "FREQ=YEARLY;INTERVAL=3;BYWEEKNO=1,53",
                "FREQ=HOURLY;INTERVAL=31;BYMINUTE=5,50",
                "FREQ=SECONDLY;INTERVAL=100003;BYSECOND=7,8"
            })
    void aStartBefore1970GivesTheTimesOfTheSameStart28YearsLater(String rule) {
        long shiftMs = ms("1993-01-01T00:00Z") - ms("1965-01-01T00:00Z");
        List<Long> later = read("'rrule':'DTSTART:19930131T091011 " + rule + "'", T0 + shiftMs)
                .upcomingMs(12);

        assertThat(read("'rrule':'DTSTART:19650131T091011 " + rule + "'", T0).upcomingMs(12))
                .isEqualTo(later.stream().map(ms -> ms - shiftMs).toList());
    }

    @Test
    void everyWindowsNameIsReadAsAZoneInARuleAndInFrontOfACronPattern() throws IOException {
        List<String> rows;
        try (InputStream in = Times.class.getResourceAsStream("windows-zones.txt")) {
            rows = new String(in.readAllBytes(), UTF_8)
                    .lines()
                    .filter(line -> !line.startsWith("#"))
                    .toList();
        }
        assertThat(rows).hasSizeGreaterThan(100).allSatisfy(row -> {
            String name = row.substring(0, row.indexOf('='));
            ZoneId zone = ZoneId.of(row.substring(name.length() + 1));
            assertThat(Times.parseZone(name.toLowerCase(Locale.ROOT))).isEqualTo(zone);
            assertThat(RepeatPattern.Rule.checked("DTSTART;TZID=" + name + ":20310101 FREQ=DAILY", null)
                            .text())
                    .contains(zone.getId());
            for (String quote : List.of("", "\"")) {
                assertThat(RepeatPattern.Cron.checked(
                                "TZ=" + quote + name + quote + " 0 9 * * *", null, CronDialect.CRONTAB))
                        .isEqualTo(new RepeatPattern.Cron("0 9 * * *", zone, CronDialect.CRONTAB));
            }
        });
    }
}
