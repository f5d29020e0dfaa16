package dev.tarry.topics.setup;

import dev.tarry.kafka.HedgedAdmin;
import dev.tarry.kafka.Retention;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.admin.Config;
import org.apache.kafka.clients.admin.ConfigEntry;
import org.apache.kafka.common.config.ConfigResource;
import org.apache.kafka.common.config.TopicConfig;

/** A topic's settings as the broker reports them. One that it leaves out is taken to have Kafka's default. */
public record DescribedTopicConfig(Map<String, String> values) {
    static final int DEFAULT_MAX_BYTES = 1_048_588;

    /** Stands for settings that Tarry may not read. */
    public static final DescribedTopicConfig UNREADABLE = new DescribedTopicConfig(Map.of());

    public static DescribedTopicConfig of(Config config) {
        Map<String, String> values = new HashMap<>();
        for (ConfigEntry entry : config.entries()) {
            if (entry.value() != null) {
                values.put(entry.name(), entry.value());
            }
        }
        return new DescribedTopicConfig(values);
    }

    /** Of one topic or broker. Blocks, and throws Kafka's own exception. */
    public static DescribedTopicConfig read(HedgedAdmin admin, String action, ConfigResource resource) {
        return of(admin.call(
                action,
                client -> client.describeConfigs(List.of(resource)).all().thenApply(all -> all.get(resource))));
    }

    String text(String key) {
        return values.getOrDefault(key, "");
    }

    long number(String key, long fallback) {
        String value = values.get(key);
        return value == null ? fallback : Long.parseLong(value.strip());
    }

    /** A retention, which may be {@link Retention#UNLIMITED_MS}. */
    public long retentionMs(String key, long fallback) {
        String value = values.get(key);
        return value == null ? fallback : Retention.parseMs(value);
    }

    boolean stampsAppendTime() {
        return text(TopicConfig.MESSAGE_TIMESTAMP_TYPE_CONFIG).equals(NewTopicSettings.LOG_APPEND_TIME);
    }

    public int maxBytes() {
        return (int) number(TopicConfig.MAX_MESSAGE_BYTES_CONFIG, DEFAULT_MAX_BYTES);
    }

    public boolean compacts() {
        return text(TopicConfig.CLEANUP_POLICY_CONFIG).contains(TopicConfig.CLEANUP_POLICY_COMPACT);
    }

    boolean deletes() {
        return text(TopicConfig.CLEANUP_POLICY_CONFIG).contains(TopicConfig.CLEANUP_POLICY_DELETE);
    }

    /** How many replicas must be in sync for a write to a partition that has {@code replicas} of them. */
    int neededInSync(int replicas) {
        if (values.isEmpty()) {
            // Tarry may not read them. A majority is the usual choice, and too high a guess delays only this route.
            return replicas / 2 + 1;
        }
        int asked = (int) number(TopicConfig.MIN_IN_SYNC_REPLICAS_CONFIG, 1);
        return capsInSyncAtReplicas() ? Math.min(asked, replicas) : asked;
    }

    /** From 3.9, brokers cap min.insync.replicas at the replica count. They are recognised by a setting new in 3.9. */
    boolean capsInSyncAtReplicas() {
        return values.containsKey(TopicConfig.REMOTE_LOG_COPY_DISABLE_CONFIG);
    }
}
