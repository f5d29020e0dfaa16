package dev.tarry.topics;

import dev.tarry.config.Keys;
import dev.tarry.config.Settings;
import dev.tarry.schedule.Route;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.Set;
import java.util.SortedSet;
import java.util.TreeMap;
import java.util.function.BooleanSupplier;
import org.apache.kafka.clients.admin.DescribeConsumerGroupsOptions;
import org.apache.kafka.clients.admin.FinalizedVersionRange;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.acl.AclOperation;
import org.apache.kafka.common.errors.AuthorizationException;
import org.apache.kafka.common.errors.GroupIdNotFoundException;
import org.apache.kafka.common.errors.TransactionalIdNotFoundException;
import org.apache.kafka.common.errors.UnsupportedVersionException;
import org.jspecify.annotations.Nullable;

/** Reports whether engines with these settings could run on a cluster. It only reads, and asks for dry runs. */
public final class ClusterCheck {
    /** The {@code metadata.version} level at which each Kafka release begins. */
    private static final NavigableMap<Integer, String> RELEASES = new TreeMap<>(Map.of(
            1, "3.0", 4, "3.3", 8, "3.4", 9, "3.5", 12, "3.6", 15, "3.7", 20, "3.8", 21, "3.9", 22, "4.0", 26, "4.1"));

    private static final int OLDEST_TESTED_LEVEL = 4;

    private final Settings settings;
    private final TopicNames names;
    private final TopicAdmin cluster;
    private final Map<String, DescribedTopic> existing = new HashMap<>();
    private final List<Finding> findings = new ArrayList<>();

    public enum Level {
        OK,
        WARNING,
        /** An engine would not start, or would deliver nothing. */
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
        names = new TopicNames(settings.get(Keys.NAME));
    }

    public static List<Finding> run(Settings settings, ChangelogCheck changelogCheck) {
        try (TopicAdmin cluster = new TopicAdmin(settings, "check")) {
            ClusterCheck check = new ClusterCheck(settings, cluster);
            if (check.attempt("versions", check::versions)) {
                check.attempt("broker", check::features);
                if (check.attempt("topics", check::topics) && !check.hasProblem()) {
                    check.attempt("broker", check::appendTime);
                    check.attempt("topics", () -> check.changelog(changelogCheck));
                }
                check.attempt("permissions", check::groupAndTransactions);
                check.attempt("durability", check::durability);
            }
            return check.findings;
        }
    }

    private boolean attempt(String subject, Runnable part) {
        try {
            part.run();
            return true;
        } catch (StartupException | KafkaException e) {
            add(
                    Level.PROBLEM,
                    subject,
                    e instanceof StartupException ? String.valueOf(e.getMessage()) : KafkaErrors.rootMessage(e));
            return false;
        }
    }

    private boolean hasProblem() {
        return findings.stream().anyMatch(finding -> finding.level() == Level.PROBLEM);
    }

    private void features() {
        List<String> warnings = BrokerFeatures.require(cluster);
        warnings.forEach(warning -> add(Level.WARNING, "broker", warning));
        if (warnings.isEmpty()) {
            add(Level.OK, "broker", "it has transactions, topic ids and the other requests that Tarry needs");
        }
    }

    private void appendTime() {
        DescribedTopic internal = existing.get(names.internal());
        boolean seen = internal != null
                && internal.settings().stampsAppendTime()
                && BackdatedPing.isAppendTimeSeen(settings, names);
        add(
                Level.OK,
                "broker",
                seen
                        ? "it stamps records with LogAppendTime"
                        : "whether LogAppendTime takes effect was not checked, because that takes a write; an engine"
                                + " tests it when it starts");
    }

    private void changelog(ChangelogCheck check) {
        DescribedTopic changelog = existing.get(names.changelog());
        if (changelog != null) {
            Map<String, Uuid> ids = new HashMap<>();
            existing.forEach((name, topic) -> ids.put(name, topic.description().topicId()));
            check.require(settings, ids, changelog.partitions());
        }
    }

    private void versions() {
        KafkaVersionCheck.requireSupported().ifPresent(warning -> add(Level.WARNING, "versions", warning));
        int count = cluster.brokers().size();
        String brokers = count + (count == 1 ? " broker answers" : " brokers answer");
        FinalizedVersionRange metadata = cluster.call(
                        "describe features", admin -> admin.describeFeatures().featureMetadata())
                .finalizedFeatures()
                .get("metadata.version");
        if (metadata == null || metadata.maxVersionLevel() < OLDEST_TESTED_LEVEL) {
            add(
                    Level.WARNING,
                    "versions",
                    brokers
                            + ", with ZooKeeper or a version that Kafka does not tell; Tarry is tested on KRaft from 3.3");
            return;
        }
        int level = metadata.maxVersionLevel();
        String release = Objects.requireNonNull(RELEASES.floorEntry(level)).getValue()
                + (level >= RELEASES.lastKey() ? " or later" : "");
        add(Level.OK, "versions", brokers + ", at the metadata.version of Kafka " + release + " (level " + level + ")");
    }

