package dev.tarry.topics;

import static org.apache.kafka.common.config.TopicConfig.CLEANUP_POLICY_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.DELETE_RETENTION_MS_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.MAX_MESSAGE_BYTES_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.MESSAGE_TIMESTAMP_TYPE_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.RETENTION_MS_CONFIG;

import dev.tarry.config.Keys;
import dev.tarry.config.Settings;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.apache.kafka.common.Node;
import org.apache.kafka.common.Uuid;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Creates and checks an installation's five topics. A setting that is safe to correct is corrected, if Tarry may. One
 * that may already have lost records stops the start, so that someone knows.
 */
final class TopicProvisioner {
    private static final Logger log = LoggerFactory.getLogger(TopicProvisioner.class);

    private static final Pattern LOOKS_LIKE_A_ROUTE = Pattern.compile(".+[._](route|retry)(-hex)?([._].*)?");
    private static final int FRAMING_BYTES = 4096;

    private final Settings settings;
    private final TopicAdmin cluster;
    private final TopicNames names;
    private final Map<String, DescribedTopic> found = new HashMap<>();

    /** Set during a review: the settings that a start would correct. */
    private @Nullable List<String> corrections;

    TopicProvisioner(Settings settings, TopicAdmin cluster) {
        this.settings = settings;
        this.cluster = cluster;
        this.names = new TopicNames(settings.get(Keys.NAME));
    }

    /** Empty if the changelog is missing and may not be created. */
    Optional<Installation> run(boolean mayCreateChangelog) {
        checkName();
        BrokerFeatures.require(cluster).forEach(warning -> log.warn("{}.", warning));
        found.putAll(cluster.find(names.fixed()));
        DescribedTopic earlier = found.get(names.changelog());
        if (earlier == null && !mayCreateChangelog) {
            return Optional.empty();
        }
        TopicCreator creator = cluster.creator(earlier == null ? 0 : earlier.replicas());
        checkCoordinatorsCanStart(creator);

        // The input is created first and fixes the partition count, so processes that start together agree.
        DescribedTopic sibling = earlier != null ? earlier : found.get(names.internal());
        int wanted = sibling != null ? sibling.partitions() : settings.get(Keys.PARTITIONS);
        createMissing(creator, List.of(TopicSpec.input(settings, names.schedules(), wanted)));
        DescribedTopic input = topic(names.schedules());
        int partitions = input.partitions();
        checkInput(input);
        if (sibling != null) {
            checkPartitions(input, sibling);
        }

        createMissing(
                creator,
                List.of(
                        TopicSpec.changelog(settings, names.changelog(), partitions),
                        TopicSpec.internal(settings, names.internal(), partitions, internalRetentionMs(input)),
                        TopicSpec.deadLetters(settings, names.deadLetters()),
                        TopicSpec.route(settings, names.connections(), 1)));
        DescribedTopic changelog = topic(names.changelog());
        checkPartitions(input, changelog);
        checkChangelog(changelog);

        DescribedTopic internal = topic(names.internal());
        checkPartitions(input, internal);
        checkInternal(internal);
        checkDeadLetters(topic(names.deadLetters()));
        String overruled = overruledPartitions(input);
        if (overruled != null) {
            log.warn("{}.", overruled);
        } else if (partitions != settings.get(Keys.PARTITIONS)) {
            log.info("Using the {} partitions that {} already has", partitions, input.name());
        }
        return Optional.of(describe(changelog));
    }

    /**
     * Makes a start's checks on the topics that exist, and changes nothing. Returns what a start would correct, or warn of.
     *
     * @throws StartupException as a start would
     */
    List<String> review(Map<String, DescribedTopic> existing) {
        List<String> wouldCorrect = new ArrayList<>();
        corrections = wouldCorrect;
        checkName();
        checkCoordinatorsCanStart(cluster.creator(0));
        DescribedTopic input = existing.get(names.schedules());
        existing.forEach((name, topic) -> {
            if (name.equals(names.schedules())) {
                checkInput(topic);
            } else if (name.equals(names.changelog())) {
                checkChangelog(topic);
            } else if (name.equals(names.internal())) {
                checkInternal(topic);
            } else if (name.equals(names.deadLetters())) {
                checkDeadLetters(topic);
            }
            if (input != null && (name.equals(names.changelog()) || name.equals(names.internal()))) {
                checkPartitions(input, topic);
            }
        });
        DescribedTopic fixesCount = Stream.of(names.schedules(), names.changelog(), names.internal())
                .flatMap(name -> Stream.ofNullable(existing.get(name)))
                .findFirst()
                .orElse(null);
        String overruled = fixesCount == null ? null : overruledPartitions(fixesCount);
        if (overruled != null) {
            wouldCorrect.add(overruled);
        }
        return wouldCorrect;
    }

