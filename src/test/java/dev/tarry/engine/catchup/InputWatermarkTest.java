package dev.tarry.engine.catchup;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Map;
import java.util.Set;
import org.apache.kafka.common.TopicPartition;
import org.junit.jupiter.api.Test;

class InputWatermarkTest {
    private static final TopicPartition INPUT = new TopicPartition("input", 0);
    private static final TopicPartition INTERNAL = new TopicPartition("internal", 1);

    private final InputWatermark watermark = new InputWatermark(List.of(Set.of("input"), Set.of("internal")));

    @Test
    void aMomentPassesOnlyOnceWhatItsInputLedToHasBeenReadToo() {
        assertThat(advance(1, 10, 0, 0, 0)).isNull();
        assertThat(advance(2, 20, 10, 4, 0))
                .as("forwarded, and not yet read at home")
                .isNull();
        assertThat(advance(3, 30, 10, 9, 4))
                .as("later input does not hold it up")
                .isEqualTo(1);
        assertThat(advance(4, 30, 30, 9, 9)).isEqualTo(4);
        assertThat(watermark.isWaiting()).isFalse();
    }

    @Test
    void aLongStallThinsTheSnapshotsAndKeepsTheOldest() {
        for (int round = 1; round <= 5_000; round++) {
            assertThat(advance(round, round, 0, 0, 0)).isNull();
        }
        assertThat(advance(5_001, 5_001, 1, 0, 0)).isEqualTo(1);
        assertThat(advance(5_002, 5_002, 4_990, 0, 0)).isEqualTo(4_990);
    }

    private Long advance(long at, long inputEnd, long inputRead, long internalEnd, long internalRead) {
        SnapshotTime passed = watermark.advance(
                new SnapshotTime(at, KnownEnds.NONE),
                Map.of(INPUT, inputEnd, INTERNAL, internalEnd),
                Map.of(INPUT, inputRead, INTERNAL, internalRead)::get);
        return passed == null ? null : passed.nanos();
    }
}
