package dev.tarry.topics;

import dev.tarry.config.Settings;
import java.util.Map;
import org.apache.kafka.common.Uuid;

/**
 * The topics of one installation in one cluster, as they were found or made at the start.
 *
 * @param partitions of the input, internal and changelog topics alike
 * @param replicationFactor for the topics that Tarry creates from now on
 * @param deadLetterBytes the most that a dead letter's key, value and headers may hold together
 * @param changelogConfig the changelog's settings, with its real {@code delete.retention.ms}
 * @param changelogId differs if the changelog is deleted and made again, when local state no longer belongs to it
 */
public record Installation(
        TopicNames names,
        int partitions,
        int replicationFactor,
        int deadLetterBytes,
        Map<String, String> changelogConfig,
        Uuid changelogId) {

    /**
     * Creates the topics that are missing and checks those that are there. Any number of processes may do so at once.
     *
     * @throws StartupException if Kafka cannot be reached, or is set up in a way that would void a guarantee
     */
    public static Installation prepare(Settings settings) {
        try (TopicAdmin cluster = new TopicAdmin(settings)) {
            return new TopicProvisioner(settings, cluster).run();
        }
    }
}