    /** A warning, if the user has asked for another count, or has not asked for a single partition. */
    private @Nullable String overruledPartitions(DescribedTopic existing) {
        int wanted = settings.get(Keys.PARTITIONS);
        int actual = existing.partitions();
        if (actual == wanted || (actual > 1 && !settings.isSet(Keys.PARTITIONS))) {
            return null;
        }
        return "The setting partitions=" + wanted + " has no effect, because " + existing.name()
                + " already exists with "
                + (actual == 1
                        ? "1 partition, so only one thread of one engine can work. A broker with"
                                + " auto.create.topics.enable=true creates it so if a sender writes before Tarry starts"
                        : actual + " partitions")
                + ". To keep that, set partitions=" + actual + ". To change it, do not add partitions: follow"
                + " \"Moving to more partitions\" in docs/operating.md";
    }

    private void checkInternal(DescribedTopic internal) {
        checkKeepsEveryRecord(internal, "forwarded commands and retries");
        checkAppendTime(internal);
        checkSize(internal);
    }

    private void checkDeadLetters(DescribedTopic deadLetters) {
        checkKeepsEveryRecord(deadLetters, "dead letters");
        checkSize(deadLetters);
    }

    private Installation describe(DescribedTopic changelog) {
        int largest = KafkaClients.largestRecordBytes(settings);
        Map<String, Uuid> ids = new HashMap<>();
        found.forEach((name, topic) -> ids.put(name, topic.description().topicId()));
        return new Installation(
                names,
                changelog.partitions(),
                settings.get(Keys.REPLICATION_FACTOR).orElse(changelog.replicas()),
                largest - FRAMING_BYTES,
                Map.of(
                        CLEANUP_POLICY_CONFIG,
                        "compact",
                        MESSAGE_TIMESTAMP_TYPE_CONFIG,
                        TopicSpec.LOG_APPEND_TIME,
                        MAX_MESSAGE_BYTES_CONFIG,
                        Integer.toString(largest),
                        DELETE_RETENTION_MS_CONFIG,
                        reportedTombstoneRetention(changelog)),
                changelog.description().topicId(),
                Map.copyOf(ids));
    }

    private void createMissing(TopicCreator creator, List<TopicSpec> specs) {
        List<TopicSpec> missing =
                specs.stream().filter(spec -> !found.containsKey(spec.topic())).toList();
        if (!missing.isEmpty()) {
            found.putAll(cluster.create(creator, missing));
        }
    }

    private DescribedTopic topic(String name) {
        return Objects.requireNonNull(found.get(name));
    }

    private void checkName() {
        String name = names.name();
        if (LOOKS_LIKE_A_ROUTE.matcher(name).matches()) {
            throw new StartupException("With the name " + name + ", Tarry's topics would look like routes of another"
                    + " installation. Choose a name without .route or .retry in it.");
        }
    }

    /** Kafka creates its two coordinator topics on first use, and waits for ever if there are too few brokers. */
    private void checkCoordinatorsCanStart(TopicCreator creator) {
        Collection<Node> brokers = cluster.brokers();
        DescribedTopicConfig broker = brokers.isEmpty() || brokers.size() >= 3
                ? null
                : cluster.settingsOf(brokers.iterator().next());
        if (broker == null) {
            return;
        }
        int count = brokers.size();
        List<String> changes = new ArrayList<>();
        long offsetsReplicas = broker.number("offsets.topic.replication.factor", 1);
        long transactionsReplicas = broker.number("transaction.state.log.replication.factor", 1);
        int most = (int) Math.max(offsetsReplicas, transactionsReplicas);
        if (most > count
                && cluster.explaining("count the brokers", () -> creator.canPlace(names.name() + ".dry-run", most))) {
            // The other brokers are only down, and lowering these settings would weaken the cluster for good.
            return;
        }
        if (offsetsReplicas > count && cluster.isMissing(DurabilityCheck.OFFSETS_TOPIC)) {
            changes.add("offsets.topic.replication.factor=" + count);
        }
        if (transactionsReplicas > count && cluster.isMissing(DurabilityCheck.TRANSACTIONS_TOPIC)) {
            changes.add("transaction.state.log.replication.factor=" + count);
        }
        // Brokers before 4.0, which still know ZooKeeper's settings, may insist on more replicas than a partition has.
        boolean strict = broker.values().containsKey("zookeeper.session.timeout.ms");
        if (broker.number("transaction.state.log.min.isr", 1) > count
                && (!changes.isEmpty() || (strict && cluster.isMissing(DurabilityCheck.TRANSACTIONS_TOPIC)))) {
            changes.add("transaction.state.log.min.isr=" + count);
        }
        if (!changes.isEmpty()) {
            throw new StartupException("The cluster has " + count + (count == 1 ? " broker" : " brokers")
                    + ", too few for the topics in which Kafka keeps offsets and transactions, so nothing could be"
                    + " delivered. Start more brokers, or set " + String.join(", ", changes)
                    + " on the broker and restart it.");
        }
    }

