package dev.tarry.topics;

import dev.tarry.config.Settings;
import java.util.Map;
import java.util.Optional;
import org.apache.kafka.common.Uuid;

/**
 * The topics of one installation in one cluster, as {@link #prepare} found or created them.
 *
 * @param partitions of the input, internal and changelog topics alike
 * @param replicationFactor the setting {@code replication.factor}, or else the changelog's replicas
 * @param deadLetterBytes the most that a dead letter's key, value and headers may hold together
 * @param changelogConfig the changelog's settings, with its {@code delete.retention.ms} as the broker reports it. Read
 *     that with {@link Retention#parseMs}
 * @param changelogId changes if the changelog is deleted and created again; local state then no longer belongs to it
 * @param topicIds of the input, internal, changelog, dead-letter and connections topics, by name
 */
public record Installation(
        TopicNames names,
        int partitions,
        int replicationFactor,
        int deadLetterBytes,
        Map<String, String> changelogConfig,
        Uuid changelogId,
        Map<String, Uuid> topicIds) {

    /** An installation of which only the changelog's topic id is known. */
    public Installation(
            TopicNames names,
            int partitions,
            int replicationFactor,
            int deadLetterBytes,
            Map<String, String> changelogConfig,
            Uuid changelogId) {
        this(
                names,
                partitions,
                replicationFactor,
                deadLetterBytes,
                changelogConfig,
                changelogId,
                Map.of(names.changelog(), changelogId));
    }

    /**
     * Creates the topics that are missing and checks those that are there. Any number of processes may call it, at any
     * time. It blocks.
     *
     * @throws StartupException if Kafka cannot be reached, or is set up in a way that would void a guarantee
     */
    public static Installation prepare(Settings settings) {
        return prepare(settings, true).orElseThrow();
    }

    /** The same, but if the changelog does not exist it creates nothing at all, and returns empty. */
    public static Optional<Installation> prepareIfChangelogExists(Settings settings) {
        return prepare(settings, false);
    }

    /** The id that Kafka gave one of the five fixed topics, or {@link Uuid#ZERO_UUID} if it is not known. */
    public Uuid topicId(String topic) {
        return topicIds.getOrDefault(topic, Uuid.ZERO_UUID);
    }

    private static Optional<Installation> prepare(Settings settings, boolean mayCreateChangelog) {
        try (TopicAdmin cluster = new TopicAdmin(settings, "setup")) {
            return new TopicProvisioner(settings, cluster).run(mayCreateChangelog);
        }
    }
}
