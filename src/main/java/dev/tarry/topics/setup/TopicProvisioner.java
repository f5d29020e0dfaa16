package dev.tarry.topics.setup;

import static org.apache.kafka.common.config.TopicConfig.CLEANUP_POLICY_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.DELETE_RETENTION_MS_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.MAX_MESSAGE_BYTES_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.MESSAGE_TIMESTAMP_TYPE_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.RETENTION_MS_CONFIG;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.config.TeamInput;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.kafka.Retention;
import dev.tarry.loop.Causes;
import dev.tarry.topics.StartupException;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.setup.RequiredTopicSettings.Correction;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.acl.AclOperation;
import org.apache.kafka.common.errors.AuthorizationException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Brings an installation's five topics and its team inputs in line with {@link RequiredTopicSettings}: it creates the missing ones, and corrects
 * what it may. Once any problem has been found, its changes are only dry runs, which show what else would fail.
 */
final class TopicProvisioner {
    private static final Logger log = LoggerFactory.getLogger(TopicProvisioner.class);
    private static final String SUBJECT = "topics";

    private final Settings settings;
    private final TopicAdmin cluster;
    private final ClusterFindings findings;
    private final TopicNames names;
    private final RequiredTopicSettings rules;
    private final Map<String, DescribedTopic> found = new LinkedHashMap<>();
    private final List<String> forbidden = new ArrayList<>();
    private final List<Correction> corrections = new ArrayList<>();
    private boolean partitionsAgree = true;

    /** When topics may be created and changed. */
    enum Changes {
        ALWAYS,
        IF_CHANGELOG_EXISTS,
        NEVER
    }

    TopicProvisioner(Settings settings, TopicAdmin cluster, ClusterFindings findings) {
        this.settings = settings;
        this.cluster = cluster;
        this.findings = findings;
        names = new TopicNames(settings.get(SettingKeys.NAME));
        rules = new RequiredTopicSettings(settings, findings);
    }

    /** Checks the topics that exist, and changes nothing. */
    void inspect() {
        Map<String, DescribedTopic> existing;
        try {
            existing = cluster.find(names.fixed());
        } catch (StartupException e) {
            if (!(e.getCause() instanceof AuthorizationException denied)) {
                throw e;
            }
            existing = cluster.findPermitted(names.fixed());
            existing.values().removeIf(topic -> topic.settings().values().isEmpty());
            for (String name : names.fixed()) {
                if (!existing.containsKey(name) && !cluster.isMissing(name)) {
                    forbidden.add(name);
                }
            }
            findings.problem(
                    "permissions",
                    cluster.explain("describe " + String.join(", ", forbidden) + " with their settings", denied));
        }
        addAll(existing, false);
    }

    /** For after {@link #inspect}. */
    void provide(Changes changes) {
        correctAll(changes);
        DescribedTopic changelog = found.get(names.changelog());
        TopicCreator creator = cluster.creator(changelog == null ? 0 : changelog.replicas());
        // The input is created first and fixes the partition count, so processes that start together agree.
        createMissing(creator, changes, List.of(NewTopicSettings.input(settings, names.schedules(), partitions())));
        createMissing(
                creator,
                changes,
                List.of(
                        NewTopicSettings.changelog(settings, names.changelog(), partitions()),
                        NewTopicSettings.internal(settings, names.internal(), partitions(), internalRetentionMs()),
                        NewTopicSettings.deadLetters(settings, names.deadLetters()),
                        NewTopicSettings.route(settings, names.connections(), 1)));

        DescribedTopic fixesCount = fixesCount();
        String overruled = fixesCount == null ? null : rules.overruledPartitions(fixesCount);
        if (overruled != null) {
            findings.warning(SUBJECT, overruled);
        } else if (fixesCount != null && partitions() != settings.get(SettingKeys.PARTITIONS)) {
            log.info("Using the {} partitions that {} already has", partitions(), fixesCount.name());
        }
    }

