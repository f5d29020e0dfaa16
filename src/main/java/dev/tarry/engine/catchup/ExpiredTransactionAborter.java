package dev.tarry.engine.catchup;

import dev.tarry.topics.KafkaErrors;
import java.util.List;
import java.util.regex.Pattern;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.FenceProducersOptions;
import org.apache.kafka.clients.admin.ListTransactionsOptions;
import org.apache.kafka.clients.admin.TransactionListing;
import org.apache.kafka.clients.admin.TransactionState;

/**
 * Aborts the transactions of this installation's engines that are past their timeout. A broker looks for those only
 * every ten seconds, and a failover waits until it has.
 */
final class ExpiredTransactionAborter {
    private static final int TIMEOUT_MS = 3_000;

    private final Admin admin;
    private final Pattern engineIds;
    private final long transactionTimeoutMs;

    ExpiredTransactionAborter(Admin admin, String name, long transactionTimeoutMs) {
        this.admin = admin;
        this.engineIds = Pattern.compile(
                Pattern.quote(name) + "-\\p{XDigit}{8}(-\\p{XDigit}{4}){3}-\\p{XDigit}{12}(-\\d+){1,2}");
        this.transactionTimeoutMs = transactionTimeoutMs;
    }

    void abort() {
        ListTransactionsOptions overdue = new ListTransactionsOptions()
                .filterStates(List.of(TransactionState.ONGOING))
                .filterOnDuration(transactionTimeoutMs)
                .timeoutMs(TIMEOUT_MS);
        List<String> ids = KafkaErrors.await(admin.listTransactions(overdue).all()).stream()
                .map(TransactionListing::transactionalId)
                .filter(engineIds.asMatchPredicate())
                .toList();
        if (!ids.isEmpty()) {
            KafkaErrors.await(admin.fenceProducers(ids, new FenceProducersOptions().timeoutMs(TIMEOUT_MS))
                    .all());
        }
    }
}
