package dev.tarry.bridge.kafka;

import org.apache.kafka.common.TopicPartition;

/** One partition, for as long as this bridge reads it without a break. Safe for any thread. */
final class AssignedPartition {
    private final TopicPartition partition;
    private final OffsetTracker offsetTracker;
    private volatile boolean revoked;

    AssignedPartition(TopicPartition partition, OffsetCheckpoint from) {
        this.partition = partition;
        this.offsetTracker = new OffsetTracker(from);
    }

    TopicPartition partition() {
        return partition;
    }

    OffsetTracker offsetTracker() {
        return offsetTracker;
    }

    /** From now on, whatever is still open here is the business of the partition's next reader. */
    void revoke() {
        revoked = true;
    }

    boolean isRevoked() {
        return revoked;
    }
}
