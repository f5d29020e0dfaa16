package dev.tarry.copier;

import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.apache.kafka.clients.consumer.Consumer;
import org.apache.kafka.common.TopicPartition;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Where a source's partitions begin and end as a copy starts, and how much retention has removed that was not copied. */
public final class LogBounds {
    private static final Logger LOG = LoggerFactory.getLogger(LogBounds.class);

    private final Map<TopicPartition, Long> beginnings;
    private final Map<TopicPartition, Long> ends;
    private long lostRecords;

    /** Blocks. Call after reading the committed offsets, or one of them could seem to lie past its end. */
    public LogBounds(Consumer<?, ?> source, Set<TopicPartition> partitions) {
        // In this order: the consumer takes the answer to either for the end, when it works out a partition's lag.
        beginnings = source.beginningOffsets(partitions);
        ends = source.endOffsets(partitions);
    }

    public long beginning(TopicPartition partition) {
        return Objects.requireNonNull(beginnings.get(partition));
    }

    /** It stops at an open transaction. */
    public long end(TopicPartition partition) {
        return Objects.requireNonNull(ends.get(partition));
    }

    /** This offset, or the beginning if retention has passed it. That loss is logged and counted. */
    public long skipLost(TopicPartition partition, long offset, String target) {
        long lost = Math.max(0, beginning(partition) - offset);
        if (lost > 0) {
            LOG.error(
                    "Retention removed {} offsets of {} before they were delivered to {}. Raise its retention.ms and retention.bytes",
                    lost,
                    partition,
                    target);
            lostRecords += lost;
        }
        return offset + lost;
    }

    public long lostRecords() {
        return lostRecords;
    }
}
