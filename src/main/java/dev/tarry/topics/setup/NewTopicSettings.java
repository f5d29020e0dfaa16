package dev.tarry.topics.setup;

import static org.apache.kafka.common.config.TopicConfig.CLEANUP_POLICY_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.DELETE_RETENTION_MS_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.MAX_COMPACTION_LAG_MS_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.MAX_MESSAGE_BYTES_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.MESSAGE_TIMESTAMP_AFTER_MAX_MS_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.MESSAGE_TIMESTAMP_BEFORE_MAX_MS_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.MESSAGE_TIMESTAMP_TYPE_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.MIN_IN_SYNC_REPLICAS_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.RETENTION_BYTES_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.RETENTION_MS_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.SEGMENT_BYTES_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.SEGMENT_MS_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.UNCLEAN_LEADER_ELECTION_ENABLE_CONFIG;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.config.TeamInput;
import dev.tarry.kafka.KafkaClients;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;

/**
 * The settings with which Tarry creates one topic.
 *
 * @param required the keys without which the topic must not be created. An older or a hosted broker may refuse any
 *     other, and the topic is then created without it
 */
public record NewTopicSettings(String topic, int partitions, Map<String, String> config, Set<String> required) {
    static final String LOG_APPEND_TIME = "LogAppendTime";

    /**
     * How long the changelog keeps the tombstone of a schedule that has ended. Each takes disk for this long, and a
     * full restore reads them all.
     */
    private static final Duration TOMBSTONE_RETENTION = Duration.ofDays(2);

    /** For an installation that has no history yet. A route's can then be this long without the right to alter the topic. */
    static final Duration DEFAULT_EVENT_RETENTION = Duration.ofDays(7);

    private static final String NO_LIMIT = Long.toString(Long.MAX_VALUE);

    static NewTopicSettings input(Settings settings, String topic, int partitions) {
        Map<String, String> config =
                log(LOG_APPEND_TIME, settings.get(SettingKeys.INPUT_RETENTION).toMillis());
        return new NewTopicSettings(topic, partitions, config, Set.of(MESSAGE_TIMESTAMP_TYPE_CONFIG));
    }

    /** One thread reads all team inputs, so more partitions would only spread their senders' writes. */
    static NewTopicSettings teamInput(Settings settings, TeamInput input) {
        return input(settings, input.topic(), Math.min(3, settings.get(SettingKeys.PARTITIONS)));
    }

    static NewTopicSettings internal(Settings settings, String topic, int partitions, long retentionMs) {
        Map<String, String> config = withMaxSize(settings, log(LOG_APPEND_TIME, retentionMs));
        return new NewTopicSettings(topic, partitions, config, Set.of(MESSAGE_TIMESTAMP_TYPE_CONFIG));
    }

    public static NewTopicSettings deadLetters(Settings settings, String topic) {
        long retentionMs = settings.get(SettingKeys.DEAD_LETTERS_RETENTION).toMillis();
        return new NewTopicSettings(topic, 1, withMaxSize(settings, log(LOG_APPEND_TIME, retentionMs)), Set.of());
    }

    public static NewTopicSettings controls(String topic) {
        Map<String, String> config = Map.of(
                CLEANUP_POLICY_CONFIG,
                "compact",
                // A resume is a tombstone, which a follower must not miss.
                DELETE_RETENTION_MS_CONFIG,
                Long.toString(TOMBSTONE_RETENTION.toMillis()),
                SEGMENT_MS_CONFIG,
                Long.toString(Duration.ofDays(1).toMillis()));
        return new NewTopicSettings(topic, 1, config, Set.of(CLEANUP_POLICY_CONFIG));
    }

    /** A follower writes its offsets several times a second, so segments roll often. */
    public static NewTopicSettings standby(String topic) {
        return new NewTopicSettings(
                topic,
                1,
                Map.of(
                        CLEANUP_POLICY_CONFIG,
                        "compact",
                        SEGMENT_MS_CONFIG,
                        Long.toString(Duration.ofMinutes(10).toMillis())),
                Set.of(CLEANUP_POLICY_CONFIG));
    }

    /** For a follower's copy of an input, or of the internal topic. */
    public static NewTopicSettings stagedInput(Settings settings, String topic, int partitions) {
        Map<String, String> config =
                log(LOG_APPEND_TIME, settings.get(SettingKeys.INPUT_RETENTION).toMillis());
        return new NewTopicSettings(topic, partitions, withMaxSize(settings, config), Set.of());
    }

