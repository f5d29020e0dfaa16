package dev.tarry.bridge.dispatch;

import dev.tarry.bridge.kafka.ConsumedDelivery;
import dev.tarry.bridge.kafka.PrefetchBuffer;
import java.time.Duration;
import java.util.Optional;

/** What takes a route's deliveries: a TCP connection or a webhook. For the event loop only. */
public interface Subscriber {
    boolean hasRoom();

    /** The age at which it makes a delivery a dead letter, if there is one. */
    default Optional<Duration> maxAge() {
        return Optional.empty();
    }

    /** Takes deliveries that are past its {@link #maxAge}, whether or not it has room. */
    default void expireFrom(PrefetchBuffer buffer) {}

    /** It must settle the delivery, drop it, or pass it on. */
    void deliver(ConsumedDelivery unacked, String receipt, long nowMs);

    /** Whether it holds no delivery. */
    boolean isEmpty();

    /** Whether it has stopped answering. */
    boolean isSilent();

    /** Whether it has stopped answering, or cannot be sent a delivery although it holds none. */
    default boolean isUnresponsive() {
        return isSilent() || (isEmpty() && !hasRoom());
    }

    /** False for a webhook, which has its own metrics, and would do no better on another bridge. */
    default boolean isTcpClient() {
        return true;
    }
}
