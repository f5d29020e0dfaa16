package dev.tarry.topics.setup;

import static org.apache.kafka.common.config.TopicConfig.CLEANUP_POLICY_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.MAX_MESSAGE_BYTES_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.MESSAGE_TIMESTAMP_TYPE_CONFIG;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.topics.TopicNames;
import java.util.ArrayList;
import java.util.List;
import org.apache.kafka.common.Uuid;
import org.jspecify.annotations.Nullable;

/** What each of an installation's five topics, and each team input, must have: the column "Must have" in docs/kafka-cluster.md. */
final class RequiredTopicSettings {
    private static final String SUBJECT = "topics";

    private final Settings settings;
    private final ClusterFindings findings;
    private final TopicNames names;

    /**
     * A setting that is wrong, and safe to change.
     *
     * @param values those that would do, best first
     * @param danger follows the topic's name in a sentence
     * @param remedy for when Tarry cannot change it
     * @param needed whether the start is then refused
     */
    record Correction(String topic, String key, List<String> values, String danger, String remedy, boolean needed) {}

    RequiredTopicSettings(Settings settings, ClusterFindings findings) {
        this.settings = settings;
        this.findings = findings;
        names = new TopicNames(settings.get(SettingKeys.NAME));
    }

    /**
     * Returns what is to be corrected. A setting that may already have lost records is a problem at once, so that
     * someone knows.
     *
     * @param isNew whether Kafka has just created it, with the largest size that it allows
     */
    List<Correction> check(DescribedTopic topic, boolean isNew) {
        String name = topic.name();
        List<Correction> corrections = new ArrayList<>();
        if (name.equals(names.schedules())) {
            if (Uuid.ZERO_UUID.equals(topic.description().topicId())) {
                throw BrokerFeatures.lacking("topic ids (it gives none for " + name + ")");
            }
            checkKeepsEveryRecord(topic, "unread schedules that share an id");
            checkAppendTime(topic, true, corrections);
            checkInputSize(topic, corrections);
        } else if (name.equals(names.internal())) {
            checkKeepsEveryRecord(topic, "forwarded commands and retries");
            checkAppendTime(topic, true, corrections);
        } else if (name.equals(names.changelog())) {
            checkOnlyCompacted(topic);
        } else if (name.equals(names.deadLetters())) {
            checkKeepsEveryRecord(topic, "dead letters");
        }
        int maxBytes = topic.settings().maxBytes();
        if (isNew) {
            checkNewSize(name, maxBytes);
        } else if (isTooSmall(name, maxBytes)) {
            corrections.add(new Correction(
                    name,
                    MAX_MESSAGE_BYTES_CONFIG,
                    TopicSizes.toAskFor(settings),
                    sizeDanger(maxBytes),
                    sizeRemedy(
                            maxBytes, "run: " + command(name, MAX_MESSAGE_BYTES_CONFIG, TopicSizes.needed(settings))),
                    true));
        }
        return corrections;
    }

    /** None of these stops a start, since they concern one team. {@link DurabilityCheck} reports a compacted input. */
    List<Correction> checkTeamInput(DescribedTopic topic) {
        List<Correction> corrections = new ArrayList<>();
        checkAppendTime(topic, false, corrections);
        checkInputSize(topic, corrections);
        return corrections;
    }

    /** For the size that Kafka gives a topic when Tarry creates it. */
    void checkNewSize(String topic, int maxBytes) {
        if (isTooSmall(topic, maxBytes)) {
            findings.problem(
                    SUBJECT,
                    "As this cluster creates it, the topic " + topic + " " + sizeDanger(maxBytes) + ". "
                            + sizeRemedy(
                                    maxBytes,
                                    "have the cluster allow max.message.bytes=" + TopicSizes.needed(settings)
                                            + " for it."));
        }
    }

    /** Returns whether they agree. */
    boolean checkPartitions(DescribedTopic first, DescribedTopic other) {
        if (first.name().equals(names.schedules())
                && other.partitions() > first.partitions()
                && other.partitions() % first.partitions() == 0) {
            findings.problem(
                    SUBJECT,
                    "The partition count has changed: " + first.name() + " has " + first.partitions() + " and "
                            + other.name() + " has " + other.partitions()
                            + ". If 'tarry grow' is running, wait for it. If it was interrupted, run 'tarry grow --partitions "
                            + other.partitions() + "' again.");
        } else if (first.partitions() != other.partitions()) {
            findings.problem(
                    SUBJECT,
                    "The partition count has changed: " + first.name() + " has " + first.partitions() + " and "
                            + other.name() + " has " + other.partitions() + ". Pending schedules are kept by partition,"
                            + " so cancels and replacements would miss them. Nothing is lost yet. To go on, delete the"
                            + " topic that was enlarged if it is the input and has been read, and Tarry makes it again"
                            + " with the old count. See \"If partitions were added by mistake\" and \"Adding partitions\" in docs/operating.md.");
        }
        return first.partitions() == other.partitions();
    }

