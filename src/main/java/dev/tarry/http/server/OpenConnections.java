package dev.tarry.http.server;

import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.IntSupplier;

/**
 * A port's connections, and the budgets that they share. At a limit it closes a connection of whoever uses the most,
 * and does not turn the newcomer away, so nobody can lock others out by holding connections. For the event loop only.
 */
final class OpenConnections {
    final HttpLimits limits;
    final OverloadBudget bodies;
    final OverloadBudget responses;

    /** With the bytes that each holds for request lines, headers and pipelined requests. */
    private final Map<HttpChannelHandler, Long> headBytes = new LinkedHashMap<>();

    private final IntSupplier most;
    private long totalHeadBytes;

    /** @param most how many it may hold at this moment */
    OpenConnections(HttpLimits limits, IntSupplier most) {
        this.most = most;
        this.limits = limits;
        bodies = new OverloadBudget(limits.budgetBytes(), System::nanoTime);
        responses = new OverloadBudget(limits.budgetBytes(), System::nanoTime);
    }

    void add(HttpChannelHandler connection) {
        evictDownTo(most.getAsInt() - 1);
        headBytes.put(connection, 0L);
    }

    void remove(HttpChannelHandler connection) {
        Long held = headBytes.remove(connection);
        totalHeadBytes -= held == null ? 0 : held;
    }

    /** Over the budget, the largest holder is always above the average, so an ordinary request is never the one closed. */
    void setHeadBytes(HttpChannelHandler connection, long bytes) {
        Long before = headBytes.replace(connection, bytes);
        totalHeadBytes += before == null ? 0 : bytes - before;
        while (totalHeadBytes > limits.headBudgetBytes()) {
            evict(Collections.max(headBytes.entrySet(), Map.Entry.comparingByValue())
                    .getKey());
        }
    }

    void closeOverdue() {
        evictDownTo(most.getAsInt());
        long nowNanos = System.nanoTime();
        List.copyOf(headBytes.keySet()).forEach(connection -> connection.closeIfOverdue(nowNanos));
    }

    private void evictDownTo(int count) {
        while (headBytes.size() > count) {
            evict(idlestOfLargestClient());
        }
    }

    private HttpChannelHandler idlestOfLargestClient() {
        Map<String, Integer> counts = new HashMap<>();
        headBytes.keySet().forEach(connection -> counts.merge(connection.client(), 1, Integer::sum));
        String largest =
                Collections.max(counts.entrySet(), Map.Entry.comparingByValue()).getKey();
        return headBytes.keySet().stream()
                .filter(connection -> connection.client().equals(largest))
                .min(Comparator.comparing(HttpChannelHandler::isBeingServed)
                        .thenComparingLong(HttpChannelHandler::deadlineNanos))
                .orElseThrow();
    }

    private void evict(HttpChannelHandler connection) {
        remove(connection);
        connection.abort();
    }
}
