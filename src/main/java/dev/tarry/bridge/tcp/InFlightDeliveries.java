package dev.tarry.bridge.tcp;

import dev.tarry.bridge.dispatch.Subscriber;
import dev.tarry.bridge.kafka.ConsumedDelivery;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Route;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The deliveries that one connection has been sent and has not settled, oldest first. */
final class InFlightDeliveries implements Subscriber {
    /** No delivery is added to more unsent output than this. */
    private static final int MAX_UNSENT_BYTES = 64 << 10;

    private record Open(ConsumedDelivery unacked, long deadlineMs) {}

    private final ConnectionSettings connectionSettings;
    private final ReplyWriter output;
    private final ConnectionBudget budget;
    private final Consumer<Route> onAck;
    private final Map<String, Open> byReceipt = new LinkedHashMap<>();
    private int maxInFlight;
    private long bytes;
    private boolean silent;

    InFlightDeliveries(
            ConnectionSettings connectionSettings, ReplyWriter output, ConnectionBudget budget, Consumer<Route> onAck) {
        this.connectionSettings = connectionSettings;
        this.output = output;
        this.budget = budget;
        this.onAck = onAck;
        maxInFlight = connectionSettings.maxInFlight();
    }

    /** A client may ask for less than the setting, and not for more. */
    void limitTo(long asked) {
        maxInFlight = (int) Math.min(asked, connectionSettings.maxInFlight());
    }

    /** Over all its routes, a connection may hold a quarter of the memory that is free for it. */
    @Override
    public boolean hasRoom() {
        return byReceipt.size() < maxInFlight
                && output.unsentBytes() < MAX_UNSENT_BYTES
                && (isEmpty() ? !budget.isShareUsedUp() : bytes < budget.free() / 4);
    }

    @Override
    public boolean isEmpty() {
        return byReceipt.isEmpty();
    }

    int size() {
        return byReceipt.size();
    }

    /** Whether it has let a delivery time out, and has settled none since. */
    @Override
    public boolean isSilent() {
        return silent;
    }

    @Override
    public void deliver(ConsumedDelivery unacked, String receipt, long nowMs) {
        byReceipt.put(receipt, new Open(unacked, nowMs + connectionSettings.ackTimeoutMs()));
        count(unacked.bytes());
        byte[] line = connectionSettings.encoder().delivery(unacked.delivery(), receipt);
        if (connectionSettings.encoder().isEpoch()) {
            output.send(line, () -> ack(receipt));
        } else {
            output.send(line);
        }
    }

    /** The receipt of the oldest open delivery with this id, on this route if one is given. */
    @Nullable
    String receiptOf(ByteString id, @Nullable Route route) {
        for (Map.Entry<String, Open> open : byReceipt.entrySet()) {
            Delivery delivery = open.getValue().unacked().delivery();
            if (delivery.id().equals(id) && (route == null || route.equals(delivery.route()))) {
                return open.getKey();
            }
        }
        return null;
    }

    void ack(@Nullable String receipt) {
        ConsumedDelivery unacked = take(receipt);
        if (unacked != null) {
            unacked.settle();
            onAck.accept(unacked.delivery().route());
        }
    }

    /** Null if no such delivery is open, as after its timeout. */
    @Nullable
    ConsumedDelivery take(@Nullable String receipt) {
        silent = false;
        Open open = byReceipt.remove(receipt);
        if (open == null) {
            return null;
        }
        count(-open.unacked().bytes());
        return open.unacked();
    }

    List<ConsumedDelivery> takeOverdue(long nowMs) {
        if (byReceipt.isEmpty()) {
            return List.of();
        }
        List<ConsumedDelivery> overdue = new ArrayList<>();
        for (var opens = byReceipt.values().iterator(); opens.hasNext(); ) {
            Open open = opens.next();
            if (open.deadlineMs() > nowMs) {
                break;
            }
            opens.remove();
            count(-open.unacked().bytes());
            overdue.add(open.unacked());
            silent = true;
        }
        return overdue;
    }

    List<ConsumedDelivery> takeAll() {
        return takeOverdue(Long.MAX_VALUE);
    }

    private void count(long change) {
        bytes += change;
        budget.addDeliveryBytes(change);
    }
}
