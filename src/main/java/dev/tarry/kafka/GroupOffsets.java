package dev.tarry.kafka;

import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.ListConsumerGroupOffsetsOptions;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.KafkaFuture;
import org.apache.kafka.common.TopicPartition;

/** Reads a consumer group's committed offsets. Offsets in an open transaction are not among them. */
public final class GroupOffsets {
    private GroupOffsets() {}

    /** Blocks. The map may be changed, and has no entry for a partition without an offset. */
    public static Map<TopicPartition, OffsetAndMetadata> committed(Admin admin, String group, int timeoutMs) {
        return KafkaErrors.await(request(admin, group, new ListConsumerGroupOffsetsOptions().timeoutMs(timeoutMs)));
    }

    /** The same through a client that waits for a slow broker. */
    public static Map<TopicPartition, OffsetAndMetadata> committed(HedgedAdmin admin, String group) {
        return admin.call(
                "list the offsets of " + group,
                client -> request(client, group, new ListConsumerGroupOffsetsOptions()));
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
