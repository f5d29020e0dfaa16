package dev.tarry.kafka;

import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.ListOffsetsOptions;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.TopicPartition;

/** Asks where partitions begin and end. Its methods block, and throw Kafka's own exceptions. */
public final class PartitionOffsets {
    private PartitionOffsets() {}

    /** The high watermarks under {@code READ_UNCOMMITTED}, and otherwise the last stable offsets. The map may be changed. */
    public static Map<TopicPartition, Long> ends(
            HedgedAdmin admin, Collection<TopicPartition> partitions, IsolationLevel level) {
        return list(admin, partitions, OffsetSpec.latest(), level);
    }

    /** All that has been written to it, an open transaction too. */
    public static RecordFinder.Range written(HedgedAdmin admin, TopicPartition partition) {
        List<TopicPartition> one = List.of(partition);
        return new RecordFinder.Range(
                partition,
                list(admin, one, OffsetSpec.earliest(), IsolationLevel.READ_UNCOMMITTED)
                        .getOrDefault(partition, 0L),
                ends(admin, one, IsolationLevel.READ_UNCOMMITTED).getOrDefault(partition, 0L));
    }

    private static Map<TopicPartition, Long> list(
            HedgedAdmin admin, Collection<TopicPartition> partitions, OffsetSpec spec, IsolationLevel level) {
        Map<TopicPartition, OffsetSpec> wanted =
                partitions.stream().collect(Collectors.toMap(partition -> partition, partition -> spec));
        Map<TopicPartition, Long> offsets = new HashMap<>();
        admin.call(
                        "list offsets",
                        client -> client.listOffsets(wanted, new ListOffsetsOptions(level))
                                .all())
                .forEach((partition, info) -> offsets.put(partition, info.offset()));
        return offsets;
    }
}
