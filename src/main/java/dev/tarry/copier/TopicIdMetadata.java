package dev.tarry.copier;

import org.apache.kafka.clients.consumer.OffsetAndMetadata;

/**
 * The metadata of a committed offset, which names the id of its topic. Kafka removes a deleted topic's offsets, but a
 * commit that was under way can put one back.
 */
public final class TopicIdMetadata {
    private static final String PREFIX = "topic-id-1 ";

    private TopicIdMetadata() {}

    public static String of(String topicId) {
        return PREFIX + topicId;
    }

    /** False also if it names no id, as after an operator's reset. */
    public static boolean namesAnotherTopic(OffsetAndMetadata committed, String topicId) {
        return committed.metadata().startsWith(PREFIX) && !committed.metadata().equals(of(topicId));
    }
}
