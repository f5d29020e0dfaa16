package dev.tarry.schedule;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertThrows;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.error.SpellingSuggestions;
import dev.tarry.schedule.text.Durations;
import dev.tarry.schedule.text.Times;
import java.time.ZoneId;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class SpellingsTest {

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            0           | 0
            250         | 250
            250ms       | 250
            0.1         | 1
            1e3         | 1000
            90s         | 90000
            90S         | 90000
            ' 90 s '    | 90000
            1.5h        | 5400000
            1h30m       | 5400000
            1H30M       | 5400000
            1h 30min    | 5400000
            1m0.0001s   | 60001
            7d          | 604800000
            1 week      | 604800000
            PT90S       | 90000
            pt1m        | 60000
            PT0,5S      | 500
            P1DT1H1M1S  | 90061000
            P2W         | 1209600000
            # Java and Jackson
            1800.000000000          | 1800000
            0.250000000             | 250
            1799.999123000          | 1800000
            PT29M59.999123456S      | 1800000
            P0Y0M0DT0H5M0S          | 300000
            # A float of milliseconds from Python or JavaScript
            1800.0                  | 1800
            1799.999123456          | 1800
            257142.85714285713      | 257143
            # Python
            0:05:00                 | 300000
            1 day, 0:00:00          | 86400000
            2 days, 0:00:05.000007  | 172805001
            # Go
            1h30m0s                 | 5400000
            1.5µs                   | 1
            500ns                   | 1
            # .NET
            00:05:00                | 300000
            1.12:24:02              | 131042000
            00:00:01.5000000        | 1500
            1:3:16:50,5             | 98210500
            # PostgreSQL
            1 day 02:00:00          | 93600000
            100:00:00               | 360000000
            1 day -01:00:00         | 82800000
            1 2:00:00               | 93600000
            @ 1 day 2 hours 5 mins  | 93900000
            @ 0                     | 0
            # Rails and EventBridge
            1 day, 2 hours, and 3 minutes | 93780000
            1 hour and 30 minutes   | 5400000
            rate(5 minutes)         | 300000
            """)
    void aDurationIsReadInEverySpellingAndRoundsUp(String text, long ms) {
        assertThat(Durations.parseMs(text)).isEqualTo(ms);
        assertThat(Durations.parseMs(Durations.format(ms))).isEqualTo(ms);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            ''                    | BAD_TIME | not a duration
            soon                  | BAD_TIME | not a duration
            1h30                  | BAD_TIME | not a duration
            30m1h                 | BAD_TIME | not a duration
            1,500s                | BAD_TIME | not a duration
            P                     | BAD_TIME | not a duration
            PT                    | BAD_TIME | not a duration
            1e-999999999          | BAD_TIME | not a duration
            -5s                   | BAD_TIME | negative
            05:00                 | BAD_TIME | write 05h00m or 05m00s
            00:75:00              | BAD_TIME | not a duration
            1h-30m                | BAD_TIME | not a duration
            2030-01-01 10:00:00   | BAD_TIME | not a duration
            1 mon 2 days          | BAD_TIME | months or years
            3M                    | BAD_TIME | minutes or months
            P1M                   | BAD_TIME | months or years
            1y                    | BAD_TIME | months or years
            9223372036854775807   | TOO_FAR  | 10,000 years
            999999999999999999d   | TOO_FAR  | 10,000 years
            99999999999999999999d | TOO_FAR  | 10,000 years
            """)
    void aDoubtfulDurationIsRefusedWithItsCause(String text, ErrorCode code, String cause) {
        Refusal refusal = assertThrows(Refusal.class, () -> Durations.parseMs(text));
        assertThat(refusal.code()).isEqualTo(code);
        assertThat(refusal).hasMessageContaining(cause);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            0                                        |               | 0
            0.0                                      |               | 0
            1893456000000                            |               | 1893456000000
            1893456000000.001                        |               | 1893456000001
            1.893456E12                              |               | 1893456000000
            2030-01-01T00:00:00Z                     |               | 1893456000000
            2030-01-01t00:00z                        |               | 1893456000000
            2030-01-01 01:00:00+01:00                |               | 1893456000000
            2030-01-01 01:00:00 +0100                |               | 1893456000000
            2029-12-31 19:00:00-05                   |               | 1893456000000
            2030-01-01 00:00:00 UTC                  |               | 1893456000000
            2030-01-01T00:00:00.999Z                 |               | 1893456000999
            2030-01-01T00:00:00,000000001Z           |               | 1893456000001
            2029-12-31T23:59:59.9999Z                |               | 1893456000000
            2030-01-01T01:00+01:00[Europe/Berlin]    |               | 1893456000000
            2030-01-01T01:00:00                      | Europe/Berlin | 1893456000000
            2030-01-01T00:00:00Z                     | Europe/Berlin | 1893456000000
            2030-01-01                               | utc           | 1893456000000
            2030-03-31T02:30                         | europe/berlin | 1901149200000
            1970-01-01T00:00:01Z                     |               | 1000
            """)
    void aTimeIsReadInEverySpellingAndRoundsUp(String text, String zone, long ms) {
        assertThat(Times.parseMs(text, zone == null ? null : Times.parseZone(zone)))
                .isEqualTo(ms);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            1893456000             | BAD_TIME | looks like seconds
            1893456000.25          | BAD_TIME | looks like seconds
            -1                     | BAD_TIME | negative
            0001-01-01T00:00:00Z   | BAD_TIME | before 1970
            1893456000000000       | TOO_FAR  | microseconds
            9223372036854775807    | TOO_FAR  | nanoseconds
            1e30                   | TOO_FAR  | nanoseconds
            2030-01-01T00:00:00    | BAD_TIME | no offset
            2030-02-30T00:00:00Z   | BAD_TIME | not a real date
            2030-01-01T00:00+25:00 | BAD_TIME | not a real date
            tomorrow               | BAD_TIME | not a time
            01/02/2030 10:00 +01:00       | BAD_TIME | could be 2030-01-02 or 2030-02-01
            Tue Jan 01 10:00:00 PST 2030  | BAD_TIME | could be 2030-01-01T10:00-08:00 or 2030-01-01T10:00+08:00
            Mon, 01 Jan 2030 09:00:00 GMT | BAD_TIME | could be a Mon or 2030-01-01, a Tuesday
            2030-01-01 10:00:00 XYZ       | BAD_TIME | unknown zone abbreviation
            Tue Jan  1 10:00:00 2030      | BAD_TIME | no offset
            [2030,1,1,10,0]               | BAD_TIME | no offset
            01 Jan 30 10:00 +0100         | BAD_TIME | not a time
            """)
    void aDoubtfulTimeIsRefusedWithItsCause(String text, ErrorCode code, String cause) {
        Refusal refusal = assertThrows(Refusal.class, () -> Times.parseMs(text, null));
        assertThat(refusal.code()).isEqualTo(code);
        assertThat(refusal).hasMessageContaining(cause);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "-250",
                "-0",
                "-0.250000000",
                "-250ms",
                "-1h30m0s",
                "PT-0.25S",
                "PT-1H-30M",
                "-PT5S",
                "-1 day, 23:59:59",
                "-00:00:05",
                "-1.00:00:05",
                "-1 days +02:00:00",
                "@ 5 mins ago"
            })
    void aNegativeDelayIsNone(String text) {
        assertThat(Durations.parseDelayMs(text)).isZero();
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                // Java and Jackson
                "1893488400.000000000",
                "Tue Jan 01 10:00:00 CET 2030",
                "Tue, 1 Jan 2030 10:00:00 +0100",
                "2030-01-01T09:00:00.000+00:00",
                // JavaScript
                "Tue Jan 01 2030 10:00:00 GMT+0100 (Central European Standard Time)",
                "Tue, 01 Jan 2030 09:00:00 GMT",
                "1/1/2030, 9:00:00\u202fAM UTC",
                // Python
                "Tue, 01 Jan 2030 09:00:00 -0000",
                "Tue Jan  1 10:00:00 2030 CET",
                "2030-01-01 10:00:00 CET+0100",
                // Go
                "2030-01-01 10:00:00 +0100 CET",
                "2030-01-01 09:00:00 +0000 UTC m=+3600.000170961",
                "2030-01-01 06:00:00 -0300 -03",
                "Tue Jan 01 10:00:00 +0100 2030",
                // .NET
                "2030-01-01T10:00:00.0000000+01:00",
                "2030-01-01 09:00:00Z",
                "1/1/2030 10:00:00 AM +01:00",
                "12/31/2029 11:00:00 PM -10:00",
                "31/12/2029 23:00:00 -10:00",
                "01.01.2030 10:00:00 +01:00",
                "/Date(1893488400000+0100)/",
                // Ruby and Rails
                "2030-01-01 10:00:00 +0100",
                "Tue, 01 Jan 2030 10:00:00.000000000 CET +01:00",
                "2030/01/01 10:00:00 +0100",
                // PostgreSQL
                "2030-01-01 14:30:00+05:30",
                "Tue Jan 01 04:00:00 2030 EST",
                "2030-01-01 10:00:00 Europe/Berlin",
                // ISO 8601's basic format
                "20300101T090000Z"
            })
    void whatALanguagePrintsForAnInstantIsThatInstant(String text) {
        assertThat(Times.format(Times.parseMs(text, null))).isEqualTo("2030-01-01T09:00:00Z");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            [2030,1,1,10,0]                | Europe/Berlin   | 2030-01-01T09:00:00Z
            [2030,1,1,10,0,0,5000000]      | Europe/Berlin   | 2030-01-01T09:00:00.005Z
            [2030,1,1]                     | UTC+01:00       | 2029-12-31T23:00:00Z
            Tue Jan  1 10:00:00 2030       | Europe/Berlin   | 2030-01-01T09:00:00Z
            Tue Jan 01 2030                | UTC             | 2030-01-01T00:00:00Z
            January 2, 2030 at 12:30 AM    | UTC             | 2030-01-02T00:30:00Z
            02.01.2030 12:30               | UTC             | 2030-01-02T12:30:00Z
            at(2030-01-01T10:00:00)        | Europe/Berlin   | 2030-01-01T09:00:00Z
            Tue Jan 01 03:00:00 CST 2030   | America/Chicago | 2030-01-01T09:00:00Z
            Tue Jan 01 17:00:00 CST 2030   | Asia/Shanghai   | 2030-01-01T09:00:00Z
            Now                            | UTC             | 1970-01-01T00:00:00Z
            """)
    void aZoneSettlesATimeThatHasNoOffset(String text, String zone, String instant) {
        assertThat(Times.format(Times.parseMs(text, Times.parseZone(zone)))).isEqualTo(instant);
    }

    @Test
    void aZoneIsAnIanaNameAndNeverAnAbbreviation() {
        assertThat(Times.parseZone(" america/new_york ")).isEqualTo(ZoneId.of("America/New_York"));
        assertThat(assertThrows(Refusal.class, () -> Times.parseZone("IST"))).hasMessageContaining("IANA");
    }

    @ParameterizedTest
    @CsvSource({"dealy,delay", "route,route_key", "ROUTEKEY,route_key", "timezone,zone", "fire_time,fire_at"})
    void theNearestNameIsTheOneThatWasMeant(String written, String meant) {
        assertThat(SpellingSuggestions.nearest(
                        written, List.of("id", "route_key", "fire_at", "delay", "count", "zone", "cron")))
                .isEqualTo(meant);
    }
}
