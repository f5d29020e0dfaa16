package dev.tarry.inputs;

import dev.tarry.kafka.BoundedConsumer;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.common.TopicPartition;

/**
 * Pauses and resumes the inputs so that they take turns. Kafka's consumer returns all that it has fetched from a broker
 * before it fetches there again. So an input that has filled a poll is paused until the others have nothing left.
 */
final class InputTurns {
    private final BoundedConsumer consumer;
    private final Map<String, List<TopicPartition>> partitions;
    private final Set<String> resumed = new HashSet<>();
    private final Set<String> hadTheirTurn = new HashSet<>();

    /** @param topics those to read. All the consumer's partitions must be paused */
    InputTurns(BoundedConsumer consumer, Set<String> topics) {
        this.consumer = consumer;
        partitions = consumer.assignment().stream()
                .filter(partition -> topics.contains(partition.topic()))
                .collect(Collectors.groupingBy(TopicPartition::topic));
    }

    Set<TopicPartition> partitions() {
        return partitions.values().stream().flatMap(List::stream).collect(Collectors.toSet());
    }

    /** To be called before each poll. */
    void resumeOnly(Predicate<String> mayBeRead) {
        partitions.forEach((topic, ofTopic) -> {
            if (mayBeRead.test(topic) && !hadTheirTurn.contains(topic)) {
                if (resumed.add(topic)) {
                    consumer.resume(ofTopic);
                }
            } else if (resumed.remove(topic)) {
                consumer.pause(ofTopic);
            }
        });
    }

    /** Whether an input waits for the others to have their turn, so that the next poll must not block. */
    boolean isAnyWaiting() {
        return !hadTheirTurn.isEmpty();
    }

    /** Returns whether the next poll may have records that are already fetched. */
    boolean afterPoll(ConsumerRecords<byte[], byte[]> polled) {
        if (consumer.wasLastPollFull()) {
            polled.partitions().forEach(partition -> hadTheirTurn.add(partition.topic()));
            return true;
        }
        boolean wasAnyWaiting = isAnyWaiting();
        hadTheirTurn.clear();
        return wasAnyWaiting;
    }

    /** Seeks, and leaves the whole input paused until the next {@link #resumeOnly}. */
    void pauseAt(TopicPartition partition, long offset) {
        if (resumed.remove(partition.topic())) {
            consumer.pause(Objects.requireNonNull(partitions.get(partition.topic())));
        }
        consumer.pauseAt(partition, offset);
    }
}
