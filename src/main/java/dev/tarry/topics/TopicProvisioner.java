package dev.tarry.topics;

import static org.apache.kafka.common.config.TopicConfig.CLEANUP_POLICY_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.DELETE_RETENTION_MS_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.MAX_MESSAGE_BYTES_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.MESSAGE_TIMESTAMP_TYPE_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.RETENTION_MS_CONFIG;

import dev.tarry.config.Keys;
import dev.tarry.config.Settings;
import dev.tarry.topics.TopicAdmin.Found;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.apache.kafka.common.Node;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Makes and checks an installation's five topics. A setting that is safe to correct is corrected, if Tarry may. One
 * that may already have lost records stops the start, so that someone knows.
 */
final class TopicProvisioner {
    private static final Logger log = LoggerFactory.getLogger(TopicProvisioner.class);

    private static final Pattern INSIDE_ANOTHER = Pattern.compile(".+[._](route|retry)(-hex)?([._].*)?");
    private static final int FRAMING_BYTES = 4096;

    private final Settings settings;
    private final TopicAdmin cluster;
    private final TopicNames names;

    TopicProvisioner(Settings settings, TopicAdmin cluster) {
        this.settings = settings;
        this.cluster = cluster;
        this.names = new TopicNames(settings.get(Keys.NAME));
    }

    Installation run() {
        checkName();
        Collection<Node> brokers = cluster.brokers();

        // The input comes first and fixes the count for the rest, so processes that start together agree.
        Found earlier = cluster.find(names.changelog());
        int wanted = earlier != null ? earlier.partitions() : settings.get(Keys.PARTITIONS);
        int replicas = settings.get(Keys.REPLICATION_FACTOR)
                .orElse(earlier != null ? earlier.replicas() : Math.min(3, brokers.size()));
        checkCoordinatorsCanStart(brokers);
        Found input = cluster.findOrCreate(TopicSpec.input(settings, names.schedules(), wanted), replicas);
        int partitions = input.partitions();
        checkInput(input);

        TopicSpec changelogPlan = TopicSpec.changelog(settings, names.changelog(), partitions);
        Found changelog = cluster.findOrCreate(changelogPlan, replicas);
        checkPartitions(input, changelog);
        checkChangelog(changelog);

        Found internal = cluster.findOrCreate(
                TopicSpec.internal(settings, names.internal(), partitions, internalRetentionMs(input)), replicas);
        checkPartitions(input, internal);
        checkKeepsEveryRecord(internal, "forwarded commands and retries");
        checkAppendTime(internal);
        checkSize(internal);

        Found deadLetters = cluster.findOrCreate(TopicSpec.deadLetters(settings, names.deadLetters()), replicas);
        checkKeepsEveryRecord(deadLetters, "dead letters");
        int deadLetterBytes = checkSize(deadLetters) - FRAMING_BYTES;

        cluster.findOrCreate(TopicSpec.route(settings, names.connections(), 1), replicas);

        if (partitions != settings.get(Keys.PARTITIONS)) {
            log.info("Using the {} partitions that {} already has", partitions, input.name());
        }
        Map<String, String> changelogConfig = new HashMap<>(changelogPlan.needed());
        changelogConfig.put(DELETE_RETENTION_MS_CONFIG, Long.toString(tombstoneLifeMs(changelog)));
        return new Installation(
                names,
                partitions,
                replicas,
                deadLetterBytes,
                Map.copyOf(changelogConfig),
                changelog.description().topicId());
    }

    private void checkName() {
        String name = names.name();
        if (INSIDE_ANOTHER.matcher(name).matches()) {
            throw new StartupException("With the name " + name + ", Tarry's topics would look like routes of another"
                    + " installation. Choose a name without .route or .retry in it.");
        }
    }

    /** Kafka makes its two coordinator topics on first use, and waits for ever if there are too few brokers. */
    private void checkCoordinatorsCanStart(Collection<Node> brokers) {
        DescribedTopicConfig broker = brokers.isEmpty() || brokers.size() >= 3
                ? null
                : cluster.settingsOf(brokers.iterator().next());
        if (broker == null) {
            return;
        }
        int count = brokers.size();
        List<String> changes = new ArrayList<>();
        if (broker.number("offsets.topic.replication.factor", 1) > count && cluster.isMissing("__consumer_offsets")) {
            changes.add("offsets.topic.replication.factor=" + count);
        }
        if (broker.number("transaction.state.log.replication.factor", 1) > count
                && cluster.isMissing("__transaction_state")) {
            changes.add("transaction.state.log.replication.factor=" + count);
        }
        // Brokers before 4.0, which still know ZooKeeper's settings, may insist on more replicas than a partition has.
        boolean strict = broker.values().containsKey("zookeeper.session.timeout.ms");
        if (broker.number("transaction.state.log.min.isr", 1) > count
                && (!changes.isEmpty() || (strict && cluster.isMissing("__transaction_state")))) {
            changes.add("transaction.state.log.min.isr=" + count);
        }
        if (!changes.isEmpty()) {
            throw new StartupException("The cluster has " + count + (count == 1 ? " broker" : " brokers")
                    + ", too few for the topics in which Kafka keeps offsets and transactions, so nothing could be"
                    + " delivered. Start more brokers, or set " + String.join(", ", changes)
                    + " on the broker and restart it.");
        }
    }

