package dev.tarry.inputs;

import dev.tarry.loop.Causes;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The inputs that have a damaged batch, at which Kafka's consumer fails every poll. Each is left out, and tried again later. */
final class UnreadableInputs {
    private static final Logger LOG = LoggerFactory.getLogger(UnreadableInputs.class);
    private static final long RETRY_NANOS = TimeUnit.SECONDS.toNanos(30);

    private final Map<String, Failure> byTopic = new ConcurrentHashMap<>();

    private record Failure(TopicPartition partition, String text, long atNanos) {}

    /** Returns the partition that the error is about, or null if it is not of this kind. Kafka names it only in the message. */
    @Nullable
    TopicPartition add(KafkaException error, Set<TopicPartition> assigned) {
        List<String> words = List.of(String.valueOf(error.getMessage()).split("\\.?\\s+|\\.$"));
        TopicPartition partition = error.getClass() != KafkaException.class
                ? null
                : assigned.stream()
                        .filter(each -> words.contains(each.toString()))
                        .findFirst()
                        .orElse(null);
        if (partition != null) {
            String text = partition + " cannot be read (" + Causes.rootMessage(error)
                    + "); repair it, or skip that batch with kafka-delete-records.sh";
            LOG.error("The input partition {}. The other inputs go on.", text);
            byTopic.put(partition.topic(), new Failure(partition, "the input partition " + text, System.nanoTime()));
        }
        return partition;
    }

    boolean mayBeRead(String topic) {
        Failure failure = byTopic.get(topic);
        return failure == null || System.nanoTime() - failure.atNanos() > RETRY_NANOS;
    }

    /** To be told when the position in a partition has moved. */
    void moved(TopicPartition partition) {
        byTopic.computeIfPresent(
                partition.topic(), (topic, failure) -> failure.partition().equals(partition) ? null : failure);
    }

    void clear() {
        byTopic.clear();
    }

    /** For any thread. */
    @Nullable
    String describe(String topic) {
        Failure failure = byTopic.get(topic);
        return failure == null ? null : failure.text();
    }
}
