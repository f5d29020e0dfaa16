package dev.tarry.bridge.webhook;

import dev.tarry.bridge.dispatch.Subscriber;
import dev.tarry.bridge.kafka.ConsumedDelivery;
import dev.tarry.bridge.kafka.PrefetchBuffer;
import dev.tarry.config.FileDescriptorBudget;
import dev.tarry.config.Webhook;
import dev.tarry.controls.ControlsFollower;
import dev.tarry.controls.RouteControl;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.format.HistoryEvent;
import dev.tarry.format.WebhookReport;
import dev.tarry.loop.LogRateLimiter;
import dev.tarry.loop.MonotonicClock;
import dev.tarry.schedule.Delivery;
import dev.tarry.topics.TopicState;
import io.micrometer.core.instrument.MeterRegistry;
import java.time.Duration;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Takes one route's deliveries for its webhook, and turns each answer into a settlement, a retry or a dead letter. What it cannot send yet
 * stays on the route's topic. For the bridge's event loop only, except {@link #report}.
 */
final class WebhookSubscriber implements Subscriber {
    private static final Logger LOG = LoggerFactory.getLogger(WebhookSubscriber.class);

    final Webhook webhook;

    private final BridgeServices bridge;
    private final ControlsFollower controls;
    private final Poster poster;
    private final FileDescriptorBudget.Port sockets;
    private final long maxAgeMs;
    private final EndpointHealth health = new EndpointHealth();
    private final RatePacer pacer = new RatePacer();
    private final LogRateLimiter failureLog = new LogRateLimiter();
    private final WebhookMetrics metrics;
    private long inFlightBytes;
    private volatile Failure lastFailure = new Failure(null, 0);

    /** It never blocks, and calls back on the bridge's event loop. */
    interface Poster {
        void post(
                Delivery delivery,
                java.util.function.Consumer<Answer> onAnswer,
                java.util.function.Consumer<Refusal> onRefusal);
    }

    private record Failure(@Nullable String text, long atMs) {}

    /** @param retention of the route's topic */
    WebhookSubscriber(
            Webhook webhook,
            BridgeServices bridge,
            ControlsFollower controls,
            Poster poster,
            FileDescriptorBudget.Port sockets,
            Duration retention,
            MeterRegistry registry) {
        this.webhook = webhook;
        this.bridge = bridge;
        this.controls = controls;
        this.poster = poster;
        this.sockets = sockets;
        maxAgeMs = retention.toMillis() / 10 * 9;
        metrics = new WebhookMetrics(registry, webhook.label(), () -> health.reason() == null);
    }

    WebhookReport report(String bridgeId) {
        String reason = health.reason();
        Failure last = lastFailure;
        return new WebhookReport(
                bridgeId,
                webhook.route(),
                webhook.shownUrl(),
                reason == null
                        ? null
                        : webhook + " is unavailable, because " + reason
                                + ". Its deliveries wait until it answers a probe with 2xx",
                last.text(),
                last.atMs());
    }

    void tick() {
        if (controls.hasHistory(webhook.route())) {
            // Asking keeps the topic's state known.
            bridge.routes().eventsState();
        }
        if (isEmpty() && mayPost()) {
            health.forgetIfIdle(MonotonicClock.nowMs());
        }
    }

    @Override
    public boolean hasRoom() {
        return controls.isKnown()
                && metrics.inFlight.get() < sockets.connections()
                && (isEmpty() || inFlightBytes < bridge.budget().free() / 4)
                && mayPost();
    }

    @Override
    public void expireFrom(PrefetchBuffer buffer) {
        while (bridge.retries().hasRoomForBulk()) {
            ConsumedDelivery unacked = buffer.pollTooOld();
            if (unacked == null) {
                return;
            }
            expire(unacked);
        }
    }

    @Override
    public Optional<Duration> maxAge() {
        return Optional.of(Duration.ofMillis(maxAgeMs));
    }

    @Override
    public void deliver(ConsumedDelivery unacked, String receipt, long nowMs) {
        if (isTooOld(unacked.timestampMs()) && bridge.retries().hasRoomForBulk()) {
            expire(unacked);
            return;
        }
        pacer.sent(controls.of(webhook.route()).rate(), nowMs);
        metrics.inFlight.incrementAndGet();
        inFlightBytes += unacked.bytes();
        boolean isProbe = health.reason() != null;
        poster.post(
                unacked.delivery(),
                answer -> end(unacked, () -> answered(unacked, isProbe, answer)),
                refusal -> end(unacked, () -> giveUp(unacked, refusal)));
    }

    @Override
    public boolean isEmpty() {
        return metrics.inFlight.get() == 0;
    }

    @Override
    public boolean isSilent() {
        return health.reason() != null || controls.of(webhook.route()).paused();
    }

    /** Waiting for the route's rate does not make a webhook unresponsive. */
    @Override
    public boolean isUnresponsive() {
        return isSilent() || !controls.isKnown();
    }

    @Override
    public boolean isTcpClient() {
        return false;
    }

    private boolean mayPost() {
        RouteControl control = controls.of(webhook.route());
        long nowMs = MonotonicClock.nowMs();
        return !control.paused()
                && pacer.allows(control.rate(), nowMs)
                && (health.reason() == null || (isEmpty() && health.isProbeDue(nowMs)));
    }

    private void end(ConsumedDelivery unacked, Runnable outcome) {
        inFlightBytes -= unacked.bytes();
        outcome.run();
        metrics.inFlight.decrementAndGet();
        bridge.balancer().refill(this);
    }

    private void answered(ConsumedDelivery unacked, boolean isProbe, Answer answer) {
        Delivery delivery = unacked.delivery();
        record(HistoryEvent.attempted(delivery, answer.status(), answer.failure(), System.currentTimeMillis()));
        boolean wasAvailable = health.reason() == null;
        if (answer.failure() == null) {
            metrics.succeeded.increment();
            health.succeeded();
            unacked.settle();
            if (!wasAvailable) {
                LOG.info("The webhook {} is available again.", webhook.label());
            }
            return;
        }
        metrics.failed.increment();
        lastFailure = new Failure(answer.failure(), System.currentTimeMillis());
        health.failed(delivery, answer, MonotonicClock.nowMs());
        if (wasAvailable) {
            // Also if this failure makes it unavailable, or a delivery that alone gets a 410 would come again for ever.
            retry(unacked, answer);
            if (health.reason() != null) {
                LOG.warn(
                        "The webhook {} is unavailable, because {}. Its deliveries wait until it answers a probe with 2xx. Check {}.",
                        webhook.label(),
                        health.reason(),
                        webhook.shownUrl());
            }
        } else if (isProbe && isTooOld(delivery.dueAtMs())) {
            // Postponing writes a new record, so the record's own age would never end it.
            expire(unacked);
        } else {
            // It goes behind what waits, so that the next probe has another delivery.
            bridge.retries().postpone(unacked, answer.retryAfterMs());
        }
    }

    private boolean isTooOld(long timeMs) {
        return timeMs < System.currentTimeMillis() - maxAgeMs;
    }

    private void expire(ConsumedDelivery unacked) {
        String why = Objects.requireNonNullElse(
                health.reason(), "the route was paused or behind its rate, the endpoint too slow, or no bridge ran");
        giveUp(
                unacked,
                new Refusal(
                        ErrorCode.ROUTE_UNAVAILABLE,
                        "it waited for " + webhook + " for most of route.retention, because " + why
                                + "; mend that, then replay it"));
    }

    private void retry(ConsumedDelivery unacked, Answer answer) {
        int attempt = unacked.delivery().attempt();
        if (failureLog.allows()) {
            LOG.warn(
                    "Attempt {} of a delivery to {} has failed: {}. tarry_webhook_requests_total counts them all.",
                    attempt,
                    webhook,
                    answer.failure());
        }
        if (attempt > webhook.retryWaits().size()) {
            giveUp(
                    unacked,
                    new Refusal(
                            ErrorCode.TOO_MANY_ATTEMPTS,
                            webhook + " did not take it in " + attempt + " attempt(s), the last with: "
                                    + answer.failure() + "; fix the endpoint, then replay it"));
            return;
        }
        long waitMs = webhook.retryWaits().get(attempt - 1).toMillis();
        long jitterMs = ThreadLocalRandom.current().nextLong(waitMs / 10 + 1);
        bridge.retries().retryAfter(unacked, Math.max(waitMs + jitterMs, answer.retryAfterMs()));
    }

    private void giveUp(ConsumedDelivery unacked, Refusal why) {
        Delivery delivery = unacked.delivery();
        HistoryEvent event = HistoryEvent.deadLettered(
                delivery.route(), delivery.id(), delivery.dueAtMs(), why.code(), System.currentTimeMillis());
        bridge.retries().giveUp(unacked, why, () -> bridge.loop().execute(() -> record(event)));
    }

    /** History must not hold up deliveries, so an event that cannot be written at once is dropped and counted. */
    @SuppressWarnings("FutureReturnValueIgnored") // The callback only counts.
    private void record(HistoryEvent event) {
        if (!controls.hasHistory(webhook.route())) {
            return;
        } else if (bridge.writer().isCrowded() || !(bridge.routes().eventsState() instanceof TopicState.Ready)) {
            metrics.droppedEvents.increment();
            return;
        }
        bridge.writer()
                .writeEvent(event)
                .whenComplete((stored, error) -> metrics.droppedEvents.increment(error == null ? 0 : 1));
    }
}
