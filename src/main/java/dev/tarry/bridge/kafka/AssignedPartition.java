package dev.tarry.bridge.kafka;

import org.apache.kafka.common.TopicPartition;

/** One partition during one assignment to this bridge. Safe for any thread. */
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

    /** The partition's next reader will deliver again whatever is still open here. */
    void revoke() {
        revoked = true;
    }

    boolean isRevoked() {
        return revoked;
    }
}