    private void checkInput(DescribedTopic input) {
        if (Uuid.ZERO_UUID.equals(input.description().topicId())) {
            throw BrokerFeatures.lacking("topic ids (it gives none for " + input.name() + ")");
        }
        checkKeepsEveryRecord(input, "unread schedules that share an id");
        checkAppendTime(input);
        int needed = settings.limits().recordBytes() + FRAMING_BYTES;
        if (input.settings().maxBytes() < needed && needed > DescribedTopicConfig.DEFAULT_MAX_BYTES) {
            if (corrections != null) {
                correct(input, MAX_MESSAGE_BYTES_CONFIG, needed, "takes smaller records than limits.record.bytes");
                return;
            }
            String failure = cluster.set(input.name(), MAX_MESSAGE_BYTES_CONFIG, Integer.toString(needed));
            if (failure != null) {
                log.warn(
                        "{} takes records of {} bytes, less than limits.record.bytes, and cannot be changed ({}). {}",
                        input.name(),
                        input.settings().maxBytes(),
                        failure,
                        remedy(input, MAX_MESSAGE_BYTES_CONFIG, needed));
            }
        }
    }

    private void checkKeepsEveryRecord(DescribedTopic topic, String what) {
        if (topic.settings().compacts()) {
            throw new StartupException("The topic " + topic.name() + " is compacted, so Kafka could drop " + what
                    + ", and refuses records without a key. " + remedy(topic, CLEANUP_POLICY_CONFIG, "delete"));
        }
    }

    private void checkAppendTime(DescribedTopic topic) {
        if (!topic.settings().stampsAppendTime()) {
            correct(
                    topic,
                    MESSAGE_TIMESTAMP_TYPE_CONFIG,
                    TopicSpec.LOG_APPEND_TIME,
                    "keeps its senders' timestamps, so a sender's clock could make a delay end early or a cancel be ignored");
        }
    }

    private void checkChangelog(DescribedTopic changelog) {
        if (!changelog.settings().compacts() || changelog.settings().deletes()) {
            throw new StartupException("The topic " + changelog.name() + " has cleanup.policy="
                    + changelog.settings().text(CLEANUP_POLICY_CONFIG)
                    + ". It holds every pending schedule and must only"
                    + " be compacted: retention would delete those that wait long, and may have already. "
                    + "Tarry cannot run on a cluster that does not support compaction. "
                    + remedy(changelog, CLEANUP_POLICY_CONFIG, "compact"));
        }
        checkSize(changelog);
    }

    private void checkSize(DescribedTopic topic) {
        int largest = KafkaClients.largestRecordBytes(settings);
        if (topic.settings().maxBytes() < largest) {
            correct(
                    topic,
                    MAX_MESSAGE_BYTES_CONFIG,
                    largest,
                    "takes records of " + topic.settings().maxBytes() + " bytes, too few for limits.record.bytes="
                            + settings.limits().recordBytes() + ", so one large schedule could stop all deliveries");
        }
    }

    private static void checkPartitions(DescribedTopic input, DescribedTopic other) {
        if (input.partitions() != other.partitions()) {
            throw new StartupException("The partition count has changed: " + input.name() + " has " + input.partitions()
                    + " and " + other.name() + " has " + other.partitions()
                    + ". Pending schedules are kept by partition,"
                    + " so cancels and replacements would miss them. Nothing is lost yet. To go on, delete the topic"
                    + " that was enlarged if it is the input and has been read, and Tarry makes it again with the old"
                    + " count; docs/operating.md shows this, and how to move to more partitions.");
        }
    }

    private long internalRetentionMs(DescribedTopic input) {
        long actual = input.settings().retentionMs(RETENTION_MS_CONFIG, 0);
        return actual == Retention.UNLIMITED_MS
                ? -1
                : Math.max(actual, settings.get(Keys.INPUT_RETENTION).toMillis());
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

    private void correct(DescribedTopic topic, String key, Object value, String danger) {
        if (corrections != null) {
            corrections.add("The topic " + topic.name() + " " + danger + ". An engine will set " + key + "=" + value
                    + " if it has AlterConfigs");
            return;
        }
        String failure = cluster.set(topic.name(), key, value.toString());
        if (failure != null) {
            throw new StartupException("The topic " + topic.name() + " " + danger + ". Tarry could not change that ("
                    + failure + "). " + remedy(topic, key, value));
        }
        if (!cluster.awaitSetting(topic.name(), key, value.toString())) {
            throw new StartupException(
                    "The topic " + topic.name() + " " + danger + ". Kafka accepted " + key + "=" + value
                            + " for it, but does not report that value, so this cluster may not support it. Ask its provider;"
                            + " docs/kafka-cluster.md lists what Tarry needs.");
        }
        log.warn("The topic {} {}. Tarry has set {}={} on it.", topic.name(), danger, key, value);
    }

    private static String remedy(DescribedTopic topic, String key, Object value) {
        return "Run: kafka-configs.sh --bootstrap-server BROKER --alter --topic " + topic.name() + " --add-config "
                + key + "=" + value;
    }
}
