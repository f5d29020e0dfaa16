package dev.tarry.engine.catchup;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.common.TopicPartition;
import org.junit.jupiter.api.Test;

class CopyWatermarkTest {
    private static final TopicPartition INPUT = new TopicPartition("input", 0);

    private final CopyWatermark watermark = new CopyWatermark("input");
    private final long start = System.nanoTime();

    @Test
    void aSnapshotCountsOnlyForTimesAfterItWasSeenToBeCopied() {
        advance(1, 10, 0, 0);
        advance(3, 20, 10, 4);
        assertThat(watermark.copiedBefore(at(4)).nanos()).isLessThanOrEqualTo(start);
        assertThat(watermark.copiedBefore(at(5)).nanos()).isEqualTo(at(1));

        advance(6, 20, 20, 7);
        advance(9, 20, 20, 7);
        assertThat(watermark.copiedBefore(at(8)).nanos())
                .as("idle, so it counts at once")
                .isEqualTo(at(9));
    }

    @Test
    void forgettingGivesAnEarlierSnapshotForAnOldTimeAndLeavesTheLatest() {
        for (int second = 1; second <= 1_000; second++) {
            advance(second, second, second, second);
            watermark.forgetBefore(at(Math.min(second, 50)));
        }
        assertThat(watermark.copiedBefore(at(10)).nanos()).isLessThanOrEqualTo(start);
        assertThat(watermark.copiedBefore(at(50)).nanos()).isBetween(at(48), at(49));
        assertThat(watermark.latest().nanos()).isEqualTo(at(1_000));
    }

    private void advance(int second, long end, long committed, int committedAtSecond) {
        watermark.advance(
                new SnapshotTime(at(second), KnownEnds.NONE),
                Map.of(INPUT, end),
                Map.of(INPUT, committed),
                at(committedAtSecond));
    }

    private long at(int second) {
        return start + TimeUnit.SECONDS.toNanos(second);
    }
}
