package dev.tarry.topics.setup;

import static org.apache.kafka.common.config.TopicConfig.MESSAGE_TIMESTAMP_TYPE_CONFIG;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.kafka.KafkaLibraryCheck;
import dev.tarry.loop.Causes;
import dev.tarry.schedule.Route;
import dev.tarry.topics.StartupException;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.TopicState;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.SortedSet;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.FinalizedVersionRange;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.acl.AclOperation;
import org.jspecify.annotations.Nullable;

/**
 * Reports whether an engine with these settings would start on a cluster, by the {@link StartupChecks} of a start, and adds
 * advice. It only reads, and asks for dry runs.
 */
public final class ClusterCheck {
    /** The {@code metadata.version} level at which each Kafka release begins. */
    private static final NavigableMap<Integer, String> RELEASES = new TreeMap<>(Map.of(
            1, "3.0", 4, "3.3", 8, "3.4", 9, "3.5", 12, "3.6", 15, "3.7", 20, "3.8", 21, "3.9", 22, "4.0", 26, "4.1"));

    private static final int OLDEST_TESTED_LEVEL = 4;

    private final Settings settings;
    private final TopicNames names;
    private final TopicAdmin cluster;
    private final Map<String, DescribedTopic> existing = new HashMap<>();
    private final ClusterFindings findings = new ClusterFindings();

    public enum Level {
        OK,
        WARNING,
        /** An engine would not start. */
        PROBLEM
    }

    /** A check of what the changelog holds, which this package cannot read. It throws a {@link StartupException}. */
    @FunctionalInterface
    public interface ChangelogCheck {
        /** @param topicIds of the topics that exist, by name */
        void require(Settings settings, Map<String, Uuid> topicIds, int partitions);
    }

    public record Finding(Level level, String subject, String text) {}

    private ClusterCheck(Settings settings, TopicAdmin cluster) {
        this.settings = settings;
        this.cluster = cluster;
        names = new TopicNames(settings.get(SettingKeys.NAME));
    }

    public static List<Finding> run(Settings settings, ChangelogCheck changelogCheck) {
        try (TopicAdmin cluster = new TopicAdmin(settings, "check")) {
            ClusterCheck check = new ClusterCheck(settings, cluster);
            StartupChecks requirements = new StartupChecks(settings, cluster, check.findings);
            if (check.require("versions", check::versions)
                    && requirements.run(changelogCheck, TopicProvisioner.Changes.NEVER)) {
                check.existing.putAll(requirements.existing());
                if (!check.findings.hasProblem()) {
                    check.require("broker", check::appendTime);
                }
                check.advise("topics", check::topics);
                check.advise("topics", new DelayAndAdapterTopicsCheck(settings, cluster, check.findings)::advise);
                check.advise("durability", check::durability);
            }
            return check.findings.all();
        }
    }

    /** For what an engine tests in another way when it starts. */
    private boolean require(String subject, Runnable part) {
        try {
            part.run();
            return true;
        } catch (StartupException | KafkaException e) {
            findings.problem(subject, describe(e));
            return false;
        }
    }

    /** For what stops no engine. */
    private void advise(String subject, Runnable part) {
        try {
            part.run();
        } catch (StartupException | KafkaException e) {
            findings.warning(subject, "not all was checked: " + describe(e));
        }
    }

    private static String describe(RuntimeException error) {
        return error instanceof StartupException ? String.valueOf(error.getMessage()) : Causes.rootMessage(error);
    }

    private void appendTime() {
        DescribedTopic internal = existing.get(names.internal());
        boolean seen = internal != null
                && internal.settings().stampsAppendTime()
                && LogAppendTimeCheck.isAppendTimeSeen(settings, names);
        findings.ok(
                "broker",
                seen
                        ? "it stamps records with LogAppendTime"
                        : "whether LogAppendTime takes effect was not checked, because that takes a write; an engine"
                                + " tests it when it starts");
    }

