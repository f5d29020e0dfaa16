package dev.tarry.engine.streams;

import dev.tarry.config.Settings;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.kafka.KafkaErrors;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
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

    /** The number of the id that each thread took last, by its usual id, which is number 0. */
    private final Map<String, Integer> lastSpares = new ConcurrentHashMap<>();

    public TransactionalIdSelector(Settings settings) {
        this.settings = settings;
    }

    String firstUsable(String usual) {
        Admin admin = KafkaClients.admin(settings, "transactions");
        try {
            int chosen = 0;
            while (chosen < MAX_SPARES && isStuck(admin, idOf(usual, chosen))) {
                LOG.warn(
                        "The transaction of {} cannot end until a topic is writable again. Using another id.",
                        idOf(usual, chosen));
                chosen++;
            }
            abortLaterSpares(admin, usual, chosen);
            return idOf(usual, chosen);
        } finally {
            admin.close(Duration.ZERO);
        }
    }

    /**
     * A failed producer leaves its transaction for the next one with its id to abort, and a spare id may have no next.
     * Spares are taken in order, so the first that Kafka does not know ends the search, unless it has only expired.
     */
    private void abortLaterSpares(Admin admin, String usual, int chosen) {
        int lastUsed = Objects.requireNonNullElse(lastSpares.put(usual, chosen), 0);
        for (int spare = chosen + 1; spare <= MAX_SPARES; spare++) {
            TransactionState state = stateOf(admin, idOf(usual, spare));
            if (state == TransactionState.ONGOING) {
                failsToAbort(admin, idOf(usual, spare));
            } else if (state == TransactionState.UNKNOWN && spare >= lastUsed) {
                return;
            }
        }
    }

    private static String idOf(String usual, int spare) {
        return spare == 0 ? usual : usual + "-" + spare;
    }

    private static boolean isStuck(Admin admin, String id) {
        TransactionState state = stateOf(admin, id);
        return (state == TransactionState.ONGOING || ENDING.contains(state)) && failsToAbort(admin, id);
    }

    /** Aborts what the id has open, as a new producer would, and says whether that fails to finish. */
    private static boolean failsToAbort(Admin admin, String id) {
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
