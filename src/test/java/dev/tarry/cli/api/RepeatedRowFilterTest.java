package dev.tarry.cli.api;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.http.cluster.SkippedRows;
import dev.tarry.schedule.ByteString;
import org.junit.jupiter.api.Test;

class RepeatedRowFilterTest {
    private final RepeatedRowFilter seen = new RepeatedRowFilter();

    @Test
    void aRepetitionIsKnownByItsRouteAndIdAndAOneOffIsNotRemembered() {
        assertThat(seen.add(row("r", "job").put("every", "2s"))).isTrue();
        assertThat(seen.add(row("other", "job").put("cron", "@daily"))).isTrue();
        assertThat(seen.add(row("r", "once"))).isTrue();
        assertThat(seen.toSkip()).isEmpty();

        assertThat(seen.add(row("r", "job").put("repeats", true))).isFalse();
        assertThat(seen.add(row("r", "once"))).isTrue();
        assertThat(seen.toSkip())
                .asString()
                .isEqualTo(SkippedRows.toText(new long[] {SkippedRows.fingerprint("r", ByteString.utf8("job"), 0)}));
    }

    @Test
    void aRetryThatHasFailedAgainCountsOnceButTwoDeliveriesOfOneIdCountTwice() {
        assertThat(seen.add(retry(1_000, 2))).isTrue();
        assertThat(seen.add(retry(1_000, 2))).isTrue();
        assertThat(seen.add(retry(2_000, 3))).isTrue();
        assertThat(seen.add(retry(1_000, 3))).isFalse();
    }

    private static ObjectNode retry(long firstDueMs, int attempt) {
        return row("r", "job").put("fire_at", firstDueMs).put("attempt", attempt);
    }

    private static ObjectNode row(String route, String id) {
        return JsonNodeFactory.instance.objectNode().put("route_key", route).put("id", id);
    }
}
