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
import java.util.Map;
import java.util.Set;
import java.util.SortedSet;
import java.util.TreeSet;

/** Finds the durability risks of an installation's own topics, and of the coordinators' topics if Tarry may see them. */
record DurabilityCheck(Settings settings, TopicNames names, TopicAdmin cluster) {
    static final String OFFSETS_TOPIC = "__consumer_offsets";
    static final String TRANSACTIONS_TOPIC = "__transaction_state";

    private static final long MIN_TOMBSTONE_MS = Duration.ofHours(1).toMillis();
    private static final int TOPICS_PER_CALL = 500;

    /** The topics that have each risk. It blocks. */
    Map<DurabilityRisk, SortedSet<String>> run() {
        List<String> topics = new ArrayList<>(List.of(OFFSETS_TOPIC, TRANSACTIONS_TOPIC));
        cluster.topicNames().stream().filter(names::isOwn).forEach(topics::add);
        Map<DurabilityRisk, SortedSet<String>> found = new EnumMap<>(DurabilityRisk.class);
        boolean anyReplicated = false;
        for (int from = 0; from < topics.size(); from += TOPICS_PER_CALL) {
            List<String> batch = topics.subList(from, Math.min(topics.size(), from + TOPICS_PER_CALL));
            for (DescribedTopic topic : cluster.findPermitted(batch).values()) {
                anyReplicated |= topic.replicas() > 1;
                for (DurabilityRisk risk : risksOf(topic)) {
                    found.computeIfAbsent(risk, key -> new TreeSet<>()).add(topic.name());
                }
            }
        }
        if (!anyReplicated && cluster.brokers().size() == 1) {
            SortedSet<String> unreplicated = found.remove(DurabilityRisk.REPLICAS);
            if (unreplicated != null) {
                found.put(DurabilityRisk.SINGLE_BROKER, unreplicated);
            }
        }
        return found;
    }

    private Set<DurabilityRisk> risksOf(DescribedTopic topic) {
        DescribedTopicConfig config = topic.settings();
        Set<DurabilityRisk> found = EnumSet.noneOf(DurabilityRisk.class);
        if (topic.replicas() < TopicCreator.SAFE_REPLICAS) {
            found.add(DurabilityRisk.REPLICAS);
        }
        // A hosted cluster may hide a setting, which is then not reported.
        if (topic.replicas() > 1 && config.number(MIN_IN_SYNC_REPLICAS_CONFIG, 2) < 2) {
            found.add(DurabilityRisk.MIN_INSYNC_REPLICAS);
        }
        if (topic.replicas() > 1 && Boolean.parseBoolean(config.text(UNCLEAN_LEADER_ELECTION_ENABLE_CONFIG))) {
            found.add(DurabilityRisk.UNCLEAN_ELECTION);
        }
        if (topic.name().equals(names.changelog())) {
            if (config.deletes()) {
                found.add(DurabilityRisk.CHANGELOG_DELETION);
            }
            if (config.retentionMs(DELETE_RETENTION_MS_CONFIG, MIN_TOMBSTONE_MS) < MIN_TOMBSTONE_MS) {
                found.add(DurabilityRisk.TOMBSTONE_RETENTION);
            }
        } else if (topic.name().equals(names.controls())) {
            if (config.deletes()) {
                found.add(DurabilityRisk.CONTROLS_DELETION);
            }
        } else if (names.isOwn(topic.name()) && !names.optional().contains(topic.name())) {
            long retentionMs = config.retentionMs(RETENTION_MS_CONFIG, Retention.UNLIMITED_MS);
            if (config.compacts()) {
                found.add(DurabilityRisk.COMPACTION);
            }
            if (config.deletes() && config.number(RETENTION_BYTES_CONFIG, -1) >= 0) {
                found.add(DurabilityRisk.RETENTION_BYTES);
            }
            if (config.deletes()
                    && retentionMs < promisedRetention(topic.name()).toMillis()) {
                found.add(DurabilityRisk.RETENTION_TIME);
            }
        }
        return found;
    }

    private Duration promisedRetention(String topic) {
        if (topic.equals(names.schedules()) || topic.equals(names.internal())) {
            return settings.get(SettingKeys.INPUT_RETENTION);
        }
        return settings.get(
                topic.equals(names.deadLetters()) ? SettingKeys.DEAD_LETTERS_RETENTION : SettingKeys.ROUTE_RETENTION);
    }
}
