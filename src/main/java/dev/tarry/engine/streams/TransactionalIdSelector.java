package dev.tarry.engine.streams;

import dev.tarry.config.Settings;
import dev.tarry.topics.KafkaClients;
import dev.tarry.topics.KafkaErrors;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.DescribeTransactionsOptions;
import org.apache.kafka.clients.admin.FenceProducersOptions;
import org.apache.kafka.clients.admin.TransactionState;
import org.apache.kafka.common.KafkaException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Finds a stream thread a transactional id that it can use now.
 *
 * <p>A transaction ends with a marker in each partition that it wrote to, and its id is of no use until all are written.
 * One route's topic with no leader, or too few replicas in sync, would thus stop every route for as long as that lasts.
 * The thread takes the next id instead. That is as safe as a failover: owners are fenced through the group, not the id.
 */
public final class TransactionalIdSelector {
    private static final Logger LOG = LoggerFactory.getLogger(TransactionalIdSelector.class);
    private static final int TIMEOUT_MS = 1_000;
    private static final int MAX_SPARES = 100;
    private static final Set<TransactionState> ENDING = Set.of(
            TransactionState.PREPARE_ABORT, TransactionState.PREPARE_COMMIT, TransactionState.PREPARE_EPOCH_FENCE);

    private final Settings settings;

    public TransactionalIdSelector(Settings settings) {
        this.settings = settings;
    }

    String firstUsable(String usual) {
        Admin admin = KafkaClients.admin(settings, "transactions");
        try {
            String id = usual;
            for (int spare = 1; spare <= MAX_SPARES && isStuck(admin, id); spare++) {
                LOG.warn("The transaction of {} cannot end until a topic is writable again. Using another id.", id);
                id = usual + "-" + spare;
            }
            return id;
        } finally {
            admin.close(Duration.ZERO);
        }
    }

    /** Aborts what the id has open, as a new producer would, and says whether that fails to finish. */
    private static boolean isStuck(Admin admin, String id) {
        TransactionState state = stateOf(admin, id);
        if (state != TransactionState.ONGOING && !ENDING.contains(state)) {
            return false;
        }
        try {
            KafkaErrors.await(admin.fenceProducers(List.of(id), new FenceProducersOptions().timeoutMs(TIMEOUT_MS))
                    .all());
            return false;
        } catch (KafkaException e) {
            return ENDING.contains(stateOf(admin, id));
        }
    }

    private static TransactionState stateOf(Admin admin, String id) {
        try {
            return KafkaErrors.await(admin.describeTransactions(
                                    List.of(id), new DescribeTransactionsOptions().timeoutMs(TIMEOUT_MS))
                            .description(id))
                    .state();
        } catch (KafkaException e) {
            // The id is new, or Kafka is away and another id would do no better.
            return TransactionState.UNKNOWN;
        }
    }
}
