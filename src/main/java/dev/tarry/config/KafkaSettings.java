package dev.tarry.config;

import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;

/** Which {@code kafka.*} settings may be passed on. Their values can be secrets, so no message repeats one. */
final class KafkaSettings {
    static final String PREFIX = "kafka.";

    /** Keys that may only be set to the value that Tarry uses. The first value is the usual spelling. */
    static final Map<String, List<String>> FIXED = Map.of(
            "processing.guarantee", List.of("exactly_once_v2"),
            "acks", List.of("all", "-1"),
            "isolation.level", List.of("read_committed"),
            "enable.idempotence", List.of("true"),
            "enable.auto.commit", List.of("false"),
            "auto.offset.reset", List.of("earliest"),
            "allow.auto.create.topics", List.of("false"),
            "group.protocol", List.of("classic"),
            "enable.transactional.statestores", List.of("true"),
            "partitioner.ignore.keys", List.of("false"));

    /** Keys that Tarry derives from one of its own settings. */
    static final Map<String, Setting<?>> REPLACED = Map.of(
            "application.id", SettingKeys.NAME,
            "group.id", SettingKeys.NAME,
            "transactional.id", SettingKeys.NAME,
            "application.server", SettingKeys.HTTP_ADVERTISED,
            "state.dir", SettingKeys.DATA_DIR,
            "replication.factor", SettingKeys.REPLICATION_FACTOR);

    /** Keys that are refused with any value. */
    static final Set<String> RESERVED = Set.of(
            "deserialization.exception.handler",
            "default.deserialization.exception.handler",
            "production.exception.handler",
            "default.production.exception.handler",
            "processing.exception.handler",
            "errors.dead.letter.queue.topic.name",
            "default.timestamp.extractor",
            "default.client.supplier",
            "default.interactive.query.isolation.level",
            "partitioner.class",
            "key.serializer",
            "value.serializer",
            "key.deserializer",
            "value.deserializer",
            "state.cleanup.dir.max.age.ms",
            "topic.cleanup.policy",
            "topic.delete.retention.ms",
            "topic.unclean.leader.election.enable");

    private static final Pattern CLIENT_PREFIX =
            Pattern.compile("^((main\\.|restore\\.|global\\.)?consumer|producer|admin)\\.");

    private KafkaSettings() {}

    /**
     * Refuses a setting that would void a guarantee.
     *
     * @param key with its {@code kafka.} or {@code follow.kafka.} prefix
     * @return false if Tarry already sets this value, so it need not be passed on
     */
    static boolean check(String key, String value) {
        String bare = CLIENT_PREFIX
                .matcher(key.substring(key.indexOf(PREFIX) + PREFIX.length()))
                .replaceFirst("");
        if (bare.isEmpty()) {
            throw new SettingsException("the setting " + key + " needs the name of a Kafka setting after it");
        }
        if (bare.equals("bootstrap.servers") && value.isBlank()) {
            throw new SettingsException("the setting " + key + " is empty; give host:port of one or more brokers");
        }
        Setting<?> replacement = REPLACED.get(bare);
        if (replacement != null) {
            throw new SettingsException("the setting " + key + " is Tarry's to set; use " + replacement + " instead");
        }
        if (RESERVED.contains(bare)) {
            throw new SettingsException("the setting " + key + " could void Tarry's guarantees; remove it");
        }
        List<String> safe = FIXED.get(bare);
        if (safe != null && !safe.contains(value.strip().toLowerCase(Locale.ROOT))) {
            throw new SettingsException(
                    "the setting " + key + " must stay " + safe.get(0) + " for Tarry's guarantees to hold; remove it");
        }
        return safe == null;
    }
}
