package dev.tarry.engine.query;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.schedule.Route;
import java.time.Duration;
import java.util.Map;
import org.junit.jupiter.api.Test;

class RecentActivityTest {
    private static final Route MAIL = new Route("mail");

    private long nanos = -Duration.ofSeconds(3).toNanos();
    private final RecentActivity activity = new RecentActivity(() -> nanos);

    @Test
    void aCommitCountsForTenWholeSecondsAndOnlyForItsRoute() {
        commit(MAIL, 5, 6, 400_000);
        commit(new Route("other"), 0);
        assertThat(activity.sum(MAIL::equals, false).accepted).isZero();

        for (int second = 0; second < RecentActivity.WINDOW_SECONDS; second++) {
            nanos += Duration.ofSeconds(1).toNanos();
            RecentActivity.Counts sum = activity.sum(MAIL::equals, false);
            assertThat(sum.accepted).isEqualTo(1);
            assertThat(sum.lateness).startsWith(1, 1, 0).endsWith(0, 1);
            assertThat(sum.partial).isFalse();
        }
        nanos += Duration.ofSeconds(1).toNanos();
        assertThat(activity.sum(MAIL::equals, false).accepted).isZero();
    }

    @Test
    void routesPastTheBoundCountForWhoeverSeesAllAndOthersAreToldThatSomeAreMissing() {
        for (int route = 0; route < RecentActivity.MAX_ROUTES; route++) {
            commit(new Route("r" + route));
        }
        commit(MAIL);
        nanos += Duration.ofSeconds(1).toNanos();

        assertThat(activity.sum(route -> true, true).accepted).isEqualTo(RecentActivity.MAX_ROUTES + 1);
        assertThat(activity.sum(route -> true, true).partial).isFalse();
        assertThat(activity.sum(MAIL::equals, false).accepted).isZero();
        assertThat(activity.sum(MAIL::equals, false).partial).isTrue();
    }

    private void commit(Route route, long... lateMs) {
        RecentActivity.Counts counts = new RecentActivity.Counts();
        counts.accepted = 1;
        for (long ms : lateMs) {
            counts.delivered(ms);
        }
        activity.add(Map.of(route, counts));
    }
}
