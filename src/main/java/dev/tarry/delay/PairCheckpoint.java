package dev.tarry.delay;

import dev.tarry.delay.RecordDueTimes.Sample;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What a pair stores in the metadata of each committed offset. The format is in topology-docs/formats.md.
 *
 * @param topicId of the source, so that an offset is never applied to a topic that was created again
 */
record PairCheckpoint(String topicId, PairStartOffsets.Cutoff cutoff, List<Sample> samples) {
    private static final String PREFIX = "delay-";
    private static final String VERSION_1 = PREFIX + "1";
    private static final int RADIX = Character.MAX_RADIX;

    String encode() {
        StringBuilder text = new StringBuilder(VERSION_1).append(' ').append(topicId);
        append(text, cutoff.timestampMs(), cutoff.partitions());
        Sample previous = new Sample(0, 0);
        for (Sample sample : samples) {
            append(text, sample.endOffset() - previous.endOffset(), sample.seenAtMs() - previous.seenAtMs());
            previous = sample;
        }
        return text.toString();
    }

    /**
     * Returns null for an offset that Tarry did not commit, such as one that an operator has reset.
     *
     * @throws PairUnavailableException if a later release wrote it
     */
    static @Nullable PairCheckpoint decode(String text) {
        if (!text.startsWith(PREFIX)) {
            return null;
        }
        String[] words = text.split(" ");
        if (!words[0].equals(VERSION_1) || words.length < 4 || words.length % 2 != 0) {
            throw new PairUnavailableException(
                    "its offsets were committed by a later release of Tarry; upgrade this engine");
        }
        List<Sample> samples = new ArrayList<>();
        Sample sample = new Sample(0, 0);
        for (int i = 4; i < words.length; i += 2) {
            sample = new Sample(sample.endOffset() + number(words[i]), sample.seenAtMs() + number(words[i + 1]));
            samples.add(sample);
        }
        return new PairCheckpoint(
                words[1], new PairStartOffsets.Cutoff(number(words[2]), (int) number(words[3])), samples);
    }

    private static void append(StringBuilder text, long first, long second) {
        text.append(' ').append(Long.toString(first, RADIX)).append(' ').append(Long.toString(second, RADIX));
    }

    private static long number(String word) {
        return Long.parseLong(word, RADIX);
    }
}
