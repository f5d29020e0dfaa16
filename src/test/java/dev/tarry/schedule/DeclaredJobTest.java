package dev.tarry.schedule;

import static dev.tarry.schedule.Planned.T0;
import static dev.tarry.schedule.Planned.ms;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.format.InternalCommand;
import dev.tarry.format.InternalCommandCodec;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** A job that a service sends with {@code if_exists=update} at each start. The JSON is written with single quotes. */
class DeclaredJobTest {
    private static final long DAY_MS = 86_400_000;
    private static final String MONTHLY = "'every':'1 month','count':9,";

    @ParameterizedTest
    @ValueSource(strings = {"'every':'1 month'", "'rrule':'FREQ=MONTHLY'"})
    void aNewStartMovesItOnceAndAPauseStays(String pattern) {
        Schedule pending =
                declared(pattern + ",'starts_at':'2029-06-01T09:00Z'", T0).withPaused(true);
        Schedule declared = declared(pattern + ",'starts_at':'2029-06-15T09:00Z'", T0);
        Schedule moved = new IfExistsUpdate(pending, declared).result();

        assertThat(moved.upcomingMs(2)).containsExactly(ms("2030-01-15T09:00Z"), ms("2030-02-15T09:00Z"));
        assertThat(moved.paused()).isTrue();
        assertThat(new IfExistsUpdate(pending, declared).keepsTimes()).isFalse();
        assertThat(new IfExistsUpdate(moved, declared).keepsTimes()).isTrue();
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            'every':'P1M'                  | 2030-01-31T09:00Z | 2029-11-30T09:00Z
            'every':'P1M'                  | 2030-01-01T09:00Z | 2030-06-01T09:00Z
            'every':'P1M'                  | 2030-06-01T09:00Z | 2030-01-01T09:00Z
            'every':'P1Y'                  | 2028-02-29T09:00Z | 2029-02-28T09:00Z
            'rrule':'FREQ=DAILY;COUNT=500' | 2029-12-01T09:00Z | 2029-12-02T09:00Z
            """)
    void aStartWithOnlySomeOfTheSameTimesMovesItToo(String pattern, String old, String start) {
        Schedule declared = declared(pattern + ",'starts_at':'" + start + "'", T0);
        assertThat(new IfExistsUpdate(declared(pattern + ",'starts_at':'" + old + "'", T0), declared)
                        .result()
                        .upcomingMs(600))
                .isEqualTo(declared.upcomingMs(600));
    }

    /** It was stored by release 0.2, and each start comes before the engine has fired what is due. */
    @ParameterizedTest
    @ValueSource(
            strings = {
                MONTHLY + "'starts_at':'2029-10-31T09:00Z'",
                MONTHLY + "'starts_at':'2030-03-01T00:00+01:00','fire_at':'now'",
                MONTHLY + "'starts_at':'now'",
                MONTHLY + "'fire_at':'2030-01-31T09:00Z[Etc/UTC]'",
                MONTHLY + "'fire_at':0",
                MONTHLY + "'delay':'1h'",
                MONTHLY + "'payload':''",
                "'count':9,'rrule':'FREQ=MONTHLY','starts_at':'2029-10-05T09:00:00.250Z'",
                "'count':9,'rrule':'FREQ=MONTHLY;COUNT=50','fire_at':'2029-10-05T09:00Z'",
                "'count':9,'rrule':'DTSTART:20291005T090000Z FREQ=MONTHLY'",
                "'count':9,'every':'30d','fire_at':'2029-10-05T09:00Z'",
                "'count':9,'cron':'@monthly','fire_at':'2030-02-05T09:00Z'"
            })
    void theSameDeclarationNeitherResetsNorDoublesNorWarns(String fields) {
        Schedule pending = Planned.read(fields, T0);
        List<Long> expected = pending.upcomingMs(9);
        List<Long> delivered = new ArrayList<>();
        for (long nowMs = T0; pending != null && nowMs < T0 + 400 * DAY_MS; nowMs += 3 * DAY_MS + 1) {
            Schedule declared = declared(fields, nowMs);
            assertThat(new IfExistsUpdate(pending, declared).warning()).isNull();
            assertThat(new IfExistsUpdate(pending, declared).result()).isEqualTo(pending);
            if (pending.dueAtMs() <= nowMs) {
                FiringResult firing = pending.fire(nowMs);
                delivered.add(firing.delivery().dueAtMs());
                pending = firing.next();
            }
        }
        assertThat(delivered).isEqualTo(expected);
    }

    @Test
    void aNewStartWithTheSameTimesKeepsWhatIsOverdueOrWasFiredAhead() {
        Schedule pending = Planned.read(MONTHLY + "'starts_at':'2030-01-01T09:00Z'", T0);
        Schedule firedAhead = pending.fireNow(T0).next().fireNow(T0).next();
        Schedule nextMonth = declared(MONTHLY + "'starts_at':'2030-02-01T09:00Z'", ms("2030-01-01T09:01Z"));

        assertThat(new IfExistsUpdate(pending, nextMonth).result()).isEqualTo(pending);
        assertThat(new IfExistsUpdate(firedAhead, nextMonth).result()).isEqualTo(firedAhead);
    }

    @Test
    void aJobThatTheLastReleaseCountedInUtcIsReplacedOnceByItsNamedZone() {
        String fields = MONTHLY + "'fire_at':'2030-03-01T00:00+01:00[Europe/Berlin]'";
        Schedule stored = Planned.read(fields + ",'zone':'UTC'", T0);
        Schedule corrected = new IfExistsUpdate(stored, declared(fields, T0))
                .result()
                .fire(ms("2030-03-01T00:00Z"))
                .next();

        assertThat(corrected.fireAtMs()).isEqualTo(ms("2030-04-01T00:00+02:00"));
        assertThat(new IfExistsUpdate(corrected, declared(fields, ms("2030-03-02T00:00Z"))).result())
                .isEqualTo(corrected);
        assertThat(new IfExistsUpdate(stored, declared(fields + ",'zone':'UTC'", T0)).result())
                .isEqualTo(stored);
    }

    @ParameterizedTest
    @ValueSource(strings = {"'every':'1 month'", "'rrule':'FREQ=MONTHLY'", "'every':'1w'", "'cron':'0 9 * * *'"})
    void aNewFireAtKeepsTheTimesAndWarnsThatItGivesOthers(String pattern) {
        Schedule pending = Planned.read(pattern + ",'fire_at':'2030-01-05T09:00Z'", T0);
        Schedule declared = declared(pattern + ",'fire_at':'2030-01-15T09:00Z'", T0);

        assertThat(new IfExistsUpdate(pending, declared).result()).isEqualTo(pending);
        assertThat(new IfExistsUpdate(pending, declared).warning())
                .contains("next at 2030-01-05T09:00:00Z", "from 2030-01-15T09:00:00Z", "if_exists=replace");
    }

    /** As a partition that does not store its id forwards it. */
    private static Schedule declared(String fields, long writtenAtMs) {
        Schedule planned = Planned.read(fields + ",'if_exists':'update'", writtenAtMs);
        byte[] forwarded = InternalCommandCodec.encode(new InternalCommand.ForwardedSchedule(
                new CommandPosition(0, 0, writtenAtMs), planned, IfExists.UPDATE));
        return ((InternalCommand.ForwardedSchedule) InternalCommandCodec.decode(forwarded)).schedule();
    }
}
