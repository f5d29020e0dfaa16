package dev.tarry.bridge.kafka;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.bridge.kafka.OffsetCheckpoint.Span;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class OffsetTrackerTest {

    @Test
    void theCommittedFormNeverChanges() {
        OffsetCheckpoint checkpoint = new OffsetCheckpoint(7, List.of(new Span(8, 500), new Span(502, 503)));

        assertThat(checkpoint.toCommit()).isEqualTo(new OffsetAndMetadata(7, "1,1,do,2,1"));
        assertThat(OffsetCheckpoint.of(new OffsetAndMetadata(7, "1,1,do,2,1"))).isEqualTo(checkpoint);
    }

    @Test
    void theTopicIdFollowsTheSpansAsASingleField() {
        String id = "aB3-_678901234567890xy";
        OffsetCheckpoint checkpoint = new OffsetCheckpoint(7, List.of(new Span(8, 500)), id);

        assertThat(checkpoint.toCommit()).isEqualTo(new OffsetAndMetadata(7, "1,1,do," + id));
        assertThat(OffsetCheckpoint.of(checkpoint.toCommit())).isEqualTo(checkpoint);
        assertThat(OffsetCheckpoint.of(new OffsetAndMetadata(7, "1," + id)))
                .isEqualTo(new OffsetCheckpoint(7, List.of(), id));
    }

    @ParameterizedTest
    @ValueSource(strings = {"", ",", "2,1,5", "1,-1,5", "1,1,5,x!,2", "reset by an operator"})
    void metadataOfAnyOtherFormSettlesNothing(String metadata) {
        assertThat(OffsetCheckpoint.of(new OffsetAndMetadata(7, metadata)))
                .isEqualTo(new OffsetCheckpoint(7, List.of()));
    }

    @Test
    void tooManyGapsForTheMetadataOnlyRepeatDeliveries() {
        OffsetTracker offsetTracker = new OffsetTracker(OffsetCheckpoint.START);
        for (long i = 0; i < 5000; i++) {
            offsetTracker.open(i * 1_000_000_000_000L);
        }

        OffsetAndMetadata commit = offsetTracker.checkpoint().toCommit();

        assertThat(commit.metadata()).hasSizeLessThan(4096);
        for (long i = 0; i < 5000; i++) {
            assertThat(offsetTracker.checkpoint().covers(i * 1_000_000_000_000L))
                    .isFalse();
        }
    }

    @Test
    void afterAnyReadsSettlementsRewindsAndRestartsACheckpointCoversExactlyWhatWasSettled() {
        long seed = System.nanoTime();
        System.out.println("OffsetTrackerTest seed " + seed);
        Random random = new Random(seed);
        for (int round = 0; round < 30; round++) {
            OffsetTracker offsetTracker = new OffsetTracker(OffsetCheckpoint.START);
            Set<Long> settled = new HashSet<>();
            List<Long> queued = new ArrayList<>();
            List<Long> sent = new ArrayList<>();
            for (int step = 0; step < 400; step++) {
                int action = random.nextInt(40);
                long next = offsetTracker.next();
                if (action < 16 && (isMarker(next) || offsetTracker.wasSettledEarlier(next))) {
                    offsetTracker.advanceTo(next + 1);
                } else if (action < 16) {
                    assertThat(settled).as("seed %d", seed).doesNotContain(next);
                    offsetTracker.open(next);
                    queued.add(next);
                } else if (action < 28 && !queued.isEmpty()) {
                    sent.add(queued.remove(0));
                } else if (action < 38 && !sent.isEmpty()) {
                    long offset = sent.remove(random.nextInt(sent.size()));
                    offsetTracker.settle(offset);
                    settled.add(offset);
                } else if (action == 38 && !queued.isEmpty()) {
                    queued.forEach(offsetTracker::rewindTo);
                    queued.clear();
                } else if (action == 39) {
                    offsetTracker = new OffsetTracker(
                            OffsetCheckpoint.of(offsetTracker.checkpoint().toCommit()));
                    queued.clear();
                    sent.clear();
                }
            }
            OffsetCheckpoint checkpoint = offsetTracker.checkpoint();
            for (long offset = 0; offset < 400; offset++) {
                assertThat(isMarker(offset) || checkpoint.covers(offset) == settled.contains(offset))
                        .as("offset %d, seed %d", offset, seed)
                        .isTrue();
            }
        }
    }

    private static boolean isMarker(long offset) {
        return offset % 5 == 4;
    }
}
