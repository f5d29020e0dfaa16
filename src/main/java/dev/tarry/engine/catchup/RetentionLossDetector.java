package dev.tarry.engine.catchup;

import io.micrometer.core.instrument.Counter;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.kafka.common.TopicPartition;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Logs and counts it when retention has removed input before it was read. The consumer itself would just skip ahead. */
final class RetentionLossDetector {
    private static final Logger LOG = LoggerFactory.getLogger(RetentionLossDetector.class);

    private final Counter lost;
    private final Map<TopicPartition, Long> reportedTo = new ConcurrentHashMap<>();

    /** Where partitions begin for which the group has no offset. Only their task can tell what was read. */
    private final Map<TopicPartition, Long> unclaimed = new ConcurrentHashMap<>();

    RetentionLossDetector(Counter lost) {
        this.lost = lost;
    }

    /** @param committed read just before {@code beginnings} */
    void compare(Map<TopicPartition, Long> committed, Map<TopicPartition, Long> beginnings) {
        beginnings.forEach((partition, beginning) -> {
            Long read = committed.get(partition);
            if (read == null) {
                unclaimed.put(partition, beginning);
            } else {
                unclaimed.remove(partition);
                report(partition, read, beginning);
            }
        });
    }

    void resumingAfter(TopicPartition partition, long offset) {
        Long beginning = unclaimed.remove(partition);
        // The offset after a task's last record may be only its transaction's marker.
        if (beginning != null && (offset < 0 || beginning > offset + 2)) {
            report(partition, offset + 1, beginning);
        }
    }

    private synchronized void report(TopicPartition partition, long read, long beginning) {
        long from = Math.max(read, reportedTo.getOrDefault(partition, 0L));
        if (beginning > from) {
            reportedTo.put(partition, beginning);
            lost.increment((double) (beginning - from));
            LOG.error(
                    "Retention removed offsets {} to {} of {} before they were read, and the commands there are lost. "
                            + "Raise the topic's retention.ms, or keep an engine running.",
                    from,
                    beginning - 1,
                    partition);
        }
    }
}
