package dev.tarry.kafka;

import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.function.Supplier;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.DescribeTopicsOptions;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.common.KafkaFuture;
import org.jspecify.annotations.Nullable;

/**
 * Looks up topic ids, so that a reader notices a topic that was deleted and created again. A consumer notices that only
 * while the new topic ends before its position; after that it silently skips the new topic's first records. For one
 * thread.
 */
public final class TopicWatcher {
    private static final long EVERY_NANOS = Duration.ofSeconds(1).toNanos();
    private static final long SOON_NANOS = Duration.ofMillis(200).toNanos();
    private static final int TIMEOUT_MS = 10_000;

    /** @param ids by topic name, without the topics that Kafka did not describe */
    public record Answer(long askedAtNanos, Map<String, String> ids) {}

    private final Admin admin;
    private Map<String, KafkaFuture<TopicDescription>> pending = Map.of();
    private long askedAtNanos = System.nanoTime() - EVERY_NANOS;

    public TopicWatcher(Admin admin) {
        this.admin = admin;
    }

    /** Blocks, and throws if any of the topics cannot be described. */
    public Map<String, String> lookUp(Set<String> topics) {
        return idsOf(describe(topics));
    }

    /**
     * Asks about once a second, and returns each answer once. Never blocks.
     *
     * @param soon whether to ask again sooner than that
     */
    public @Nullable Answer poll(Supplier<Set<String>> topics, boolean soon) {
        if (pending.isEmpty()) {
            if (System.nanoTime() - askedAtNanos >= (soon ? SOON_NANOS : EVERY_NANOS)) {
                askedAtNanos = System.nanoTime();
                pending = describe(topics.get());
            }
            return null;
        }
        if (!pending.values().stream().allMatch(KafkaFuture::isDone)) {
            return null;
        }
        Map<String, KafkaFuture<TopicDescription>> described = new HashMap<>(pending);
        described.values().removeIf(KafkaFuture::isCompletedExceptionally);
        pending = Map.of();
        return new Answer(askedAtNanos, idsOf(described));
    }

    private Map<String, KafkaFuture<TopicDescription>> describe(Set<String> topics) {
        return topics.isEmpty()
                ? Map.of()
                : admin.describeTopics(topics, new DescribeTopicsOptions().timeoutMs(TIMEOUT_MS))
                        .topicNameValues();
    }

    private static Map<String, String> idsOf(Map<String, KafkaFuture<TopicDescription>> calls) {
        Map<String, String> ids = new HashMap<>();
        calls.forEach((topic, call) ->
                ids.put(topic, KafkaErrors.await(call).topicId().toString()));
        return ids;
    }
}