    /** For after {@link #provide}. Nothing about an input's topic stops a start, since it concerns one team. */
    void provideTeamInputs(Changes changes) {
        Map<String, DescribedTopic> existing = new HashMap<>(cluster.findPermitted(
                settings.inputs().stream().map(TeamInput::topic).toList()));
        List<NewTopicSettings> missing = settings.inputs().stream()
                .filter(input -> !existing.containsKey(input.topic()))
                .map(input -> NewTopicSettings.teamInput(settings, input))
                .toList();
        if (!missing.isEmpty()) {
            existing.putAll(createTeamInputs(missing, isDryRun(changes)));
        }
        for (DescribedTopic topic : existing.values()) {
            if (topic.forbids(AclOperation.READ) || topic.settings().values().isEmpty()) {
                findings.warning(
                        "permissions",
                        "The input topic " + topic.name()
                                + " needs Read and DescribeConfigs; grant them to Tarry's Kafka user");
            } else {
                findings.ok(SUBJECT, "the input topic " + topic.name() + " exists, and Tarry may read it");
                corrections.addAll(rules.checkTeamInput(topic));
            }
        }
        correctAll(changes);
    }

    boolean isMissing(String topic) {
        return !found.containsKey(topic) && !forbidden.contains(topic);
    }

    /** Whether all could be described, and those that need one partition count have it. */
    boolean areConsistent() {
        return forbidden.isEmpty() && partitionsAgree;
    }

    Map<String, DescribedTopic> existing() {
        return Collections.unmodifiableMap(found);
    }

    Map<String, Uuid> ids() {
        Map<String, Uuid> ids = new HashMap<>();
        found.forEach((name, topic) -> ids.put(name, topic.description().topicId()));
        return Map.copyOf(ids);
    }

    /** For when all five exist. */
    Installation installation() {
        DescribedTopic changelog = Objects.requireNonNull(found.get(names.changelog()));
        return new Installation(
                names,
                changelog.partitions(),
                settings.get(SettingKeys.REPLICATION_FACTOR).orElse(changelog.replicas()),
                writableBytes(names.deadLetters()) - TopicSizes.FRAMING_BYTES,
                Map.of(
                        CLEANUP_POLICY_CONFIG,
                        "compact",
                        MESSAGE_TIMESTAMP_TYPE_CONFIG,
                        NewTopicSettings.LOG_APPEND_TIME,
                        MAX_MESSAGE_BYTES_CONFIG,
                        Integer.toString(writableBytes(names.changelog())),
                        DELETE_RETENTION_MS_CONFIG,
                        reportedTombstoneRetention(changelog)),
                ids());
    }

    /** What both the topic and Tarry's producers take. */
    private int writableBytes(String topic) {
        return Math.min(
                KafkaClients.largestRecordBytes(settings),
                Objects.requireNonNull(found.get(topic)).settings().maxBytes());
    }

    private void addAll(Map<String, DescribedTopic> topics, boolean areNew) {
        for (String name : names.fixed()) {
            DescribedTopic topic = topics.get(name);
            if (topic != null) {
                DescribedTopic first = fixesCount();
                if (first != null && partitioned().anyMatch(name::equals)) {
                    partitionsAgree &= rules.checkPartitions(first, topic);
                }
                found.put(name, topic);
                corrections.addAll(rules.check(topic, areNew));
            }
        }
    }

    private Stream<String> partitioned() {
        return Stream.of(names.schedules(), names.changelog(), names.internal());
    }

    private @Nullable DescribedTopic fixesCount() {
        return partitioned()
                .flatMap(name -> Stream.ofNullable(found.get(name)))
                .findFirst()
                .orElse(null);
    }

    private int partitions() {
        DescribedTopic topic = fixesCount();
        return topic != null ? topic.partitions() : settings.get(SettingKeys.PARTITIONS);
    }

    private boolean isDryRun(Changes changes) {
        return changes == Changes.NEVER || findings.hasProblem();
    }

    private void createMissing(TopicCreator creator, Changes changes, List<NewTopicSettings> specs) {
        List<NewTopicSettings> missing =
                specs.stream().filter(spec -> isMissing(spec.topic())).toList();
        if (missing.isEmpty()) {
            return;
        }
        List<String> topics = missing.stream().map(NewTopicSettings::topic).toList();
        String action = "create the topic " + String.join(", ", topics);
        if (isDryRun(changes)) {
            TopicCreator.DryRun dryRun = cluster.explaining(action, () -> creator.dryRun(missing));
            report(topics, dryRun.failures());
            dryRun.maxBytes().forEach((topic, maxBytes) -> {
                findings.ok(SUBJECT, topic + " will be created when it is needed");
                rules.checkNewSize(topic, maxBytes);
            });
            return;
        }
        Map<String, KafkaException> failures = cluster.explaining(action, () -> creator.create(missing));
        report(topics, failures);
        addAll(
                cluster.awaitCreated(topics.stream()
                        .filter(topic -> !failures.containsKey(topic))
                        .toList()),
                true);
        // A sender or another process may have created one first.
        correctAll(changes);
    }