    private void checkInput(Found input) {
        checkKeepsEveryRecord(input, "unread schedules that share an id");
        checkAppendTime(input);
        int needed = settings.limits().recordBytes() + FRAMING_BYTES;
        if (input.settings().maxBytes() < needed
                && settings.limits().recordBytes() + FRAMING_BYTES > DescribedTopicConfig.DEFAULT_MAX_BYTES) {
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

    private void checkKeepsEveryRecord(Found topic, String what) {
        if (topic.settings().compacts()) {
            throw new StartupException("The topic " + topic.name() + " is compacted, so Kafka could drop " + what
                    + ", and refuses records without a key. " + remedy(topic, CLEANUP_POLICY_CONFIG, "delete"));
        }
    }

    private void checkAppendTime(Found topic) {
        if (!topic.settings().text(MESSAGE_TIMESTAMP_TYPE_CONFIG).equals(TopicSpec.LOG_APPEND_TIME)) {
            correct(
                    topic,
                    MESSAGE_TIMESTAMP_TYPE_CONFIG,
                    TopicSpec.LOG_APPEND_TIME,
                    "keeps its senders' timestamps, so a sender's clock could make a delay end early or a cancel be ignored");
        }
    }

    private void checkChangelog(Found changelog) {
        if (!changelog.settings().compacts() || changelog.settings().deletes()) {
            throw new StartupException("The topic " + changelog.name() + " has cleanup.policy="
                    + changelog.settings().text(CLEANUP_POLICY_CONFIG)
                    + ". It holds every pending schedule and must only"
                    + " be compacted: retention would delete those that wait long, and may have already. "
                    + remedy(changelog, CLEANUP_POLICY_CONFIG, "compact"));
        }
        checkSize(changelog);
    }

    /** Returns the size that the topic takes, as far as Tarry's producers go. */
    private int checkSize(Found topic) {
        int largest = KafkaClients.largestRecordBytes(settings);
        if (topic.settings().maxBytes() < largest) {
            correct(
                    topic,
                    MAX_MESSAGE_BYTES_CONFIG,
                    largest,
                    "takes records of " + topic.settings().maxBytes() + " bytes, too few for limits.record.bytes="
                            + settings.limits().recordBytes() + ", so one large schedule could stop all deliveries");
        }
        return largest;
    }

    private static void checkPartitions(Found input, Found other) {
        if (input.partitions() != other.partitions()) {
            throw new StartupException("The partition count has changed: " + input.name() + " has " + input.partitions()
                    + " and " + other.name() + " has " + other.partitions()
                    + ". Pending schedules are kept by partition,"
                    + " so cancels and replacements would miss them. Nothing is lost yet. To go on, delete the topic"
                    + " that was enlarged if it is the input and has been read, and Tarry makes it again with the old"
                    + " count; docs/operating.md shows this, and how to move to more partitions.");
        }
    }

    private long internalRetentionMs(Found input) {
        long actual = input.settings().number(RETENTION_MS_CONFIG, 0);
        return actual < 0
                ? -1
                : Math.max(actual, settings.get(Keys.INPUT_RETENTION).toMillis());
    }

    private static long tombstoneLifeMs(Found changelog) {
        return changelog
                .settings()
                .number(DELETE_RETENTION_MS_CONFIG, Duration.ofDays(1).toMillis());
    }

    private void correct(Found topic, String key, Object value, String danger) {
        String failure = cluster.set(topic.name(), key, value.toString());
        if (failure != null) {
            throw new StartupException("The topic " + topic.name() + " " + danger + ". Tarry could not change that ("
                    + failure + "). " + remedy(topic, key, value));
        }
        log.warn("The topic {} {}. Tarry has set {}={} on it.", topic.name(), danger, key, value);
    }

    private static String remedy(Found topic, String key, Object value) {
        return "Run: kafka-configs.sh --bootstrap-server BROKER --alter --topic " + topic.name() + " --add-config "
                + key + "=" + value;
    }
}
