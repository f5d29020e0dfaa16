package dev.tarry.bridge.webhook;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tags;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BooleanSupplier;

/** The meters of one webhook. */
public final class WebhookMetrics {
    final Counter succeeded;
    final Counter failed;
    final Counter droppedEvents;
    final AtomicInteger inFlight = new AtomicInteger();

    public WebhookMetrics(MeterRegistry registry, String label, BooleanSupplier isAvailable) {
        Tags tags = Tags.of("webhook", label);
        succeeded = requests(registry, tags.and("outcome", "success"));
        failed = requests(registry, tags.and("outcome", "failure"));
        droppedEvents = Counter.builder("tarry.webhook.dropped.events")
                .description("Attempts that are missing from the history")
                .tags(tags)
                .register(registry);
        Gauge.builder("tarry.webhook.in.flight", inFlight::get)
                .description("Requests that have no answer yet")
                .tags(tags)
                .register(registry);
        Gauge.builder("tarry.webhook.available", () -> isAvailable.getAsBoolean() ? 1 : 0)
                .description("0 while the endpoint is only being probed")
                .tags(tags)
                .register(registry);
    }

    private static Counter requests(MeterRegistry registry, Tags tags) {
        return Counter.builder("tarry.webhook.requests")
                .description("Requests that have ended")
                .tags(tags)
                .register(registry);
    }
}
