package dev.tarry.topics;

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

import dev.tarry.config.Keys;
import dev.tarry.config.Settings;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.common.errors.InvalidConfigurationException;
import org.apache.kafka.common.errors.PolicyViolationException;

/**
 * How Tarry creates one topic.
 *
 * @param needed what the guarantees rest on
 * @param wanted what an older or a hosted broker may refuse; the topic is then made without
 */
record TopicSpec(String topic, int partitions, Map<String, String> needed, Map<String, String> wanted) {
    static final String LOG_APPEND_TIME = "LogAppendTime";

    /**
     * How long the changelog remembers that a schedule ended. Local state half this old is discarded. Each ended
     * schedule takes disk for this long, and a full rebuild reads them all.
     */
    static final Duration TOMBSTONE_LIFE = Duration.ofDays(2);

    private static final String NO_LIMIT = Long.toString(Long.MAX_VALUE);

    static TopicSpec input(Settings settings, String topic, int partitions) {
        return new TopicSpec(
                topic,
                partitions,
                log(LOG_APPEND_TIME, settings.get(Keys.INPUT_RETENTION).toMillis()),
                keepAll());
    }

    static TopicSpec internal(Settings settings, String topic, int partitions, long retentionMs) {
        return new TopicSpec(topic, partitions, sized(settings, log(LOG_APPEND_TIME, retentionMs)), keepAll());
    }

    static TopicSpec deadLetters(Settings settings, String topic) {
        long retentionMs = settings.get(Keys.DEAD_LETTERS_RETENTION).toMillis();
        return new TopicSpec(topic, 1, sized(settings, log(LOG_APPEND_TIME, retentionMs)), keepAll());
    }

    /** A delivery bears the engine's time, which the broker must take however far its own clock differs. */
    static TopicSpec route(Settings settings, String topic, int partitions) {
        long retentionMs = settings.get(Keys.ROUTE_RETENTION).toMillis();
        return new TopicSpec(
                topic,
                partitions,
                sized(settings, log("CreateTime", retentionMs)),
                Map.of(
                        MESSAGE_TIMESTAMP_AFTER_MAX_MS_CONFIG,
                        NO_LIMIT,
                        MESSAGE_TIMESTAMP_BEFORE_MAX_MS_CONFIG,
                        NO_LIMIT));
    }

    /**
     * The cleaner never touches the segment being written, so segments are small and are closed often. But a pass costs
     * the broker more than the writes did, so one holds a burst of some hundred thousand schedules and their tombstones.
     */
    static TopicSpec changelog(Settings settings, String topic, int partitions) {
        Map<String, String> needed = Map.of(
                CLEANUP_POLICY_CONFIG,
                "compact",
                MESSAGE_TIMESTAMP_TYPE_CONFIG,
                LOG_APPEND_TIME,
                DELETE_RETENTION_MS_CONFIG,
                Long.toString(TOMBSTONE_LIFE.toMillis()));
        Map<String, String> wanted = Map.of(
                SEGMENT_BYTES_CONFIG, Integer.toString(Math.max(128 << 20, KafkaClients.largestRecordBytes(settings))),
                SEGMENT_MS_CONFIG, Long.toString(Duration.ofMinutes(10).toMillis()),
                MAX_COMPACTION_LAG_MS_CONFIG, Long.toString(Duration.ofHours(6).toMillis()),
                UNCLEAN_LEADER_ELECTION_ENABLE_CONFIG, "false");
        return new TopicSpec(topic, partitions, sized(settings, needed), wanted);
    }

    /** Whether creating it again with only what is needed might succeed. */
    static boolean isRefusedConfig(Throwable error) {
        return error.getClass() == InvalidConfigurationException.class || error instanceof PolicyViolationException;
    }

    NewTopic newTopic(int replicas, boolean onlyNeeded) {
        Map<String, String> config = new HashMap<>(needed);
        if (!onlyNeeded) {
            config.putAll(wanted);
            config.put(MIN_IN_SYNC_REPLICAS_CONFIG, Integer.toString(replicas >= 3 ? 2 : 1));
        }
        return new NewTopic(topic, partitions, (short) replicas).configs(config);
    }

    private static Map<String, String> log(String timestamps, long retentionMs) {
        return Map.of(
                CLEANUP_POLICY_CONFIG,
                "delete",
                MESSAGE_TIMESTAMP_TYPE_CONFIG,
                timestamps,
                RETENTION_MS_CONFIG,
                Long.toString(retentionMs));
    }

    private static Map<String, String> keepAll() {
        return Map.of(RETENTION_BYTES_CONFIG, "-1", UNCLEAN_LEADER_ELECTION_ENABLE_CONFIG, "false");
    }

    private static Map<String, String> sized(Settings settings, Map<String, String> config) {
        Map<String, String> sized = new HashMap<>(config);
        sized.put(MAX_MESSAGE_BYTES_CONFIG, Integer.toString(KafkaClients.largestRecordBytes(settings)));
        return sized;
    }
}
