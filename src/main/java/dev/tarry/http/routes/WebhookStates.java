package dev.tarry.http.routes;

import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.config.Settings;
import dev.tarry.error.Refusal;
import dev.tarry.format.LaterFormatException;
import dev.tarry.format.WebhookReport;
import dev.tarry.kafka.TopicFollower;
import dev.tarry.loop.Job;
import dev.tarry.loop.SupervisedLoop;
import dev.tarry.loop.Supervisor;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.setup.OptionalTopics;
import java.time.Duration;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.jspecify.annotations.Nullable;

/** Follows what the bridges report of their webhooks. A bridge that has stopped reporting is forgotten. */
public final class WebhookStates implements Job, AutoCloseable {
    private static final long PERIOD_NANOS = TimeUnit.SECONDS.toNanos(1);
    private static final long WITHOUT_TOPIC_NANOS = TimeUnit.SECONDS.toNanos(5);
    private static final long VALID_MS =
            WebhookReport.EVERY.multipliedBy(5).dividedBy(2).toMillis();
    private static final int MAX_REPORTS = 50_000;

    private final String topic;
    private final OptionalTopics topics;
    private final TopicFollower reader;
    private final SupervisedLoop loop;
    private final Map<List<Object>, Received> byBridgeAndRoute = new HashMap<>();
    private volatile Map<Route, List<WebhookReport>> byRoute = Map.of();

    private record Received(WebhookReport report, long atMs) {}

    public WebhookStates(Settings settings, TopicNames names, OptionalTopics topics, Supervisor supervisor) {
        this.topics = topics;
        topic = names.webhooks();
        reader = TopicFollower.readingUncommitted(settings, "webhooks", topic);
        loop = supervisor.loop("tarry-webhook-states", this);
    }

    public void start() {
        loop.start();
    }

    /** Why the route's webhook is unavailable on any bridge, or null. For any thread, as the next is. */
    @Nullable
    String problemOf(Route route) {
        return byRoute.getOrDefault(route, List.of()).stream()
                .map(WebhookReport::reason)
                .filter(Objects::nonNull)
                .findFirst()
                .orElse(null);
    }

    /** Adds the field {@code webhook}, if the route has one. */
    void addTo(ObjectNode row, Route route) {
        byRoute.getOrDefault(route, List.of()).stream()
                .max(Comparator.comparingLong(WebhookReport::lastFailureAtMs))
                .ifPresent(latest -> row.putObject("webhook")
                        .put("url", latest.url())
                        .put("state", problemOf(route) == null ? "ok" : "unavailable")
                        .put("last_failure", latest.lastFailure())
                        .put(
                                "last_failure_at",
                                latest.lastFailure() == null ? null : Long.valueOf(latest.lastFailureAtMs())));
    }

    @Override
    public long step() {
        long oldestMs = System.currentTimeMillis() - VALID_MS;
        try {
            TopicDescription found = topics.describe(topic);
            if (found == null) {
                return WITHOUT_TOPIC_NANOS;
            } else if (reader.follow(found.topicId())) {
                reader.seekToTime(oldestMs);
            }
            reader.readToEnd(this::read);
            return PERIOD_NANOS;
        } finally {
            byBridgeAndRoute.values().removeIf(received -> received.atMs() < oldestMs);
            byRoute = byBridgeAndRoute.values().stream()
                    .map(Received::report)
                    .collect(Collectors.groupingBy(WebhookReport::route));
        }
    }

    @Override
    public void finish() {
        reader.close();
    }

    @Override
    public String consequence() {
        return "The state of webhooks is not known";
    }

    @Override
    public Duration maxBackoff() {
        return Duration.ofNanos(WITHOUT_TOPIC_NANOS);
    }

    @Override
    public void close() {
        loop.close();
    }

    private void read(ConsumerRecord<byte[], byte[]> record) {
        try {
            WebhookReport report = WebhookReport.read(Objects.requireNonNullElse(record.value(), new byte[0]));
            if (byBridgeAndRoute.size() < MAX_REPORTS) {
                byBridgeAndRoute.put(
                        List.of(report.bridge(), report.route()), new Received(report, record.timestamp()));
            }
        } catch (Refusal | LaterFormatException notForThisRelease) {
            // The bridge's own health, metrics and log have its state too.
        }
    }
}
