package dev.tarry.engine.streams;

import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.common.TopicPartition;

/**
 * Bounds the time that one stream thread spends applying input between two commits. Streams neither fires nor commits
 * within a {@link RecordBatchHeader}, and one record can cost a thousand times as much as another.
 *
 * <p>After a slow batch, that partition's batches hold what could be applied in 50 ms. The limit
 * outlives the task, so input that made a transaction time out is applied in smaller batches the next time. It doubles
 * only when a full batch was quick and has been committed, so it cannot rise again before that input is reached.
 */
public final class BatchLimits {
    /** This many ordinary records take about a millisecond. */
    private static final int MAX_RECORDS = 256;

    /** A pause of the JVM makes any batch slow, and single records would take a busy thread long to work off. */
    private static final int USUAL_MIN_RECORDS = 16;

    private static final long TARGET_NANOS = TimeUnit.MILLISECONDS.toNanos(50);
    private static final long MAX_UNCOMMITTED_NANOS = TimeUnit.SECONDS.toNanos(1);

    private final Map<TopicPartition, Integer> lowered = new HashMap<>();
    private final Set<TopicPartition> toRaise = new HashSet<>();
    private long uncommittedNanos;

    /** Also for a batch that failed part of the way. */
    public void applied(TopicPartition partition, int records, long nanos) {
        uncommittedNanos += nanos;
        int limit = maxRecords(partition);
        if (nanos > 2 * TARGET_NANOS) {
            int least = nanos > MAX_UNCOMMITTED_NANOS ? 1 : USUAL_MIN_RECORDS;
            lowered.put(partition, (int) Math.min(limit, Math.max(least, records * TARGET_NANOS / nanos)));
            toRaise.remove(partition);
        } else if (limit < MAX_RECORDS && records >= limit && nanos < TARGET_NANOS / 2) {
            toRaise.add(partition);
        }
    }

    int maxRecords(TopicPartition partition) {
        return lowered.getOrDefault(partition, MAX_RECORDS);
    }

    /** Streams puts commits off during a rebalance, and would go on reading. */
    boolean hasAppliedTooLong() {
        return uncommittedNanos > MAX_UNCOMMITTED_NANOS;
    }

    void transactionEnded(boolean committed) {
        if (committed) {
            toRaise.forEach(partition -> lowered.put(partition, Math.min(MAX_RECORDS, 2 * maxRecords(partition))));
        }
        toRaise.clear();
        uncommittedNanos = 0;
    }
}
