package dev.tarry.format;

import static dev.tarry.format.Samples.LIMITS;
import static dev.tarry.format.Samples.bytes;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The JSON in this test is written with single quotes. */
class InputWarningsTest {

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            'delay':1800.0                                 | delay: 1800.0 has no unit, so it means milliseconds (1s800ms); add a unit, as in 1800s
            'delay':'1800'                                 | add a unit, as in 1800s
            'delay':30                                     | add a unit, as in 30s
            'every':'3600'                                 | every: 3600 has no unit
            'delay':'5s','expire_after':60.0               | expire_after: 60.0 has no unit
            'delay':1799.999123456                         | a Duration from Jackson
            'delay':5000000000                             | a Duration from Go is nanoseconds; add a unit, as in 5s
            'cron':'0 12 * * *','zone':'Europe/Berlin','until':'2027-12-17' | write 2027-12-17T23:59:59
            'cron':'TZ=Europe/Berlin @daily','until':[2027,12,17]           | write 2027-12-17T23:59:59
            'every':'1d','zone':'Europe/Berlin'            | use the rrule FREQ=DAILY
            'every':'2w','zone':'America/New_York'         | use the rrule FREQ=WEEKLY;INTERVAL=2
            'cron':'0 0 15 ? * 2-6'                        | set cron_dialect to quartz
            'cron':'0 0 15 ? * 6L'                         | set cron_dialect to quartz
            'cron':'0 0 8 1-7 * SAT'                       | set cron_dialect to spring
            'cron':'0 0 8 * * */2'                         | Spring counts from Monday
            'rrule':'FREQ=DAILY;BYHOUR=9'                  | set BYMINUTE and BYSECOND
            'cron':'0 9 * * *','fire_at':'2031-03-01T00:00+01:00[Europe/Berlin]' | counts in UTC, not in this time's Europe/Berlin
            'cron':'0 9 * * *','fire_at':'2031-03-01T09:00+01:00'                | counts in UTC, not in this time's +01:00
            'cron':'TZ=UTC+3 0 9 * * *'                                          | in POSIX its sign is reversed
            'cron':'0 9 * * *','zone':'Etc/GMT+3'                                | Etc/GMT+3 is at -03:00
            'every':'1d','fire_at':'2031-03-01T09:00+01:00[Europe/Berlin]'       | use the rrule FREQ=DAILY
            'rrule':'FREQ=MONTHLY','fire_at':'2031-02-01T08:00+10:00'            | fire_at: the start is written as 2031-02-01, but that is 2031-01-31 in UTC
            'every':'1 month','starts_at':'Sat, 01 Feb 2031 08:00:00 +1000'      | starts_at: the start is written as 2031-02-01
            'every':'1 month','fire_at':'2031-03-01T02:00Z','zone':'America/Chicago' | that is 2031-02-28 in America/Chicago
            'rrule':'DTSTART:20310301T020000Z FREQ=WEEKLY','zone':'America/Chicago'  | rrule: the start is written as 2031-03-01
            'rrule':'FREQ=DAILY;BYHOUR=18','fire_at':'2031-02-01T18:00+10:00'    | counts in UTC, not in this time's +10:00
            'rrule':'DTSTART:20310301T090000 FREQ=DAILY','fire_at':'2031-03-05T09:00+01:00[Europe/Berlin]' | counts in UTC
            'rrule':'DTSTART;TZID=Asia/Tokyo:20310301T090000Z FREQ=DAILY'        | remove the Z or the TZID
            'rrule':'FREQ=MONTHLY','fire_at':'2031-01-31T12:00Z'                 | takes day 31 from its start, and skips a month
            'rrule':'DTSTART:20320229 FREQ=YEARLY'                               | takes day 29 from its start
            'rrule':'DTSTART:20910101T090000 FREQ=DAILY EXDATE:20910105T090000,20910106T000000' | EXDATE "20910106T000000" matches no occurrence
            'rrule':'DTSTART:20910101T090000 FREQ=DAILY EXDATE:20910105T090000Z','zone':'Europe/Berlin' | matches no occurrence in Europe/Berlin
            'rrule':'FREQ=DAILY;COUNT=3 EXDATE:20310104,20310105','fire_at':'2031-01-01T09:00Z' | nor do 1 more
            'every':'1d','fire_at':'2020-01-01T09:00Z','count':3,'if_exists':'update' | count: all 3 from 2020-01-01T09:00:00Z have passed
            'every':'1 month','starts_at':'2020-01-01T09:00Z','count':12         | to end it for good, use until
            'cron':'@daily','fire_at':'2020-01-01T09:00Z','count':12             | have passed
            'fire_at':'2031-10-26T02:30','zone':'Europe/Berlin'                  | with +02:00 for that one, or +01:00 for the second
            'fire_at':'2031-03-30T02:30[Europe/Berlin]'                          | so it is read as 2031-03-30T03:00
            'rrule':'DTSTART;TZID=Europe/Berlin:20310330T023000 FREQ=DAILY'      | skip 2031-03-30T02:30
            'kind':'change','id':'i','fire_at':'2031-10-26 02:30 Europe/Berlin'  | twice
            'fire_at':'2031-07-01T09:00+01:00[Europe/Berlin]'                    | so this is 2031-07-01T10:00 there
            'fire_at':'2031-07-01T09:00+02:00[Europe/Berlim]'                    | so only the offset counts
            'fire_at':'2031-07-01 09:00 EST'                                     | America/New_York has summer time then
            'fire_at':'2031-07-01 09:00 Pacific Standard Time'                   | which has summer time then, at -07:00
            'delay':'5s','route_key':' billing '           | route_key: " billing " starts or ends with a space
            'kind':'cancel','id':'i','route_key':'billing ' | starts or ends with a space
            """)
    void inputThatOftenMeansSomethingElseGetsOneWarningWithItsRemedy(String fields, String warning) {
        assertThat(warnings(fields)).singleElement().asString().contains(warning);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "'delay':5000",
                "'delay':'0'",
                "'delay':-250",
                "'delay':'30ms'",
                "'delay':'00:00:30'",
                "'delay':1800.000000000",
                "'delay':257142.85714285713",
                "'every':'1d'",
                "'every':'24h','zone':'Europe/Berlin'",
                "'every':'1d','zone':'Asia/Tokyo'",
                "'every':'1 month','zone':'Europe/Berlin','until':'2027-12-17T23:59:59'",
                "'every':'1h','zone':'UTC','until':1893456000000",
                "'every':'1 month','fire_at':'2031-03-01T00:00+01:00[Europe/Berlin]'",
                "'every':'1 month','fire_at':'2031-03-01T09:00+01:00'",
                "'every':'1h','fire_at':'2031-03-01T00:00+01:00[Europe/Berlin]'",
                "'cron':'*/5 * * * *','fire_at':'2031-03-01T00:00+01:00'",
                "'cron':'0 9 * * *','zone':'UTC','fire_at':'2031-03-01T00:00+01:00[Europe/Berlin]'",
                "'cron':'TZ=UTC 0 9 * * *','fire_at':'2031-03-01T00:00+01:00[Europe/Berlin]'",
                "'cron':'0 9 * * *','fire_at':'2031-03-01T00:00Z[Etc/UTC]'",
                "'rrule':'FREQ=MONTHLY;BYMONTHDAY=31','fire_at':'2031-01-31T12:00Z'",
                "'rrule':'FREQ=YEARLY','fire_at':'2031-01-31T12:00Z'",
                "'rrule':'DTSTART:20310101 FREQ=DAILY;COUNT=9 EXDATE:20310105,20310105T000000,20310109'",
                "'rrule':'FREQ=DAILY EXDATE:20200101'",
                "'every':'1 month','starts_at':'2020-01-01T09:00Z','count':1200",
                "'every':'1d','fire_at':'2020-01-01T09:00Z','count':3,'next_occurrence':2",
                "'every':'1h','delay':0,'count':1",
                "'fire_at':'2031-10-26T02:30+01:00[Europe/Berlin]'",
                "'fire_at':'2031-07-01T09:00+02:00[Europe/Berlin][u-ca=iso8601]'",
                "'fire_at':'2031-01-01 09:00 EST'",
                "'fire_at':'2031-07-01 09:00 EST','zone':'America/Panama'",
                "'cron':'0 0 13 * FRI'",
                "'cron':'0 0 15 * * 1-5'",
                "'cron':'0 0 15 ? * MON-FRI'",
                "'cron':'0 0 15 ? * 2-6 *'",
                "'cron':'0 0 15 ? * 2-6','cron_dialect':'crontab'",
                "'cron':'rate(5 minutes)'",
                "'cron':'@every 1h30m'",
                "'rrule':'FREQ=DAILY;BYHOUR=9;BYMINUTE=0;BYSECOND=0'",
                "'rrule':'FREQ=DAILY;BYHOUR=9','fire_at':'2030-01-01T00:00Z'"
            })
    void ordinaryInputGetsNone(String fields) {
        assertThat(warnings(fields)).isEmpty();
    }

    private static List<String> warnings(String fields) {
        List<String> warnings = new ArrayList<>();
        String json = "{" + (fields.contains("route_key") ? "" : "'route_key':'r',") + fields + "}";
        new CommandJson(LIMITS).read(bytes(json.replace('\'', '"')), warnings::add);
        return warnings;
    }
}
