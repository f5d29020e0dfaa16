package dev.tarry.kafka;

import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.ListConsumerGroupOffsetsOptions;
import org.apache.kafka.clients.consumer.Consumer;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.KafkaFuture;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.TopicAuthorizationException;

/** Reads and keeps a consumer group's committed offsets. Offsets in an open transaction are not among them. */
public final class GroupOffsets {
    private static final Duration JOINING = Duration.ofSeconds(5);
    private static final Duration POLL = Duration.ofMillis(100);

    private GroupOffsets() {}

    /**
     * Kafka deletes the offsets of a group that stays empty, and each member that joins starts that time again. This
     * gives a consumer that may not see one of its topics a few seconds to join. Close it afterwards: the refusal can
     * end its heartbeat thread.
     */
    public static void joinToKeep(Consumer<?, ?> subscribed) {
        long deadlineNanos = System.nanoTime() + JOINING.toNanos();
        while (subscribed.groupMetadata().generationId() < 0 && System.nanoTime() - deadlineNanos < 0) {
            try {
                subscribed.poll(POLL);
            } catch (TopicAuthorizationException reportedByTheCaller) {
                // Kafka's client throws this once for each refresh of its metadata.
            }
        }
    }

    /** Blocks. The map may be changed, and has no entry for a partition without an offset. */
    public static Map<TopicPartition, OffsetAndMetadata> committed(Admin admin, String group, int timeoutMs) {
        return KafkaErrors.await(request(admin, group, new ListConsumerGroupOffsetsOptions().timeoutMs(timeoutMs)));
    }

    /** The same without blocking. */
    public static KafkaFuture<Map<TopicPartition, OffsetAndMetadata>> request(
            Admin admin, String group, ListConsumerGroupOffsetsOptions options) {
        return admin.listConsumerGroupOffsets(group, options)
                .partitionsToOffsetAndMetadata()
                .thenApply(listed -> {
                    Map<TopicPartition, OffsetAndMetadata> offsets = new HashMap<>(listed);
                    offsets.values().removeIf(Objects::isNull);
                    return offsets;
                });
    }
}
