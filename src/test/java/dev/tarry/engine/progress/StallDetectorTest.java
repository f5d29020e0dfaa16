package dev.tarry.engine.progress;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.loop.MovedClock;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;

class StallDetectorTest implements StallDetector.Work {
    private static final TopicPartition INPUT = new TopicPartition("tarry.schedules", 0);

    private final MovedClock clock = new MovedClock();
    private final StallDetector detector = new StallDetector(clock, this);
    private final Map<TopicPartition, Long> unread = new HashMap<>();
    private final Map<String, Long> overdue = new HashMap<>();
    private boolean inContact = true;
    private boolean rebalancing;
    private long restored;
    private @Nullable String hold;

    @Test
    void anEngineWithNothingToDoIsNotStalled() {
        assertThat(after(3_600, () -> {})).isNull();
    }

    @Test
    void inputThatMovesIsNoStallHoweverFarBehindItIs() {
        assertThat(after(600, () -> unread.merge(INPUT, 1L, Long::sum))).isNull();
    }

    @Test
    void onePartitionThatIsNotReadIsAStallWhileAnotherIs() {
        unread.put(INPUT, 7L);
        Runnable readAnother = () -> unread.merge(new TopicPartition("tarry.schedules", 1), 1L, Long::sum);
        assertThat(after(15, readAnother)).isNull();
        assertThat(after(1, readAnother))
                .isEqualTo(new Stall("input waits, and none has been applied for 15 s on tarry.schedules-0", null));
        unread.remove(INPUT);
        assertThat(after(1, readAnother)).isNull();
    }

    @Test
    void aBacklogThatWaitsForItsTurnIsNoStall() {
        overdue.put("waiting", 1L);
        assertThat(after(600, () -> overdue.merge("firing", 1L, Long::sum))).isNull();
    }

    @Test
    void moreRoutesFallingDueAreNoProgress() {
        assertThat(after(16, () -> overdue.put("route-" + overdue.size(), 1L)))
                .isEqualTo(
                        new Stall("schedules are overdue, and none of them has fired for 15 s in partition 0", null));
        hold = "the clock is ahead";
        assertThat(detector.look().outsideCause()).isEqualTo(hold);
    }

    @Test
    void aLongRestoreIsAStallOnlyOnceItStandsStill() {
        rebalancing = true;
        assertThat(after(3_600, () -> restored++)).isNull();
        assertThat(after(15, () -> {}).symptom()).contains("restoring state has made no progress for 15 s");
    }

    @Test
    void joiningTheGroupAgainAndAgainHidesNoStall() {
        unread.put(INPUT, 7L);
        assertThat(after(40, () -> rebalancing = !rebalancing)).isNotNull();
        assertThat(after(1, () -> rebalancing = true)).isNotNull();
    }

    @Test
    void inputThatWaitedForALongRestoreIsNoStallOnceThatEnds() {
        unread.put(INPUT, 7L);
        after(1, () -> {});
        rebalancing = true;
        after(3_600, () -> restored++);
        assertThat(after(5, () -> rebalancing = false)).isNull();
    }

    @Test
    void silenceFromKafkaIsNotTakenForKafkasFault() {
        inContact = false;
        assertThat(detector.look()).isEqualTo(new Stall("Kafka does not answer", null));
    }

    /** Looks once a second, and returns the last finding. */
    private @Nullable Stall after(int seconds, Runnable eachSecond) {
        Stall stall = null;
        for (int i = 0; i < seconds; i++) {
            clock.advance(Duration.ofSeconds(1));
            eachSecond.run();
            stall = detector.look();
        }
        return stall;
    }

    @Override
    public boolean isInContact() {
        return inContact;
    }

    @Override
    public boolean isRebalancing() {
        return rebalancing;
    }

    @Override
    public long restoredRecords() {
        return restored;
    }

    @Override
    public Set<Integer> partitions() {
        return Set.of(0);
    }

    @Override
    public Map<TopicPartition, Long> unreadInput() {
        return Map.copyOf(unread);
    }

    @Override
    public Map<?, ?> overdueQueues(int partition) {
        return Map.copyOf(overdue);
    }

    @Override
    public @Nullable String whyNotCommitting() {
        return null;
    }

    @Override
    public @Nullable String whyFiringWaits() {
        return hold;
    }
}
