package dev.tarry.topics.setup;

import dev.tarry.config.Settings;
import dev.tarry.kafka.Retention;
import dev.tarry.topics.StartupException;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.setup.ClusterCheck.ChangelogCheck;
import dev.tarry.topics.setup.TopicProvisioner.Changes;
import java.util.Map;
import java.util.Optional;
import org.apache.kafka.common.Uuid;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The topics of one installation in one cluster, as {@link #prepare} found or created them.
 *
 * @param partitions of the input, internal and changelog topics alike
 * @param replicationFactor the setting {@code replication.factor}, or else the changelog's replicas
 * @param deadLetterBytes the most that a dead letter's key, value and headers may hold together
 * @param changelogConfig the changelog's settings, with its {@code delete.retention.ms} as the broker reports it. Read
 *     that with {@link Retention#parseMs}
 * @param topicIds of the input, internal, changelog, dead-letter and connections topics, by name
 */
public record Installation(
        TopicNames names,
        int partitions,
        int replicationFactor,
        int deadLetterBytes,
        Map<String, String> changelogConfig,
        Map<String, Uuid> topicIds) {

    private static final Logger log = LoggerFactory.getLogger(Installation.class);

    /**
     * Creates the topics that are missing and checks those that are there. Any number of processes may call it, at any
     * time. It blocks.
     *
     * @throws StartupException if Kafka cannot be reached, or is set up in a way that would void a guarantee
     */
    public static Installation prepare(Settings settings) {
        return prepare(settings, null, Changes.ALWAYS).orElseThrow();
    }

    /** The same, with all that an engine needs beyond the topics. {@link ClusterCheck} gives the same verdict. */
    public static Installation prepareForEngine(Settings settings, ChangelogCheck changelogCheck) {
        return prepare(settings, changelogCheck, Changes.ALWAYS).orElseThrow();
    }

    /** As {@link #prepare}, but if the changelog does not exist it creates nothing at all, and returns empty. */
    public static Optional<Installation> prepareIfChangelogExists(Settings settings) {
        return prepare(settings, null, Changes.IF_CHANGELOG_EXISTS);
    }

    /** The id that Kafka gave one of the five fixed topics, or {@link Uuid#ZERO_UUID} if it is not known. */
    public Uuid topicId(String topic) {
        return topicIds.getOrDefault(topic, Uuid.ZERO_UUID);
    }

    /** Changes if the changelog is deleted and created again. Local state then no longer belongs to it. */
    public Uuid changelogId() {
        return topicId(names.changelog());
    }

    /** The most that a record of the internal topic may hold, so that the changelog takes what it leads to. */
    public int internalCommandBytes() {
        return new DescribedTopicConfig(changelogConfig).maxBytes() - TopicSizes.FRAMING_BYTES;
    }

    private static Optional<Installation> prepare(
            Settings settings, @Nullable ChangelogCheck forEngine, Changes changes) {
        try (TopicAdmin cluster = new TopicAdmin(settings, "setup")) {
            ClusterFindings findings = new ClusterFindings();
            StartupChecks requirements = new StartupChecks(settings, cluster, findings);
            boolean complete = requirements.run(forEngine, changes);
            findings.all().stream()
                    .filter(finding -> finding.level() == ClusterCheck.Level.WARNING)
                    .forEach(finding -> log.warn("{}.", finding.text()));
            findings.requireNoProblem();
            return complete ? Optional.of(requirements.installation()) : Optional.empty();
        }
    }
}
