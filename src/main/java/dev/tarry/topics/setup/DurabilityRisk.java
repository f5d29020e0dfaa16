package dev.tarry.topics.setup;

import java.util.Locale;

/** A way in which a topic is set up to lose records that Tarry has accepted. */
enum DurabilityRisk {
    SINGLE_BROKER(
            "This Kafka cluster has one broker, so schedules are only as safe as its disk",
            "That is fine for development; use three brokers in production"),
    REPLICAS(
            "Topics have fewer than 3 replicas, so losing one broker can lose records or stop deliveries",
            "Add replicas with kafka-reassign-partitions.sh, on at least 3 brokers, and do not set Tarry's"
                    + " replication.factor below 3"),
    MIN_INSYNC_REPLICAS(
            "Topics have min.insync.replicas=1, so a write can be acknowledged while only one broker has it",
            "Once they have 3 replicas, " + alter("min.insync.replicas=2")),
    UNCLEAN_ELECTION(
            "Topics allow unclean leader election, which discards acknowledged records",
            "To fix it, " + alter("unclean.leader.election.enable=false")),
    RETENTION_BYTES(
            "Topics have a retention.bytes limit, so Kafka may delete records before they are read",
            "To fix it, " + alter("retention.bytes=-1")),
    RETENTION_TIME(
            "Topics have a shorter retention.ms than Tarry's input.retention, route.retention or"
                    + " dead.letters.retention, so Kafka deletes unread records sooner than that setting says",
            "Lower that setting, or " + alter("retention.ms=MILLISECONDS")),
    COMPACTION(
            "Topics are compacted, so Kafka may drop an unread record when a later one has the same key",
            "To fix it, " + alter("cleanup.policy=delete")),
    CHANGELOG_DELETION(
            "The changelog is subject to retention, which deletes schedules that wait long",
            "To fix it, " + alter("cleanup.policy=compact")),
    CONTROLS_DELETION(
            "The controls topic is subject to retention, so a paused route may start to deliver by itself",
            "To fix it, " + alter("cleanup.policy=compact")),
    TOMBSTONE_RETENTION(
            "The changelog keeps tombstones for less than an hour, so an engine that falls that far behind can miss"
                    + " that a schedule has ended, and must rebuild its state",
            "To fix it, " + alter("delete.retention.ms=172800000"));

    final String danger;
    final String remedy;

    DurabilityRisk(String danger, String remedy) {
        this.danger = danger;
        this.remedy = remedy;
    }

    /** The metric's {@code kind}. */
    String label() {
        return name().toLowerCase(Locale.ROOT).replace('_', '-');
    }

    private static String alter(String setting) {
        return "run for each: kafka-configs.sh --bootstrap-server BROKER --alter --topic TOPIC --add-config " + setting;
    }
}
