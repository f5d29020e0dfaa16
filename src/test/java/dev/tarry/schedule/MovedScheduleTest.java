package dev.tarry.schedule;

import static dev.tarry.schedule.Planned.LIMITS;
import static dev.tarry.schedule.Planned.T0;
import static dev.tarry.schedule.Planned.ms;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.format.CommandJson;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class MovedScheduleTest {
    private static final long HOUR = 3_600_000;
    private final Schedule hourly = Planned.plan(new RepeatPattern.Every(HOUR), T0);

    @Test
    void movingAnOccurrenceEitherWayLeavesTheLaterOnesWhereTheyWere() {
        assertThat(hourly.movedTo(T0 + HOUR + 5).upcomingMs(3))
                .containsExactly(T0 + HOUR + 5, T0 + 2 * HOUR, T0 + 3 * HOUR);
        assertThat(hourly.movedTo(T0 + 5).upcomingMs(2)).containsExactly(T0 + 5, T0 + 2 * HOUR);
        assertThat(hourly.movedTo(T0 + 5).movedTo(T0 + HOUR)).isEqualTo(hourly);
    }

    @Test
    void anOccurrenceThatIsMovedPastOthersTakesTheirPlace() {
        FiringResult firing = hourly.movedTo(T0 + 3 * HOUR + 5).fire(T0 + 3 * HOUR + 5);
        assertThat(firing.delivery().occurrence()).isEqualTo(1);
        assertThat(firing.next().fireAtMs()).isEqualTo(T0 + 4 * HOUR);
        assertThat(firing.next().occurrence()).isEqualTo(4);
    }

    @Test
    void afterAnOutageAMovedOccurrenceIsMissedLikeAnyOther() {
        FiringResult firing = hourly.movedTo(T0 + HOUR + 5).fire(T0 + 5 * HOUR + 9);
        assertThat(firing.delivery().dueAtMs()).isEqualTo(T0 + 5 * HOUR);
        assertThat(firing.delivery().occurrence()).isEqualTo(5);
    }

    @Test
    void aPausedRepetitionSkipsWhatPassesAndCanRunOut() {
        Schedule resumed = hourly.withPaused(true).skippingPausedOccurrences(T0 + 3 * HOUR + 1);
        assertThat(resumed.fireAtMs()).isEqualTo(T0 + 4 * HOUR);
        assertThat(resumed.occurrence()).isEqualTo(4);
        Schedule twice = Planned.plan(
                Planned.repeating(new Recurrence(new RepeatPattern.Every(HOUR), null, 2L, MissedPolicy.ALL)), T0);
        assertThat(twice.withPaused(true).skippingPausedOccurrences(T0 + 2 * HOUR))
                .isNull();
    }

    @ParameterizedTest
    @ValueSource(
            strings = {"'every':'1h'", "'cron':'0 9 * * *'", "'every':'1 month'", "'rrule':'FREQ=WEEKLY;INTERVAL=2'"})
    void exportAndImportKeepAMoveAndAPause(String repetition) {
        Schedule regular = read("{'id':'j','route_key':'r','fire_at':'2030-01-31T09:00Z'," + repetition + "}");
        for (Schedule each : List.of(regular, regular.fireNow(T0).next())) {
            Schedule changed = each.movedTo(each.fireAtMs() + 1_234).withPaused(true);
            Schedule imported = read(new String(CommandJson.write(changed), UTF_8));
            assertThat(imported).isEqualTo(changed);
            assertThat(imported.upcomingMs(4).subList(1, 4))
                    .isEqualTo(each.upcomingMs(4).subList(1, 4));
        }
    }

    @Test
    void anUpdateKeepsThePlaceOnlyInTheSameRepetition() {
        Schedule running = read("{'id':'j','route_key':'r','fire_at':'2030-01-31T09:00Z','every':'1 month'}")
                .fireNow(T0)
                .next()
                .withPaused(true);
        Schedule same =
                new IfExistsUpdate(running, read("{'id':'j','route_key':'r','every':'P1M','payload':'new'}")).result();
        assertThat(same.upcomingMs(2)).containsExactly(ms("2030-02-28T09:00Z"), ms("2030-03-31T09:00Z"));
        assertThat(same.occurrence()).isEqualTo(2);
        assertThat(same.message().payload()).hasToString("new");
        assertThat(same.paused()).isTrue();
        Schedule other =
                new IfExistsUpdate(running, read("{'id':'j','route_key':'r','every':'P1M','count':9}")).result();
        assertThat(other.occurrence()).isEqualTo(1);
        assertThat(other.paused()).isTrue();
    }

    private static Schedule read(String json) {
        return Schedule.plan(
                (Command.Submit)
                        new CommandJson(LIMITS).read(json.replace('\'', '"').getBytes(UTF_8)),
                T0,
                LIMITS);
    }
}
