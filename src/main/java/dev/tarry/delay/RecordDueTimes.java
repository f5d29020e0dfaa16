package dev.tarry.delay;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.stream.IntStream;

/**
 * When the records of one partition are due. It samples when the partition's end was first seen to have passed each offset.
 * A record whose timestamp is later than that moment counts from the moment, so a bad clock cannot block the partition.
 *
 * <p>Dropping a sample only makes such records later, never earlier: they then count from the next sample.
 */
final class RecordDueTimes {
    /** They are written with every committed offset, so they must stay small. */
    static final int MAX = 32;

    /** At {@code seenAtMs}, every offset below {@code endOffset} existed. */
    record Sample(long endOffset, long seenAtMs) {}

    private final List<Sample> samples;

    RecordDueTimes(List<Sample> stored) {
        samples = new ArrayList<>(stored);
    }

    /** Returns false if this end was seen before. */
    boolean add(long endOffset, long nowMs) {
        Sample last = samples.isEmpty() ? null : samples.get(samples.size() - 1);
        if (last != null && last.endOffset >= endOffset) {
            return false;
        }
        samples.add(new Sample(endOffset, last == null ? nowMs : Math.max(nowMs, last.seenAtMs)));
        if (samples.size() > MAX) {
            samples.remove(leastUseful());
        }
        return true;
    }

    long dueAtMs(long offset, long timestampMs, long delayMs) {
        for (int i = 0; i < samples.size(); i++) {
            if (samples.get(i).endOffset > offset) {
                return Math.min(timestampMs, samples.get(i).seenAtMs) + delayMs;
            }
        }
        return timestampMs + delayMs;
    }

    /** Forgets the samples that cover only offsets below this one. */
    void dropBefore(long offset) {
        samples.removeIf(sample -> sample.endOffset <= offset);
    }

    List<Sample> toList() {
        return List.copyOf(samples);
    }

    /**
     * The sample whose neighbours are closest in time. The first is never chosen, so the record at the head of a
     * partition always keeps its due time.
     */
    private int leastUseful() {
        return IntStream.range(1, samples.size() - 1)
                .boxed()
                .min(Comparator.comparingLong(i -> samples.get(i + 1).seenAtMs - samples.get(i - 1).seenAtMs))
                .orElseThrow();
    }
}
