package dev.tarry.topics;

import dev.tarry.error.ErrorCode;

/** Whether a route's topic can be written now. */
public sealed interface TopicState {

    /**
     * It exists, every partition has a leader and enough replicas in sync, and Tarry may write to it.
     *
     * @param maxRecordBytes the topic's {@code max.message.bytes}, which counts Kafka's own framing too
     */
    record Ready(String topic, int partitions, int maxRecordBytes) implements TopicState {}

    /**
     * It cannot be written.
     *
     * @param code {@code route-unavailable} if waiting may help; {@code forbidden} or {@code bad-route} if it cannot
     */
    record Unavailable(ErrorCode code, String reason) implements TopicState {}

    /** Kafka is being asked. The answer usually takes a few milliseconds. */
    record Unknown() implements TopicState {}
}
