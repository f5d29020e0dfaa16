package dev.tarry.bridge.kafka;

import dev.tarry.bridge.common.BridgeContext;
import dev.tarry.bridge.common.LogRateLimiter;
import dev.tarry.config.Keys;
import dev.tarry.format.DeadLetters;
import dev.tarry.format.Envelope;
import dev.tarry.format.Letter;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.ErrorCode;
import dev.tarry.schedule.Refusal;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Takes the deliveries that no client settled, and gives each to the engine as a retry or makes it a dead letter. A
 * parcel is settled only once Kafka has that record, and until then the write is repeated. Safe for any thread.
 */
@SuppressWarnings("FutureReturnValueIgnored") // Each outcome is handled where the write is made.
public final class RetryPublisher {
    private static final Logger LOG = LoggerFactory.getLogger(RetryPublisher.class);
    private static final int CROWD = 8192;
    private static final long REPEAT_MS = 500;

    private final BridgeContext bridge;
    private final ScheduledExecutorService timer;
    private final long retryDelayMs;
    private final Optional<Integer> maxAttempts;
    private final AtomicInteger pending = new AtomicInteger();
    private final LogRateLimiter warnings = new LogRateLimiter();

    public RetryPublisher(BridgeContext bridge, ScheduledExecutorService timer) {
        this.bridge = bridge;
        this.timer = timer;
        retryDelayMs = bridge.settings().get(Keys.BRIDGE_RETRY_DELAY_MS);
        maxAttempts = bridge.settings().get(Keys.BRIDGE_MAX_ATTEMPTS);
    }

    /** An attempt has failed. With no {@code delayMs}, the next comes after the retry delay. */
    public void retry(UnackedDelivery unacked, @Nullable Long delayMs) {
        pending.incrementAndGet();
        Delivery failed = unacked.delivery();
        if (maxAttempts.isPresent() && failed.attempt() >= maxAttempts.get()) {
            deadLetter(
                    unacked,
                    new Refusal(
                            ErrorCode.TOO_MANY_ATTEMPTS,
                            "no TCP client acknowledged it in " + failed.attempt()
                                    + " attempts (bridge.max.attempts); mend the client, then replay it"));
            return;
        }
        Delivery next = new Delivery(
                failed.route(),
                failed.id(),
                failed.message(),
                failed.dueAtMs(),
                failed.occurrence(),
                failed.attempt() + 1);
        send(unacked, new Envelope.Retry(next, delayMs != null ? delayMs : retryDelayMs));
    }

    /** It was never sent, so it comes again as the same attempt. */
    void postpone(UnackedDelivery unacked) {
        pending.incrementAndGet();
        send(unacked, new Envelope.Retry(unacked.delivery(), retryDelayMs));
    }

    /** Its route was a connection's own, and that has ended. */
    public void orphan(UnackedDelivery unacked) {
        pending.incrementAndGet();
        deadLetter(
                unacked,
                new Refusal(
                        ErrorCode.ROUTE_UNAVAILABLE,
                        "the TCP connection that scheduled it without a route has ended; name a route_key for"
                                + " deliveries that must outlive a connection"));
    }

    public boolean isIdle() {
        return pending.get() == 0;
    }

    /** Whoever can wait should then hand over no more. */
    boolean isCrowded() {
        return pending.get() >= CROWD || (!isIdle() && bridge.budget().isTight());
    }

    private void send(UnackedDelivery unacked, Envelope.Retry retry) {
        if (dropIfRevoked(unacked)) {
            return;
        }
        bridge.writer().send(unacked.delivery().id(), retry).whenComplete((stored, error) -> {
            if (error == null) {
                settle(unacked);
            } else if (error instanceof Refusal refusal && refusal.code() == ErrorCode.TOO_LARGE) {
                deadLetter(unacked, refusal);
            } else {
                repeat(() -> send(unacked, retry), error);
            }
        });
    }

    private void deadLetter(UnackedDelivery unacked, Refusal why) {
        if (dropIfRevoked(unacked)) {
            return;
        }
        Letter letter = DeadLetters.failed(
                unacked.delivery(), why, bridge.installation().deadLetterBytes());
        CompletableFuture<?> write = bridge.writer().deadLetter(letter.key(), letter.value(), letter.headers());
        write.whenComplete((stored, error) -> {
            if (error == null) {
                bridge.metrics().deadLetter(why.code());
                settle(unacked);
            } else {
                repeat(() -> deadLetter(unacked, why), error);
            }
        });
    }

    private void settle(UnackedDelivery unacked) {
        unacked.settle();
        pending.decrementAndGet();
    }

    /** The partition's next reader delivers it anyway, and a retry would be a second copy. */
    private boolean dropIfRevoked(UnackedDelivery unacked) {
        if (!unacked.assigned().isRevoked()) {
            return false;
        }
        unacked.drop();
        pending.decrementAndGet();
        return true;
    }

    private void repeat(Runnable write, Throwable error) {
        if (warnings.allows()) {
            LOG.warn("Could not store a retry or a dead letter, and will try again: {}", error.getMessage());
        }
        try {
            timer.schedule(write, REPEAT_MS + ThreadLocalRandom.current().nextLong(REPEAT_MS), TimeUnit.MILLISECONDS);
        } catch (RejectedExecutionException stopped) {
            LOG.debug("The bridge has stopped, so the delivery stays unsettled for the next one");
        }
    }
}