    private Map<String, DescribedTopic> createTeamInputs(List<NewTopicSettings> specs, boolean dryRun) {
        DescribedTopic changelog = found.get(names.changelog());
        TopicCreator creator = cluster.creator(changelog == null ? 0 : changelog.replicas());
        Map<String, KafkaException> failures = cluster.explaining(
                "create the input topics", () -> dryRun ? creator.dryRun(specs).failures() : creator.create(specs));
        failures.forEach((topic, failure) -> findings.warning(
                SUBJECT,
                "The input topic " + topic + " is missing or hidden, and cannot be created ("
                        + Causes.rootMessage(failure)
                        + "), so it is not read. 'tarry topics' prints it with its ACLs"));
        List<String> created = specs.stream()
                .map(NewTopicSettings::topic)
                .filter(topic -> !failures.containsKey(topic))
                .toList();
        if (dryRun) {
            created.forEach(topic -> findings.ok(SUBJECT, topic + " will be created when an engine starts"));
        }
        return dryRun || created.isEmpty() ? Map.of() : cluster.awaitCreated(created);
    }

    private void report(List<String> topics, Map<String, KafkaException> failures) {
        for (String topic : topics) {
            KafkaException failure = failures.get(topic);
            if (failure != null) {
                findings.problem(SUBJECT, cluster.explain("create the topic " + topic, failure));
            }
        }
    }

    private void correctAll(Changes changes) {
        corrections.forEach(correction -> correct(correction, isDryRun(changes)));
        corrections.clear();
    }

    private void correct(Correction correction, boolean dryRun) {
        String finding = "The topic " + correction.topic() + " " + correction.danger() + ". ";
        String failure = null;
        for (String value : correction.values()) {
            failure = cluster.set(correction.topic(), correction.key(), value, dryRun);
            if (failure == null) {
                String setting = correction.key() + "=" + value;
                if (dryRun) {
                    findings.warning(SUBJECT, finding + "An engine will set " + setting);
                } else if (isReported(correction, value)) {
                    findings.warning(SUBJECT, finding + "Tarry has set " + setting + " on it");
                } else {
                    giveUp(
                            correction,
                            finding + "Kafka accepted " + setting + " for it, but does not report that value, so this"
                                    + " cluster may not support it. Ask its provider; docs/kafka-cluster.md lists what"
                                    + " Tarry needs");
                }
                return;
            }
        }
        giveUp(correction, finding + "Tarry cannot change that (" + failure + "). " + correction.remedy());
    }

    private boolean isReported(Correction correction, String value) {
        DescribedTopic changed = cluster.awaitSetting(correction.topic(), correction.key(), value);
        if (changed != null) {
            found.replace(changed.name(), changed);
        }
        return changed != null;
    }

    private void giveUp(Correction correction, String text) {
        if (correction.needed()) {
            findings.problem(SUBJECT, text);
        } else {
            findings.warning(SUBJECT, text);
        }
    }

    private long internalRetentionMs() {
        DescribedTopic input = found.get(names.schedules());
        long actual = input == null ? 0 : input.settings().retentionMs(RETENTION_MS_CONFIG, 0);
        return actual == Retention.UNLIMITED_MS
                ? -1
                : Math.max(actual, settings.get(SettingKeys.INPUT_RETENTION).toMillis());
    }

    /**
     * Streams would create the changelog with this. So "no limit" stays in the broker's own spelling: Kafka adds the value
     * to the time, and {@link Retention#UNLIMITED_MS} would overflow there.
     */
    private static String reportedTombstoneRetention(DescribedTopic changelog) {
        return changelog
                .settings()
                .values()
                .getOrDefault(
                        DELETE_RETENTION_MS_CONFIG,
                        Long.toString(Duration.ofDays(1).toMillis()));
    }
}