    private void topics() {
        existing.putAll(cluster.find(names.fixed()));
        existing.putAll(cluster.findPermitted(names.optional()));
        int partitions = settings.get(Keys.PARTITIONS);
        List.of(
                        TopicSpec.input(settings, names.schedules(), partitions),
                        TopicSpec.changelog(settings, names.changelog(), partitions),
                        TopicSpec.internal(settings, names.internal(), partitions, -1),
                        TopicSpec.deadLetters(settings, names.deadLetters()),
                        TopicSpec.route(settings, names.connections(), 1))
                .forEach(spec -> topic(spec, existing.get(spec.topic()), Level.PROBLEM, ""));
        topic(
                TopicSpec.controls(names.controls()),
                existing.get(names.controls()),
                Level.WARNING,
                ", so routes cannot be paused or limited");
        topic(
                TopicSpec.rateClaims(names.rateClaims()),
                existing.get(names.rateClaims()),
                Level.WARNING,
                ", so routes cannot have a rate");
        topic(
                TopicSpec.events(names.events(), partitions, Duration.ofDays(7).toMillis()),
                existing.get(names.events()),
                Level.WARNING,
                ", so routes cannot have a history");
        topic(
                TopicSpec.replays(settings, names.replays()),
                existing.get(names.replays()),
                Level.WARNING,
                ", so replays of dead letters are not remembered");
        KafkaException routes =
                cluster.creator(0).wouldRefuse(TopicSpec.route(settings, names.topicOf(new Route("dry-run")), 1));
        if (routes != null) {
            add(
                    Level.WARNING,
                    "topics",
                    "routes' topics cannot be created (" + KafkaErrors.rootMessage(routes)
                            + "); create each before it is used");
        }
        new TopicProvisioner(settings, cluster)
                .review(existing)
                .forEach(correction -> add(Level.WARNING, "topics", correction));
    }

    private void topic(TopicSpec spec, @Nullable DescribedTopic found, Level ifUnusable, String consequence) {
        if (found == null) {
            KafkaException refusal = cluster.creator(0).wouldRefuse(spec);
            add(
                    refusal == null ? Level.OK : ifUnusable,
                    "topics",
                    spec.topic()
                            + (refusal == null
                                    ? " will be created when it is needed"
                                    : " cannot be created (" + KafkaErrors.rootMessage(refusal) + ")" + consequence
                                            + "; grant Create, or create it as docs/kafka-cluster.md says"));
        } else if (lacks(found.description().authorizedOperations(), AclOperation.READ)
                || lacks(found.description().authorizedOperations(), AclOperation.WRITE)) {
            add(ifUnusable, "permissions", spec.topic() + " needs Read and Write" + consequence);
        } else if (TopicWritabilityCheck.judge(found.description(), found.settings(), null)
                instanceof TopicState.Unavailable unavailable) {
            add(ifUnusable, "topics", unavailable.reason());
        } else {
            add(
                    Level.OK,
                    "topics",
                    spec.topic() + ": partitions " + found.partitions() + ", replicas " + found.replicas());
        }
    }

    /** Describing would make a new cluster create its coordinators' topics, so there it is left out. */
    private void groupAndTransactions() {
        if (cluster.isMissing(DurabilityCheck.OFFSETS_TOPIC) || cluster.isMissing(DurabilityCheck.TRANSACTIONS_TOPIC)) {
            add(
                    Level.OK,
                    "permissions",
                    "those on groups and transactional ids were not checked, because nothing has used either on this cluster yet");
            return;
        }
        String id = names.name() + "-dry-run";
        DescribeConsumerGroupsOptions options = new DescribeConsumerGroupsOptions().includeAuthorizedOperations(true);
        permission(
                "the group " + names.name(),
                "Read",
                () -> cluster
                        .call(
                                "describe the group",
                                admin -> admin.describeConsumerGroups(List.of(names.name()), options)
                                        .all())
                        .values()
                        .stream()
                        .noneMatch(group -> lacks(group.authorizedOperations(), AclOperation.READ)));
        permission(
                "transactional ids that start with " + names.name() + "-",
                "Write",
                () -> cluster.call(
                                "describe a transaction",
                                admin -> admin.describeTransactions(List.of(id)).all())
                        != null);
    }

    private void permission(String resource, String operation, BooleanSupplier isAllowed) {
        boolean allowed;
        try {
            allowed = isAllowed.getAsBoolean();
        } catch (GroupIdNotFoundException | TransactionalIdNotFoundException e) {
            allowed = true;
        } catch (AuthorizationException e) {
            allowed = false;
        } catch (UnsupportedVersionException e) {
            add(
                    Level.WARNING,
                    "permissions",
                    "those on " + resource + " were not checked: " + KafkaErrors.rootMessage(e));
            return;
        }
        add(
                allowed ? Level.OK : Level.PROBLEM,
                "permissions",
                allowed ? "Tarry may see " + resource : "grant " + operation + " on " + resource);
    }

    private void durability() {
        Map<Weakness, SortedSet<String>> found = new DurabilityCheck(settings, names, cluster).run();
        found.forEach((weakness, topics) -> add(
                Level.WARNING,
                "durability",
                weakness.danger + (weakness == Weakness.SINGLE_BROKER ? "" : ": " + DurabilityMonitor.abridge(topics))
                        + ". " + weakness.remedy));
        if (found.isEmpty() && cluster.brokers().size() < TopicCreator.SAFE_REPLICAS) {
            add(Level.WARNING, "durability", "fewer than 3 brokers answer, so new topics may get too few replicas");
        } else if (found.isEmpty()) {
            add(Level.OK, "durability", "no existing topic is set up in a way that can lose records");
        }
    }

    /** Null means that the broker does not say. */
    private static boolean lacks(@Nullable Set<AclOperation> allowed, AclOperation needed) {
        return allowed != null && !allowed.contains(needed) && !allowed.contains(AclOperation.ALL);
    }

    private void add(Level level, String subject, String text) {
        findings.add(new Finding(level, subject, text));
    }
}
