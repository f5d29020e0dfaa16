package dev.tarry.bridge.tcp;

import dev.tarry.bridge.common.MonotonicClock;
import dev.tarry.bridge.kafka.UnackedDelivery;
import dev.tarry.schedule.ByteString;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The deliveries that one connection has been sent and has not settled, oldest first. */
final class InFlightDeliveries {
    /** No delivery is added to more unsent output than this. */
    private static final int MAX_UNSENT_BYTES = 64 << 10;

    private record Open(UnackedDelivery unacked, long deadlineMs) {}

    private final ConnectionSettings connectionSettings;
    private final ReplyWriter output;
    private final Map<String, Open> byReceipt = new LinkedHashMap<>();
    private int maxInFlight;
    private boolean silent;

    InFlightDeliveries(ConnectionSettings connectionSettings, ReplyWriter output) {
        this.connectionSettings = connectionSettings;
        this.output = output;
        maxInFlight = connectionSettings.maxInFlight();
    }

    /** A client may ask for less than the setting, and not for more. */
    void limitTo(long asked) {
        maxInFlight = (int) Math.min(asked, connectionSettings.maxInFlight());
    }

    boolean hasRoom() {
        return byReceipt.size() < maxInFlight && output.unsentBytes() < MAX_UNSENT_BYTES;
    }

    boolean isEmpty() {
        return byReceipt.isEmpty();
    }

    int size() {
        return byReceipt.size();
    }

    /** Whether it has let a delivery time out, and has settled none since. */
    boolean isSilent() {
        return silent;
    }

    void deliver(UnackedDelivery unacked, String receipt) {
        byReceipt.put(receipt, new Open(unacked, MonotonicClock.nowMs() + connectionSettings.ackTimeoutMs()));
        byte[] line = connectionSettings.lines().delivery(unacked.delivery(), receipt);
        if (connectionSettings.lines().isEpoch()) {
            output.send(line, () -> ack(receipt, null));
        } else {
            output.send(line);
        }
    }

    void ack(@Nullable String receipt, @Nullable ByteString id) {
        UnackedDelivery unacked = take(receipt, id);
        if (unacked != null) {
            unacked.settle();
        }
    }

    /** Null if no such delivery is open, as after its time-out. With no receipt, the oldest with this id. */
    @Nullable
    UnackedDelivery take(@Nullable String receipt, @Nullable ByteString id) {
        silent = false;
        Open open = byReceipt.remove(receipt != null ? receipt : oldestWith(id));
        return open == null ? null : open.unacked();
    }

    List<UnackedDelivery> takeOverdue(long nowMs) {
        if (byReceipt.isEmpty()) {
            return List.of();
        }
        List<UnackedDelivery> overdue = new ArrayList<>();
        for (var opens = byReceipt.values().iterator(); opens.hasNext(); ) {
            Open open = opens.next();
            if (open.deadlineMs() > nowMs) {
                break;
            }
            opens.remove();
            overdue.add(open.unacked());
            silent = true;
        }
        return overdue;
    }

    List<UnackedDelivery> takeAll() {
        return takeOverdue(Long.MAX_VALUE);
    }

    private @Nullable String oldestWith(@Nullable ByteString id) {
        for (Map.Entry<String, Open> open : byReceipt.entrySet()) {
            if (open.getValue().unacked().delivery().id().equals(id)) {
                return open.getKey();
            }
        }
        return null;
    }
}
