package dev.tarry.bridge.kafka;

import dev.tarry.bridge.common.BridgeMetrics;
import dev.tarry.bridge.common.ByteBudget;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.format.DeadLetterRecords;
import dev.tarry.format.InternalCommand;
import dev.tarry.format.RecordParts;
import dev.tarry.loop.LogRateLimiter;
import dev.tarry.schedule.Delivery;
import dev.tarry.topics.writer.CommandWriter;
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
 * delivery is settled only once Kafka has that record, and until then the write is repeated. Safe for any thread.
 */
@SuppressWarnings("FutureReturnValueIgnored") // Each outcome is handled where the write is made.
public final class RetryPublisher {
    private static final Logger LOG = LoggerFactory.getLogger(RetryPublisher.class);
    private static final int MAX_PENDING = 8192;
    private static final long REPEAT_MS = 500;
    private static final long CROWDED_WAIT_MS = 50;

    private final CommandWriter writer;
    private final int deadLetterBytes;
    private final ByteBudget budget;
    private final BridgeMetrics metrics;
    private final ScheduledExecutorService timer;
    private final long retryDelayMs;
    private final Optional<Integer> maxAttempts;
    private final AtomicInteger pending = new AtomicInteger();
    private final LogRateLimiter warnings = new LogRateLimiter();

    public RetryPublisher(
            Settings settings,
            CommandWriter writer,
            int deadLetterBytes,
            ByteBudget budget,
            BridgeMetrics metrics,
            ScheduledExecutorService timer) {
        this.writer = writer;
        this.deadLetterBytes = deadLetterBytes;
        this.budget = budget;
        this.metrics = metrics;
        this.timer = timer;
        retryDelayMs = settings.get(SettingKeys.BRIDGE_RETRY_DELAY_MS);
        maxAttempts = settings.get(SettingKeys.BRIDGE_MAX_ATTEMPTS);
    }

    /** An attempt has failed. With no {@code delayMs}, the next comes after the retry delay. */
    public void retry(ConsumedDelivery unacked, @Nullable Long delayMs) {
        Delivery failed = unacked.delivery();
        if (maxAttempts.isPresent() && failed.attempt() >= maxAttempts.get()) {
            giveUp(
                    unacked,
                    new Refusal(
                            ErrorCode.TOO_MANY_ATTEMPTS,
                            "no TCP client acknowledged it in " + failed.attempt()
                                    + " attempts (bridge.max.attempts); fix the client, then replay it"));
        } else {
            retryAfter(unacked, delayMs != null ? delayMs : retryDelayMs);
        }
    }

    /** The same, for a caller that limits the attempts itself. */
    public void retryAfter(ConsumedDelivery unacked, long delayMs) {
        pending.incrementAndGet();
        Delivery failed = unacked.delivery();
        Delivery next = new Delivery(
                failed.route(),
                failed.id(),
                failed.message(),
                failed.dueAtMs(),
                failed.occurrence(),
                failed.attempt() + 1);
        send(unacked, new InternalCommand.Retry(next, delayMs));
    }

    /** It comes again as the same attempt, after the retry delay or {@code minDelayMs}, whichever is longer. */
    public void postpone(ConsumedDelivery unacked, long minDelayMs) {
        pending.incrementAndGet();
        send(unacked, new InternalCommand.Retry(unacked.delivery(), Math.max(minDelayMs, retryDelayMs)));
    }

    /** Makes a dead letter of a delivery for a connection that has ended. */
    public void orphan(ConsumedDelivery unacked) {
        giveUp(
                unacked,
                new Refusal(
                        ErrorCode.ROUTE_UNAVAILABLE,
                        "the TCP connection that scheduled it without a route has ended; name a route_key for"
                                + " deliveries that must outlive a connection"));
    }

    /** Makes it a dead letter. */
    public void giveUp(ConsumedDelivery unacked, Refusal why) {
        giveUp(unacked, why, () -> {});
    }

    /** @param onStored runs on any thread, and never if the partition is revoked first */
    public void giveUp(ConsumedDelivery unacked, Refusal why, Runnable onStored) {
        pending.incrementAndGet();
        deadLetter(unacked, why, onStored);
    }

    public boolean isIdle() {
        return pending.get() == 0;
    }

    /** Whether a caller that has thousands to give up on may go on. It leaves most of the room to the others. */
    public boolean hasRoomForBulk() {
        return pending.get() < MAX_PENDING / 8 && !writer.isCrowded();
    }

    /** When this is true, callers that can wait should stop submitting deliveries. */
    boolean isCrowded() {
        return pending.get() >= MAX_PENDING || (!isIdle() && budget.isTight());
    }

    private void send(ConsumedDelivery unacked, InternalCommand.Retry retry) {
        if (dropIfRevoked(unacked) || deferIfCrowded(() -> send(unacked, retry))) {
            return;
        }
        writer.send(unacked.delivery().id(), retry).whenComplete((stored, error) -> {
            if (error == null) {
                settle(unacked);
            } else if (error instanceof Refusal refusal && refusal.code() == ErrorCode.TOO_LARGE) {
                deadLetter(unacked, refusal, () -> {});
            } else {
                repeat(() -> send(unacked, retry), error);
            }
        });
    }

    private void deadLetter(ConsumedDelivery unacked, Refusal why, Runnable onStored) {
        if (dropIfRevoked(unacked) || deferIfCrowded(() -> deadLetter(unacked, why, onStored))) {
            return;
        }
        RecordParts letter = DeadLetterRecords.failed(unacked.delivery(), why, deadLetterBytes);
        CompletableFuture<?> write = writer.deadLetter(letter.key(), letter.value(), letter.headers());
        write.whenComplete((stored, error) -> {
            if (error == null) {
                metrics.deadLetter(unacked.delivery().route(), why.code());
                settle(unacked);
                onStored.run();
            } else {
                repeat(() -> deadLetter(unacked, why, onStored), error);
            }
        });
    }

    private void settle(ConsumedDelivery unacked) {
        unacked.settle();
        pending.decrementAndGet();
    }

    /** The partition's next reader delivers it anyway, and a retry would be a second copy. */
    private boolean dropIfRevoked(ConsumedDelivery unacked) {
        if (!unacked.assigned().isRevoked()) {
            return false;
        }
        unacked.drop();
        pending.decrementAndGet();
        return true;
    }

    /** Keeps the second half of the writer's budget for clients' schedules and cancels. */
    private boolean deferIfCrowded(Runnable write) {
        if (!writer.isCrowded()) {
            return false;
        }
        later(write, CROWDED_WAIT_MS);
        return true;
    }

    private void repeat(Runnable write, Throwable error) {
        if (warnings.allows()) {
            LOG.warn("Could not store a retry or a dead letter, and will try again: {}", error.getMessage());
        }
        later(write, REPEAT_MS);
    }

    private void later(Runnable write, long delayMs) {
        try {
            timer.schedule(write, delayMs + ThreadLocalRandom.current().nextLong(delayMs), TimeUnit.MILLISECONDS);
        } catch (RejectedExecutionException stopped) {
            LOG.debug("The bridge has stopped, so the delivery stays unsettled for the next one");
        }
    }
}
