package dev.tarry.delay;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.delay.RecordDueTimes.Sample;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.header.internals.RecordHeaders;
import org.apache.kafka.common.record.TimestampType;
import org.junit.jupiter.api.Test;

class ReadAheadQueueTest {
    private static final long DELAY_MS = 1_000;

    private final ReadAheadQueue queue =
            new ReadAheadQueue(new TopicPartition("t", 0), DELAY_MS, 0, new RecordDueTimes(List.of()));

    @Test
    void aRecordWaitsForTheOneBeforeItButKeepsItsOwnDueTime() {
        queue.add(List.of(record(0, 500, 1), record(1, 100, 1)), 2, 600);

        assertThat(queue.pollDue(1_499)).isNull();
        assertThat(queue.pollDue(1_500).dueAtMs()).isEqualTo(1_500);
        assertThat(queue.pollDue(1_500).dueAtMs()).isEqualTo(1_100);
    }

    @Test
    void aFutureOrMissingTimestampCountsFromWhenTheEndWasSeenPastIt() {
        queue.sawEnd(1, 100);
        queue.add(List.of(record(0, 300, 1), record(1, -1, 1), record(2, Long.MAX_VALUE, 1)), 3, 400);

        assertThat(Stream.generate(() -> queue.pollDue(5_000).dueAtMs()).limit(3))
                .containsExactly(1_100L, 1_400L, 1_400L);
    }

    @Test
    void aRecordHasAnOldTimestampIfItWasDueBeforeItWasWrittenAndNotIfItWasOnlyReadLate() {
        long nowMs = 1_893_456_000_000L;
        long hourMs = 3_600_000;
        queue.oldTimestamps.sawEnd(2, nowMs);
        queue.oldTimestamps.sawEnd(5, nowMs + hourMs);
        queue.add(
                List.of(
                        record(0, nowMs - hourMs, 1),
                        record(1, nowMs / 1000, 1),
                        record(2, nowMs - hourMs, 1),
                        record(3, nowMs - 2 * DELAY_MS, 1),
                        record(4, -1, 1)),
                5,
                nowMs + hourMs);

        assertThat(Stream.generate(() -> queue.pollDue(Long.MAX_VALUE).hasOldTimestamp())
                        .limit(5))
                .containsExactly(false, true, true, false, false);
    }

    @Test
    void whatDoesNotFitIsGivenBackAndFetchedAgainWhenThereIsRoomOrItIsDue() {
        queue.add(List.of(record(0, 0, 100), record(3, 50, 5_000), record(4, 60, 100)), 6, 100);

        assertThat(queue.trimTo(2_000, 100)).isTrue();
        assertThat(List.of(queue.nextOffset(), queue.nextFetchOffset())).containsExactly(0L, 3L);
        assertThat(queue.pollDue(1_000)).isNotNull();
        assertThat(queue.bytes()).isZero();
        assertThat(queue.nextOffset()).isEqualTo(3);
        assertThat(queue.wantsRecords(2_000, 1_049)).isFalse();
        assertThat(queue.wantsRecords(2_000, 1_050)).isTrue();

        queue.add(List.of(record(3, 50, 5_000)), 4, 1_050);
        assertThat(queue.trimTo(2_000, 1_050)).isFalse();
    }

    @Test
    void samplesStayFewAndAreNeverEarlyNorMuchLate() {
        RecordDueTimes samples = new RecordDueTimes(List.of());
        for (int second = 1; second <= 3_600; second++) {
            samples.add(second, 1_000L * second);
        }

        assertThat(samples.toList()).hasSize(RecordDueTimes.MAX);
        assertThat(samples.dueAtMs(0, Long.MAX_VALUE, 0)).isEqualTo(1_000);
        for (int offset = 0; offset < 3_600; offset++) {
            assertThat(samples.dueAtMs(offset, Long.MAX_VALUE, 0) - 1_000L * (offset + 1))
                    .isBetween(0L, 3_600_000L / 10);
        }
    }

    @Test
    void theStoredMetadataKeepsItsBytesAndALaterVersionIsRefused() {
        String golden = "delay-1 Q9VnShhvQJGklAj2g6C5lg o5uatc00 c 2s o5uatcrs a rs";
        PairCheckpoint metadata = new PairCheckpoint(
                "Q9VnShhvQJGklAj2g6C5lg",
                new PairStartOffsets.Cutoff(1_893_456_000_000L, 12),
                List.of(new Sample(100, 1_893_456_001_000L), new Sample(110, 1_893_456_002_000L)));

        assertThat(metadata.encode()).isEqualTo(golden);
        assertThat(PairCheckpoint.decode(golden)).isEqualTo(metadata);
        assertThat(PairCheckpoint.decode("")).isNull();
        assertThatThrownBy(() -> PairCheckpoint.decode("delay-2 x")).hasMessageContaining("later release");
    }

    private static ConsumerRecord<byte[], byte[]> record(long offset, long timestampMs, int bytes) {
        return new ConsumerRecord<>(
                "t",
                0,
                offset,
                timestampMs,
                TimestampType.CREATE_TIME,
                -1,
                bytes,
                null,
                new byte[bytes],
                new RecordHeaders(),
                Optional.empty());
    }
}
