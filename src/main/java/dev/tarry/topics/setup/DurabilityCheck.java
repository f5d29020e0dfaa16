package dev.tarry.topics.setup;

import static org.apache.kafka.common.config.TopicConfig.DELETE_RETENTION_MS_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.MIN_IN_SYNC_REPLICAS_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.RETENTION_BYTES_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.RETENTION_MS_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.UNCLEAN_LEADER_ELECTION_ENABLE_CONFIG;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.kafka.Retention;
import dev.tarry.topics.TopicNames;
import java.time.Duration;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.SortedSet;
import java.util.TreeSet;

/** Finds the durability risks of an installation's own topics and team inputs, and of the coordinators' topics if Tarry may see them. */
record DurabilityCheck(Settings settings, TopicNames names, TopicAdmin cluster) {
    static final String OFFSETS_TOPIC = "__consumer_offsets";
    static final String TRANSACTIONS_TOPIC = "__transaction_state";

    private static final long MIN_TOMBSTONE_MS = Duration.ofHours(1).toMillis();
    private static final int TOPICS_PER_CALL = 500;

    /** The topics that have each risk. It blocks. */
    Map<Risk, SortedSet<String>> run() {
        List<String> topics = new ArrayList<>(List.of(OFFSETS_TOPIC, TRANSACTIONS_TOPIC));
        cluster.topicNames().stream()
                .filter(topic -> names.isOwn(topic) || isTeamInput(topic))
                .forEach(topics::add);
        Map<Risk, SortedSet<String>> found = new EnumMap<>(Risk.class);
        boolean anyReplicated = false;
        for (int from = 0; from < topics.size(); from += TOPICS_PER_CALL) {
            List<String> batch = topics.subList(from, Math.min(topics.size(), from + TOPICS_PER_CALL));
            for (DescribedTopic topic : cluster.findPermitted(batch).values()) {
                anyReplicated |= topic.replicas() > 1;
                for (Risk risk : risksOf(topic)) {
                    found.computeIfAbsent(risk, key -> new TreeSet<>()).add(topic.name());
                }
            }
        }
        if (!anyReplicated && cluster.brokers().size() == 1) {
            SortedSet<String> unreplicated = found.remove(Risk.REPLICAS);
            if (unreplicated != null) {
                found.put(Risk.SINGLE_BROKER, unreplicated);
            }
        }
        return found;
    }

    private Set<Risk> risksOf(DescribedTopic topic) {
        DescribedTopicConfig config = topic.settings();
        Set<Risk> found = EnumSet.noneOf(Risk.class);
        if (topic.replicas() < TopicCreator.SAFE_REPLICAS) {
            found.add(Risk.REPLICAS);
        }
        // A hosted cluster may hide a setting, which is then not reported.
        if (topic.replicas() > 1 && config.number(MIN_IN_SYNC_REPLICAS_CONFIG, 2) < 2) {
            found.add(Risk.MIN_INSYNC_REPLICAS);
        }
        if (topic.replicas() > 1 && Boolean.parseBoolean(config.text(UNCLEAN_LEADER_ELECTION_ENABLE_CONFIG))) {
            found.add(Risk.UNCLEAN_ELECTION);
        }
        if (topic.name().equals(names.changelog())) {
            if (config.deletes()) {
                found.add(Risk.CHANGELOG_DELETION);
            }
            if (config.retentionMs(DELETE_RETENTION_MS_CONFIG, MIN_TOMBSTONE_MS) < MIN_TOMBSTONE_MS) {
                found.add(Risk.TOMBSTONE_RETENTION);
            }
        } else if (topic.name().equals(names.controls())) {
            if (config.deletes()) {
                found.add(Risk.CONTROLS_DELETION);
            }
        } else if (holdsAcceptedRecords(topic.name())) {
            long retentionMs = config.retentionMs(RETENTION_MS_CONFIG, Retention.UNLIMITED_MS);
            if (config.compacts()) {
                found.add(Risk.COMPACTION);
            }
            if (config.deletes() && config.number(RETENTION_BYTES_CONFIG, -1) >= 0) {
                found.add(Risk.RETENTION_BYTES);
            }
            if (config.deletes()
                    && retentionMs < promisedRetention(topic.name()).toMillis()) {
                found.add(Risk.RETENTION_TIME);
            }
        }
        return found;
    }

    private boolean holdsAcceptedRecords(String topic) {
        return isTeamInput(topic)
                || (names.isOwn(topic) && !names.optional().contains(topic) && !topic.equals(names.standby()));
    }

    private boolean isTeamInput(String topic) {
        return settings.inputs().stream().anyMatch(input -> input.topic().equals(topic));
    }

    private Duration promisedRetention(String topic) {
        if (isTeamInput(topic) || topic.equals(names.schedules()) || topic.equals(names.internal())) {
            return settings.get(SettingKeys.INPUT_RETENTION);
        }
        return settings.get(
                topic.equals(names.deadLetters()) ? SettingKeys.DEAD_LETTERS_RETENTION : SettingKeys.ROUTE_RETENTION);
    }

    /** A way in which a topic is set up to lose records that Tarry has accepted. */
    enum Risk {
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

        Risk(String danger, String remedy) {
            this.danger = danger;
            this.remedy = remedy;
        }

        /** The metric's {@code kind}. */
        String label() {
            return name().toLowerCase(Locale.ROOT).replace('_', '-');
        }

        private static String alter(String setting) {
            return "run for each: kafka-configs.sh --bootstrap-server BROKER --alter --topic TOPIC --add-config "
                    + setting;
        }
    }
}
