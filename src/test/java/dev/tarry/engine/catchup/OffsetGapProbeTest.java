package dev.tarry.engine.catchup;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.config.Settings;
import java.util.Map;
import java.util.Set;
import org.apache.kafka.common.TopicPartition;
import org.junit.jupiter.api.Test;

class OffsetGapProbeTest {
    private static final TopicPartition STOPPED = new TopicPartition("input", 0);
    private static final TopicPartition BUSY = new TopicPartition("input", 1);
    private static final long SECOND = 1_000_000_000L;

    private final OffsetGapProbe probe = new OffsetGapProbe(Settings.of(Map.of()));

    @Test
    void aStoppedPartitionIsLookedAtOnceNothingElseThatIsAwaitedMoves() {
        Set<TopicPartition> both = Set.of(STOPPED, BUSY);
        assertThat(probe.stalled(both, Map.of(STOPPED, 5L, BUSY, 10L), 0)).isEmpty();
        assertThat(probe.stalled(both, Map.of(STOPPED, 5L, BUSY, 20L), SECOND)).isEmpty();
        assertThat(probe.stalled(both, Map.of(STOPPED, 5L, BUSY, 20L), 2 * SECOND))
                .isEqualTo(both);
    }

    @Test
    void aPartitionThatKeepsUpDoesNotPutTheLookOff() {
        assertThat(probe.stalled(Set.of(STOPPED, BUSY), Map.of(STOPPED, 5L, BUSY, 10L), 0))
                .isEmpty();
        assertThat(probe.stalled(Set.of(STOPPED), Map.of(STOPPED, 5L, BUSY, 20L), SECOND))
                .containsExactly(STOPPED);
    }
}
