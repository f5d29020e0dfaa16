package dev.tarry.engine.catchup;

import static dev.tarry.engine.catchup.CommandEffect.CANCELS;
import static dev.tarry.engine.catchup.CommandEffect.NONE;
import static dev.tarry.engine.catchup.CommandEffect.REPLACES;
import static dev.tarry.engine.catchup.CommandEffect.UNKNOWN;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.Route;
import java.util.List;
import java.util.Set;
import org.apache.kafka.common.TopicPartition;
import org.junit.jupiter.api.Test;

/** The asking task has partition 0 of two. Source 1 is the other input partition, and source 2 its internal one. */
class UnappliedCommandIndexTest {
    private static final Route ROUTE = new Route("r");
    private static final UnappliedCommandIndex.TaskPosition TASK = new UnappliedCommandIndex.TaskPosition(0, 4, -1);
    private static final CommandPosition PENDING = new CommandPosition(0, 4, 1_000);

    private final UnappliedCommandIndex index = new UnappliedCommandIndex(2, 2 * CommandTable.BYTES);

    @Test
    void nothingIsClearedBeforeASnapshotIsCovered() {
        assertThat(effectOn("a")).isEqualTo(UNKNOWN);
        cover(0, 0);
        assertThat(effectOn("a")).isEqualTo(NONE);
    }

    @Test
    void aCancelIsCertainOnlyOnceALaterSnapshotHasBeenScannedToo() {
        add(1, 0, 2_000, "a", CANCELS);
        cover(0, 1);
        assertThat(effectOn("a")).isEqualTo(UNKNOWN);
        cover(0, 1);
        assertThat(effectOn("a")).isEqualTo(CANCELS);
    }

    @Test
    void aCommandCountsOnlyIfItIsUnappliedAndLaterThanTheSchedule() {
        add(0, 3, 2_000, "read", CANCELS);
        add(1, 0, 2_000, "committed", CANCELS);
        add(1, 1, 999, "earlier", CANCELS);
        add(1, 2, 1_000, "tied", CANCELS);
        add(1, 3, 1_001, "later", REPLACES);
        add(2, 0, 999, "forwarded", UNKNOWN);
        cover(1, 9);
        cover(1, 9);
        assertThat(List.of("read", "committed", "earlier", "tied", "later", "forwarded"))
                .map(this::effectOn)
                .containsExactly(NONE, NONE, NONE, UNKNOWN, REPLACES, UNKNOWN);
    }

    @Test
    void aSettledScheduleWaitsForACancelThatAClockWhichWentBackMakesLookEarlier() {
        add(1, 0, 999, "a", CANCELS);
        cover(0, 1);
        cover(0, 1);
        assertThat(index.effectOn(ROUTE, id("a"), PENDING, UnappliedCommandIndex.Earlier.ALL_APPLIED, TASK))
                .isEqualTo(UNKNOWN);
    }

    @Test
    void aTaskThatHasJustStartedDoesNotTakeAnAppliedCancelForALaterOne() {
        add(0, 3, 900, "a", CANCELS);
        cover(0, 0);
        cover(0, 0);
        assertThat(index.effectOn(
                        ROUTE,
                        id("a"),
                        PENDING,
                        UnappliedCommandIndex.Earlier.IGNORED,
                        new UnappliedCommandIndex.TaskPosition(0, -1, -1)))
                .isEqualTo(NONE);
    }

    @Test
    void itFillsUpAtItsBoundAndHasRoomAgainOnceCommandsAreApplied() {
        int added = 0;
        while (!index.isFull()) {
            add(1, added, 2_000, "id" + added++, CANCELS);
        }
        assertThat(index.bytes() / added).as("bytes for a command").isLessThanOrEqualTo(40);
        index.uncover(new long[] {0, added, 0, 0});
        assertThat(index.isFull()).isFalse();
        assertThat(effectOn("a")).isEqualTo(UNKNOWN);
    }

    @Test
    void oneIdThatIsPostponedAgainAndAgainTakesNoMoreRoom() {
        for (int offset = 0; offset < 300_000; offset++) {
            long dueAtMs = 3_600_000L + offset;
            index.addAll(List.of(new ScannedCommand(1, offset, 2_000, ROUTE, id("hot"), REPLACES, 0, dueAtMs)), 0);
        }
        assertThat(index.bytes()).isLessThan(CommandTable.BYTES + 10_000);
        cover(0, 300_000);
        assertThat(index.earliestDueAtMs(ROUTE, TASK)).isEqualTo(3_600_000L);
        assertThat(index.earliestDueAtMs(new Route("other"), TASK)).isEqualTo(Long.MAX_VALUE);
    }

    @Test
    void aFullIndexIsNamedAsTheReasonWithThePartition() {
        Set<TopicPartition> awaited = Set.of(new TopicPartition("tarry.schedules", 3));
        assertThat(InputLagExplanation.describe(9_000, 8_000, awaited, Set.of(), LookAhead.State.FULL))
                .contains("9 s behind on tarry.schedules-3", "held for up to 8 s", "too large to index");
    }

    private void add(int source, long offset, long appendedAtMs, String id, CommandEffect effect) {
        index.addAll(
                List.of(new ScannedCommand(source, offset, appendedAtMs, ROUTE, id(id), effect, 0, Long.MAX_VALUE)), 0);
    }

    private void cover(long otherCommitted, long otherEnd) {
        index.cover(new InputSnapshot(0, new long[] {0, otherCommitted, 0, 0}, new long[] {9, otherEnd, 9, 0}));
    }

    private CommandEffect effectOn(String id) {
        return index.effectOn(ROUTE, id(id), PENDING, UnappliedCommandIndex.Earlier.IGNORED, TASK);
    }

    private static ByteString id(String text) {
        return ByteString.utf8(text);
    }
}
