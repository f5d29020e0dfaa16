package dev.tarry.faults;

import java.time.Duration;
import java.util.Map;

/** The timeouts of a run. Faults are timed against them, so the engines are always given them as settings. */
enum Timeouts {
    /** Tarry's and Kafka's defaults. */
    DEFAULT(6_000, 10_000, 9_000, 15_000),
    /** Short enough for a run of under a minute to get past them. */
    SHORT(4_000, 5_000, 4_000, 4_000);

    static final Duration HEARTBEAT = Duration.ofMillis(250);

    /** Longer than the 5 s after which the engine's producer sends a request again. */
    static final Duration PAST_REQUEST_TIMEOUT = Duration.ofSeconds(6);

    /** The longest delay that a schedule asks for. */
    final int maxDelayMs;

    private final int sessionMs;
    private final int transactionMs;
    private final int brokerSessionMs;

    Timeouts(int sessionMs, int transactionMs, int brokerSessionMs, int maxDelayMs) {
        this.sessionMs = sessionMs;
        this.transactionMs = transactionMs;
        this.brokerSessionMs = brokerSessionMs;
        this.maxDelayMs = maxDelayMs;
    }

    Duration session() {
        return Duration.ofMillis(sessionMs);
    }

    /** Longer than the session, transaction and broker session timeouts. */
    Duration absence() {
        return Duration.ofMillis(transactionMs * 12L / 10);
    }

    /** How long the next fault waits for a backlog to be delivered. */
    Duration maxCatchUp() {
        return Duration.ofSeconds(this == SHORT ? 1 : 5);
    }

    Map<String, String> engineSettings() {
        return Map.of(
                "kafka.consumer.session.timeout.ms", Integer.toString(sessionMs),
                "kafka.consumer.heartbeat.interval.ms", Long.toString(HEARTBEAT.toMillis()),
                "kafka.producer.transaction.timeout.ms", Integer.toString(transactionMs));
    }

    /** Quotas are averaged over 3 s and not Kafka's 11 s, so that one of a few seconds takes effect. */
    Map<String, String> brokerSettings() {
        return Map.of("broker.session.timeout.ms", Integer.toString(brokerSessionMs), "quota.window.num", "3");
    }
}
