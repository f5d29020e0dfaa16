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
class WarningsTest {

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
        new JsonForm(LIMITS).read(bytes(json.replace('\'', '"')), warnings::add);
        return warnings;
    }
}
