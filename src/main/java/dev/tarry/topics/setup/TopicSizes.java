package dev.tarry.topics.setup;

import dev.tarry.config.Settings;
import dev.tarry.kafka.KafkaClients;
import java.util.List;
import java.util.stream.Stream;

/** The {@code max.message.bytes} of the topics on which Tarry writes whole schedules. */
public final class TopicSizes {
    /** Enough for what Kafka adds to a record, and for what the changelog adds to a record of the internal topic. */
    static final int FRAMING_BYTES = 4_096;

    /**
     * What a record can hold beyond {@code limits.record.bytes}: 55 KB for the lengths of 10,000 headers, 30 KB for a
     * recurrence rule, 2 KiB for a schedule's recent changes, 2 KiB for its id, route and times, and the framing. A dead
     * letter has its error in place of the rule.
     */
    private static final int BEYOND_LIMIT_BYTES = 96 << 10;

    /** The engine's {@code batch.size}. Kafka holds a whole batch to the topic's limit. */
    private static final int BATCH_BYTES = 256 << 10;

    private TopicSizes() {}

    /** With less, a schedule that was accepted could fail every transaction. */
    public static int needed(Settings settings) {
        return Math.max(BATCH_BYTES, settings.limits().recordBytes() + BEYOND_LIMIT_BYTES);
    }

    /** With less, the input topic would refuse a sender's record that is within the limit. */
    static int ofInput(Settings settings) {
        return settings.limits().recordBytes() + FRAMING_BYTES;
    }

    /** Whether that is more than a broker allows by default. */
    static boolean needsLargerInput(Settings settings) {
        return ofInput(settings) > DescribedTopicConfig.DEFAULT_MAX_BYTES;
    }

    /** What to ask Kafka for, best first. More than is needed keeps the value of a dead letter that was itself too large. */
    static List<String> toAskFor(Settings settings) {
        int needed = needed(settings);
        return Stream.of(KafkaClients.largestRecordBytes(settings), Math.max(needed, 1 << 20), needed)
                .distinct()
                .map(String::valueOf)
                .toList();
    }

    /** The highest {@code limits.record.bytes} that fits a topic with this limit, or 0 if none does. */
    static int recordLimitFor(int maxMessageBytes) {
        return maxMessageBytes < BATCH_BYTES ? 0 : maxMessageBytes - BEYOND_LIMIT_BYTES;
    }
}
