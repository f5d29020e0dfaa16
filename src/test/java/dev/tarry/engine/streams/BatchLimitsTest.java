package dev.tarry.engine.streams;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import org.apache.kafka.common.TopicPartition;
import org.junit.jupiter.api.Test;

class BatchLimitsTest {
    private static final TopicPartition COSTLY = new TopicPartition("input", 0);
    private static final TopicPartition OTHER = new TopicPartition("input", 1);

    private final BatchLimits limits = new BatchLimits();

    @Test
    void aSlowBatchLowersTheLimitOfItsOwnPartitionToNoLessThanOne() {
        apply(COSTLY, 250, 1_250);
        assertThat(limits.maxRecords(COSTLY)).isEqualTo(10);
        apply(COSTLY, 10, 60_000);
        assertThat(limits.maxRecords(COSTLY)).isOne();
        assertThat(limits.maxRecords(OTHER)).isEqualTo(256);
    }

    @Test
    void aShortPauseDuringASmallBatchDoesNotLeadToSingleRecords() {
        apply(COSTLY, 1, 300);
        assertThat(limits.maxRecords(COSTLY)).isEqualTo(16);
    }

    @Test
    void theLimitRisesOnlyWhenAFullAndQuickBatchOfThatPartitionHasBeenCommitted() {
        apply(COSTLY, 250, 1_250);
        apply(COSTLY, 10, 1);
        limits.transactionEnded(false);
        apply(COSTLY, 9, 1);
        apply(OTHER, 256, 1);
        limits.transactionEnded(true);
        assertThat(limits.maxRecords(COSTLY)).isEqualTo(10);
        for (int expected : new int[] {20, 40, 80, 160, 256, 256}) {
            apply(COSTLY, limits.maxRecords(COSTLY), 1);
            limits.transactionEnded(true);
            assertThat(limits.maxRecords(COSTLY)).isEqualTo(expected);
        }
    }

    @Test
    void inputWaitsForACommitAfterASecondOfApplying() {
        apply(COSTLY, 256, 600);
        assertThat(limits.hasAppliedTooLong()).isFalse();
        apply(OTHER, 256, 600);
        assertThat(limits.hasAppliedTooLong()).isTrue();
        limits.transactionEnded(true);
        assertThat(limits.hasAppliedTooLong()).isFalse();
    }

    private void apply(TopicPartition partition, int records, long ms) {
        limits.applied(partition, records, MILLISECONDS.toNanos(ms));
    }
}