    private void versions() {
        KafkaLibraryCheck.requireSupported().ifPresent(warning -> findings.warning("versions", warning));
        int count = cluster.brokers().size();
        String brokers = count + (count == 1 ? " broker answers" : " brokers answer");
        FinalizedVersionRange metadata = cluster.call(
                        "describe features", admin -> admin.describeFeatures().featureMetadata())
                .finalizedFeatures()
                .get("metadata.version");
        if (metadata == null || metadata.maxVersionLevel() < OLDEST_TESTED_LEVEL) {
            findings.warning(
                    "versions",
                    brokers
                            + ", with ZooKeeper or a version that Kafka does not tell; Tarry is tested on KRaft from 3.3");
            return;
        }
        int level = metadata.maxVersionLevel();
        String release = Objects.requireNonNull(RELEASES.floorEntry(level)).getValue()
                + (level >= RELEASES.lastKey() ? " or later" : "");
        findings.ok("versions", brokers + ", at the metadata.version of Kafka " + release + " (level " + level + ")");
    }

    private void topics() {
        names.fixed().stream()
                .flatMap(name -> Stream.ofNullable(existing.get(name)))
                .filter(topic -> !topic.forbids(AclOperation.READ) && !topic.forbids(AclOperation.WRITE))
                .forEach(this::writable);
        existing.putAll(cluster.findPermitted(names.optional()));
        optional(NewTopicSettings.controls(names.controls()), ", so routes cannot be paused or limited");
        optional(NewTopicSettings.rateClaims(names.rateClaims()), ", so routes cannot have a rate");
        optional(
                NewTopicSettings.events(
                        names.events(),
                        settings.get(SettingKeys.PARTITIONS),
                        NewTopicSettings.DEFAULT_EVENT_RETENTION.toMillis()),
                ", so routes cannot have a history");
        optional(
                NewTopicSettings.replays(settings, names.replays()), ", so replays of dead letters are not remembered");
        String refusal = whyNotCreated(NewTopicSettings.route(settings, names.topicOf(new Route("dry-run")), 1));
        if (refusal != null) {
            findings.warning(
                    "topics",
                    "routes' topics cannot be created (" + refusal
                            + "); create each before it is used, and its retry topic too if it has TCP clients");
        }
    }

    private void optional(NewTopicSettings spec, String consequence) {
        DescribedTopic found = existing.get(spec.topic());
        if (found == null) {
            String refusal = whyNotCreated(spec);
            if (refusal == null) {
                findings.ok("topics", spec.topic() + " will be created when it is needed");
            } else {
                findings.warning(
                        "topics",
                        spec.topic() + " cannot be created (" + refusal + ")" + consequence
                                + "; grant Create, or create it as docs/kafka-cluster.md says");
            }
        } else if (found.forbids(AclOperation.READ) || found.forbids(AclOperation.WRITE)) {
            findings.warning("permissions", spec.topic() + " needs Read and Write" + consequence);
        } else if (spec.required().contains(MESSAGE_TIMESTAMP_TYPE_CONFIG)
                && !found.settings().stampsAppendTime()
                && cluster.set(spec.topic(), MESSAGE_TIMESTAMP_TYPE_CONFIG, NewTopicSettings.LOG_APPEND_TIME, true)
                        != null) {
            findings.warning(
                    "topics",
                    spec.topic() + " needs message.timestamp.type=LogAppendTime, which Tarry cannot set" + consequence);
        } else {
            writable(found);
        }
    }

    private void writable(DescribedTopic topic) {
        if (TopicWritabilityCheck.judge(topic.description(), topic.settings(), null)
                instanceof TopicState.Unavailable unavailable) {
            findings.warning("topics", unavailable.reason());
        } else {
            findings.ok(
                    "topics", topic.name() + ": partitions " + topic.partitions() + ", replicas " + topic.replicas());
        }
    }

    private @Nullable String whyNotCreated(NewTopicSettings spec) {
        KafkaException refusal =
                cluster.creator(0).dryRun(List.of(spec)).failures().get(spec.topic());
        return refusal == null ? null : Causes.rootMessage(refusal);
    }

    private void durability() {
        Map<DurabilityCheck.Risk, SortedSet<String>> found = new DurabilityCheck(settings, names, cluster).run();
        found.forEach((risk, topics) -> findings.warning(
                "durability",
                risk.danger
                        + (risk == DurabilityCheck.Risk.SINGLE_BROKER ? "" : ": " + DurabilityMonitor.abridge(topics))
                        + ". " + risk.remedy));
        if (found.isEmpty() && cluster.brokers().size() < TopicCreator.SAFE_REPLICAS) {
            findings.warning("durability", "fewer than 3 brokers answer, so new topics may get too few replicas");
        } else if (found.isEmpty()) {
            findings.ok("durability", "no existing topic is set up in a way that can lose records");
        }
    }
}
