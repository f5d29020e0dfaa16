package dev.tarry.bridge.webhook;

import dev.tarry.format.WebhookReport;
import dev.tarry.kafka.KafkaErrors;
import dev.tarry.loop.Job;
import dev.tarry.topics.setup.NewTopicSettings;
import dev.tarry.topics.setup.OnDemandAdmin;
import dev.tarry.topics.writer.CommandWriter;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;

/** Tells the engines how each webhook is doing, for the API and the console: at each change, and now and then. */
final class WebhookReporter implements Job {
    private static final long PERIOD_NANOS = TimeUnit.SECONDS.toNanos(1);

    private final String bridgeId;
    private final String topic;
    private final List<WebhookSubscriber> subscribers;
    private final OnDemandAdmin admin;
    private final CommandWriter writer;
    private final Set<WebhookReport> written = new HashSet<>();
    private long repeatAtNanos = System.nanoTime();

    WebhookReporter(
            String bridgeId,
            String topic,
            List<WebhookSubscriber> subscribers,
            OnDemandAdmin admin,
            CommandWriter writer) {
        this.bridgeId = bridgeId;
        this.topic = topic;
        this.subscribers = subscribers;
        this.admin = admin;
        this.writer = writer;
    }

    @Override
    public long step() {
        if (System.nanoTime() - repeatAtNanos >= 0) {
            admin.ensure(NewTopicSettings.webhooks(topic));
            written.clear();
            repeatAtNanos = System.nanoTime() + WebhookReport.EVERY.toNanos();
        }
        List<WebhookReport> reports = subscribers.stream()
                .map(subscriber -> subscriber.report(bridgeId))
                .toList();
        reports.stream()
                .filter(report -> !written.contains(report))
                .map(report -> writer.append(topic, null, report.bytes()))
                .toList()
                .forEach(KafkaErrors::await);
        written.clear();
        written.addAll(reports);
        return PERIOD_NANOS;
    }

    @Override
    public String consequence() {
        return "The API and the console do not show the state of webhooks, because " + topic + " cannot be written";
    }

    @Override
    public Duration maxBackoff() {
        return WebhookReport.EVERY;
    }
}