    /** A warning, if the user has asked for another count, or has not asked for a single partition. */
    @Nullable
    String overruledPartitions(DescribedTopic existing) {
        int wanted = settings.get(SettingKeys.PARTITIONS);
        int actual = existing.partitions();
        if (actual == wanted || (actual > 1 && !settings.isSet(SettingKeys.PARTITIONS))) {
            return null;
        }
        return "The setting partitions=" + wanted + " has no effect, because " + existing.name()
                + " already exists with "
                + (actual == 1
                        ? "1 partition, so only one thread of one engine can work. A broker with"
                                + " auto.create.topics.enable=true creates it so if a sender writes before Tarry starts"
                        : actual + " partitions")
                + ". To keep that, set partitions=" + actual
                + ". To change it, use 'tarry grow': see \"Adding partitions\" in docs/operating.md";
    }

    private void checkKeepsEveryRecord(DescribedTopic topic, String what) {
        if (topic.settings().compacts()) {
            findings.problem(
                    SUBJECT,
                    "The topic " + topic.name() + " is compacted, so Kafka could drop " + what
                            + ", and refuses records without a key. Run: "
                            + command(topic.name(), CLEANUP_POLICY_CONFIG, "delete"));
        }
    }

    private void checkOnlyCompacted(DescribedTopic changelog) {
        if (!changelog.settings().compacts() || changelog.settings().deletes()) {
            findings.problem(
                    SUBJECT,
                    "The topic " + changelog.name() + " has cleanup.policy="
                            + changelog.settings().text(CLEANUP_POLICY_CONFIG)
                            + ". It holds every pending schedule and must only be compacted: retention would delete"
                            + " those that wait long, and may have already. Tarry cannot run on a cluster that does not"
                            + " support compaction. Run: "
                            + command(changelog.name(), CLEANUP_POLICY_CONFIG, "compact"));
        }
    }

    private static void checkAppendTime(DescribedTopic topic, boolean needed, List<Correction> corrections) {
        if (!topic.settings().stampsAppendTime()) {
            corrections.add(new Correction(
                    topic.name(),
                    MESSAGE_TIMESTAMP_TYPE_CONFIG,
                    List.of(NewTopicSettings.LOG_APPEND_TIME),
                    "keeps its senders' timestamps, so a sender's clock could make a delay end early or a cancel be ignored",
                    "Run: " + command(topic.name(), MESSAGE_TIMESTAMP_TYPE_CONFIG, NewTopicSettings.LOG_APPEND_TIME),
                    needed));
        }
    }

    /** A sender hears that its record is too large, so nothing is at risk. */
    private void checkInputSize(DescribedTopic input, List<Correction> corrections) {
        int wanted = TopicSizes.ofInput(settings);
        if (input.settings().maxBytes() < wanted && TopicSizes.needsLargerInput(settings)) {
            corrections.add(new Correction(
                    input.name(),
                    MAX_MESSAGE_BYTES_CONFIG,
                    List.of(Integer.toString(wanted)),
                    "takes records of " + input.settings().maxBytes() + " bytes, less than limits.record.bytes",
                    "Run: " + command(input.name(), MAX_MESSAGE_BYTES_CONFIG, wanted),
                    false));
        }
    }

    private boolean isTooSmall(String topic, int maxBytes) {
        return List.of(names.internal(), names.changelog(), names.deadLetters()).contains(topic)
                && maxBytes < TopicSizes.needed(settings);
    }

    private String sizeDanger(int maxBytes) {
        return "takes records of " + maxBytes + " bytes, too few for limits.record.bytes="
                + settings.limits().recordBytes() + ", so one large schedule could stop all deliveries";
    }

    private static String sizeRemedy(int maxBytes, String raise) {
        int fits = TopicSizes.recordLimitFor(maxBytes);
        return (fits > 0 ? "Set limits.record.bytes=" + fits + " or less, or " : "No limit fits that, so ") + raise;
    }

    private static String command(String topic, String key, Object value) {
        return "kafka-configs.sh --bootstrap-server BROKER --alter --topic " + topic + " --add-config " + key + "="
                + value;
    }
}
