package dev.tarry.engine.catchup;

import dev.tarry.kafka.HedgedAdmin;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.admin.TransactionState;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.TransactionalIdNotFoundException;

/**
 * The adapters' committed offsets, counted only once the commands that they led to can be read.
 *
 * <p>A commit writes a marker to each of its partitions, in no order. The group can thus show an offset while the input
 * still hides that record's cancel, as if behind a user's open transaction, which is not waited for. All adapters share
 * one transactional id, and it is in {@code PrepareCommit} until every marker is written. For one thread.
 */
final class AdapterOffsets {
    private final HedgedAdmin admin;
    private final String transactionalId;
    private Map<TopicPartition, Long> readable = Map.of();

    AdapterOffsets(HedgedAdmin admin, String transactionalId) {
        this.admin = admin;
        this.transactionalId = transactionalId;
    }

    /** These offsets, which Kafka has just reported, or else the last ones whose transaction was complete. */
    Map<TopicPartition, Long> readable(Map<TopicPartition, Long> committed) {
        if (!committed.equals(readable) && !isWritingMarkers()) {
            readable = Map.copyOf(committed);
        }
        return readable;
    }

    private boolean isWritingMarkers() {
        try {
            return admin.call(
                                    "describe the adapters' transaction",
                                    client -> client.describeTransactions(List.of(transactionalId))
                                            .description(transactionalId))
                            .state()
                    == TransactionState.PREPARE_COMMIT;
        } catch (TransactionalIdNotFoundException e) {
            return false;
        }
    }
}