    /** The longest claim, for a rate of one an hour, lasts an hour. */
    static NewTopicSettings rateClaims(String topic) {
        return new NewTopicSettings(
                topic, 1, log(LOG_APPEND_TIME, Duration.ofHours(2).toMillis()), Set.of(MESSAGE_TIMESTAMP_TYPE_CONFIG));
    }

    /** Each report is repeated within a minute. */
    public static NewTopicSettings webhooks(String topic) {
        return new NewTopicSettings(
                topic, 1, log(LOG_APPEND_TIME, Duration.ofHours(2).toMillis()), Set.of());
    }

    static NewTopicSettings replays(Settings settings, String topic) {
        return new NewTopicSettings(
                topic,
                1,
                log(
                        LOG_APPEND_TIME,
                        settings.get(SettingKeys.DEAD_LETTERS_RETENTION).toMillis()),
                Set.of());
    }

    static NewTopicSettings events(String topic, int partitions, long retentionMs) {
        Map<String, String> config = new HashMap<>(log(LOG_APPEND_TIME, retentionMs));
        config.put(SEGMENT_MS_CONFIG, Long.toString(eventSegmentMs(retentionMs)));
        return new NewTopicSettings(topic, partitions, config, Set.of());
    }

    /** Kafka deletes a segment only when its newest record has expired. */
    static long eventSegmentMs(long retentionMs) {
        return Math.max(Duration.ofMinutes(10).toMillis(), retentionMs / 8);
    }

    /** A delivery's timestamp is the engine's time, which the broker must accept however far its own clock differs. */
    public static NewTopicSettings route(Settings settings, String topic, int partitions) {
        long retentionMs = settings.get(SettingKeys.ROUTE_RETENTION).toMillis();
        Map<String, String> config = withMaxSize(settings, log("CreateTime", retentionMs));
        config.put(MESSAGE_TIMESTAMP_AFTER_MAX_MS_CONFIG, NO_LIMIT);
        config.put(MESSAGE_TIMESTAMP_BEFORE_MAX_MS_CONFIG, NO_LIMIT);
        return new NewTopicSettings(topic, partitions, config, Set.of());
    }

    /**
     * Kafka never compacts the active segment, so segments roll often. But compaction costs the broker more than the
     * writes did, so a segment is large enough for some hundred thousand schedules together with their tombstones.
     */
    static NewTopicSettings changelog(Settings settings, String topic, int partitions) {
        Map<String, String> config = Map.of(
                CLEANUP_POLICY_CONFIG, "compact",
                MESSAGE_TIMESTAMP_TYPE_CONFIG, LOG_APPEND_TIME,
                DELETE_RETENTION_MS_CONFIG, Long.toString(TOMBSTONE_RETENTION.toMillis()),
                SEGMENT_BYTES_CONFIG, Integer.toString(Math.max(128 << 20, KafkaClients.largestRecordBytes(settings))),
                SEGMENT_MS_CONFIG, Long.toString(Duration.ofMinutes(10).toMillis()),
                MAX_COMPACTION_LAG_MS_CONFIG, Long.toString(Duration.ofHours(6).toMillis()));
        return new NewTopicSettings(topic, partitions, withMaxSize(settings, config), Set.of(CLEANUP_POLICY_CONFIG));
    }

    /** Every setting, with those that concern replication. The map may be changed. */
    SortedMap<String, String> configFor(int replicas) {
        SortedMap<String, String> all = new TreeMap<>(config);
        all.put(MIN_IN_SYNC_REPLICAS_CONFIG, Integer.toString(replicas >= 3 ? 2 : 1));
        all.put(UNCLEAN_LEADER_ELECTION_ENABLE_CONFIG, "false");
        return all;
    }

    private static Map<String, String> log(String timestamps, long retentionMs) {
        return Map.of(
                CLEANUP_POLICY_CONFIG,
                "delete",
                MESSAGE_TIMESTAMP_TYPE_CONFIG,
                timestamps,
                RETENTION_MS_CONFIG,
                Long.toString(retentionMs),
                RETENTION_BYTES_CONFIG,
                "-1");
    }

    private static Map<String, String> withMaxSize(Settings settings, Map<String, String> config) {
        Map<String, String> sized = new HashMap<>(config);
        sized.put(MAX_MESSAGE_BYTES_CONFIG, Integer.toString(KafkaClients.largestRecordBytes(settings)));
        return sized;
    }
}
