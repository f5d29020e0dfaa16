package dev.tarry.topics.setup;

import static dev.tarry.kafka.KafkaErrors.await;
import static dev.tarry.loop.Causes.rootMessage;

import dev.tarry.config.Settings;
import dev.tarry.kafka.GroupMembers;
import dev.tarry.kafka.HedgedAdmin;
import dev.tarry.kafka.TopicWatcher;
import dev.tarry.topics.StartupException;
import java.time.Duration;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.AdminClientConfig;
import org.apache.kafka.clients.admin.AlterConfigOp;
import org.apache.kafka.clients.admin.AlterConfigsOptions;
import org.apache.kafka.clients.admin.Config;
import org.apache.kafka.clients.admin.ConfigEntry;
import org.apache.kafka.clients.admin.DescribeTopicsOptions;
import org.apache.kafka.clients.admin.NewPartitions;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.KafkaFuture;
import org.apache.kafka.common.Node;
import org.apache.kafka.common.config.ConfigResource;
import org.apache.kafka.common.errors.AuthenticationException;
import org.apache.kafka.common.errors.AuthorizationException;
import org.apache.kafka.common.errors.InvalidPartitionsException;
import org.apache.kafka.common.errors.InvalidReplicationFactorException;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.common.errors.RetriableException;
import org.apache.kafka.common.errors.UnknownTopicOrPartitionException;
import org.apache.kafka.common.errors.UnsupportedVersionException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Blocking admin calls for setting up and checking topics. A failure is a {@link StartupException} with a remedy. */
public final class TopicAdmin implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(TopicAdmin.class);
    private static final Duration VISIBLE_WITHIN = Duration.ofMinutes(1);
    private static final Duration CHANGED_WITHIN = Duration.ofSeconds(5);

    private final Settings settings;
    private final HedgedAdmin admin;
    private final String servers;

    TopicAdmin(Settings settings, String role) {
        this.settings = settings;
        servers = String.valueOf(settings.kafka().get(AdminClientConfig.BOOTSTRAP_SERVERS_CONFIG));
        admin = new HedgedAdmin(settings, role);
    }

    /** Those that are up. */
    Collection<Node> brokers() {
        return callExplaining(
                "describe the cluster", client -> client.describeCluster().nodes());
    }

    Set<String> topicNames() {
        return callExplaining("list topics", client -> client.listTopics().names());
    }

    /** Null if Tarry may not read them, which it does not need to. */
    @Nullable
    DescribedTopicConfig settingsOf(Node broker) {
        ConfigResource resource = new ConfigResource(ConfigResource.Type.BROKER, broker.idString());
        try {
            return DescribedTopicConfig.read(admin, "describe a broker's settings", resource);
        } catch (KafkaException e) {
            log.debug("Cannot read the settings of broker {}", broker.id(), e);
            return null;
        }
    }

    /** False also if Tarry may not know. */
    boolean isMissing(String topic) {
        try {
            return TopicWatcher.ask(admin, List.of(topic), new DescribeTopicsOptions())
                    .isMissing(topic);
        } catch (KafkaException e) {
            return false;
        }
    }

    /** Those of the topics that exist, by name. */
    Map<String, DescribedTopic> find(Collection<String> topics) {
        return find(topics, false);
    }

    /** The same, but leaves out a topic that Tarry may not describe. Settings that it may not read are empty. */
    Map<String, DescribedTopic> findPermitted(Collection<String> topics) {
        return find(topics, true);
    }

    TopicCreator creator(int changelogReplicas) {
        return new TopicCreator(settings, admin, changelogReplicas);
    }

    /** Returns the topics once a broker describes them. If another process creates one first, that one counts. */
    Map<String, DescribedTopic> create(TopicCreator creator, List<NewTopicSettings> specs) {
        List<String> topics = specs.stream().map(NewTopicSettings::topic).toList();
        explaining("create the topic " + String.join(", ", topics), () -> creator.create(specs))
                .forEach((topic, error) -> {
                    throw explain("create the topic " + topic, error);
                });
        return awaitCreated(topics);
    }

    /** Returns the topics once a broker describes them. */
    Map<String, DescribedTopic> awaitCreated(List<String> topics) {
        return awaitFound(topics, found -> found.size() == topics.size(), VISIBLE_WITHIN)
                .orElseThrow(() -> new StartupException("Tarry created " + String.join(", ", topics)
                        + ", but a minute later the"
                        + " brokers do not list them all. Check that nothing is deleting them, and start again."));
    }

    /** The topic once a broker reports a setting that has just been changed. Null if a hosted cluster has ignored it. */
    @Nullable
    DescribedTopic awaitSetting(String topic, String key, String value) {
        return awaitFound(
                        List.of(topic),
                        found -> found.values().stream()
                                .anyMatch(described ->
                                        described.settings().text(key).equals(value)),
                        CHANGED_WITHIN)
                .map(found -> found.get(topic))
                .orElse(null);
    }

    /** Those of the topics that exist and that Tarry may describe, without their settings. */
    Map<String, TopicDescription> describePermitted(Collection<String> topics) {
        return describe(topics, true);
    }

    /** Returns once a broker describes them. Throws Kafka's own exception. */
    void addPartitions(String topic, int total) {
        try {
            admin.call(
                    "add partitions",
                    client -> client.createPartitions(Map.of(topic, NewPartitions.increaseTo(total)))
                            .all());
        } catch (InvalidPartitionsException e) {
            log.debug("An earlier try, or another process, has added the partitions of {}", topic, e);
        }
        long deadline = System.nanoTime() + VISIBLE_WITHIN.toNanos();
        while (describe(List.of(topic), false).values().stream()
                .anyMatch(found -> found.partitions().size() < total)) {
            if (System.nanoTime() - deadline > 0) {
                throw new KafkaException("a minute later the brokers do not list them");
            }
            LockSupport.parkNanos(Duration.ofMillis(10).toNanos());
        }
    }

    /** Of the group's members. */
    List<String> clientIdsIn(String group) {
        return explaining("describe the group " + group, () -> GroupMembers.clientIdsIn(admin, group));
    }

    /** For a call that has no method here. Throws Kafka's own exception. */
    <T> T call(String action, Function<Admin, KafkaFuture<T>> request) {
        return admin.call(action, request);
    }

    /** The same, but the exception names the action and the remedy. */
    <T> T callExplaining(String action, Function<Admin, KafkaFuture<T>> request) {
        return explaining(action, () -> admin.call(action, request));
    }

    /** Changes one setting of a topic. Returns why that failed, or null. */
    @Nullable
    String set(String topic, String key, String value) {
        return set(topic, key, value, false);
    }

    @Nullable
    String set(String topic, String key, String value, boolean dryRun) {
        Map<ConfigResource, Collection<AlterConfigOp>> change = Map.of(
                resource(topic), List.of(new AlterConfigOp(new ConfigEntry(key, value), AlterConfigOp.OpType.SET)));
        try {
            admin.call(
                    "change a topic's settings",
                    client -> client.incrementalAlterConfigs(change, new AlterConfigsOptions().validateOnly(dryRun))
                            .all());
            return null;
        } catch (KafkaException e) {
            return rootMessage(e);
        }
    }

    /** Runs the calls, and turns Kafka's exception into one that names the action and the remedy. */
    <T> T explaining(String action, Supplier<T> calls) {
        try {
            return calls.get();
        } catch (KafkaException e) {
            throw explain(action, e);
        }
    }

    @Override
    public void close() {
        admin.close();
    }

    private Optional<Map<String, DescribedTopic>> awaitFound(
            List<String> topics, Predicate<Map<String, DescribedTopic>> isDone, Duration limit) {
        long deadline = System.nanoTime() + limit.toNanos();
        while (true) {
            boolean lastTry = System.nanoTime() - deadline > 0;
            Map<String, DescribedTopic> found = find(topics);
            if (isDone.test(found)) {
                return Optional.of(found);
            } else if (lastTry) {
                return Optional.empty();
            }
            LockSupport.parkNanos(Duration.ofMillis(10).toNanos());
        }
    }

    private Map<String, TopicDescription> describe(Collection<String> topics, boolean skipForbidden) {
        Map<String, TopicDescription> descriptions = new HashMap<>();
        DescribeTopicsOptions options = new DescribeTopicsOptions().includeAuthorizedOperations(true);
        explaining("describe topics", () -> TopicWatcher.ask(admin, topics, options))
                .calls()
                .forEach((topic, result) -> {
                    TopicDescription description = resultOf(topic, result, skipForbidden);
                    if (description != null) {
                        descriptions.put(topic, description);
                    }
                });
        return descriptions;
    }

    private Map<String, DescribedTopic> find(Collection<String> topics, boolean skipForbidden) {
        Map<String, TopicDescription> descriptions = describe(topics, skipForbidden);
        Map<String, DescribedTopic> found = new HashMap<>();
        List<ConfigResource> resources =
                descriptions.keySet().stream().map(TopicAdmin::resource).toList();
        if (resources.isEmpty()) {
            return found;
        }
        explaining(
                        "describe topic settings",
                        () -> admin.callEach(
                                "describe topic settings",
                                client -> client.describeConfigs(resources).values()))
                .forEach((resource, result) -> {
                    TopicDescription description = descriptions.get(resource.name());
                    Config config = resultOf(resource.name(), result, skipForbidden);
                    if (description != null && (config != null || skipForbidden)) {
                        DescribedTopicConfig read =
                                config == null ? DescribedTopicConfig.UNREADABLE : DescribedTopicConfig.of(config);
                        found.put(resource.name(), new DescribedTopic(description, read));
                    }
                });
        return found;
    }

    private <T> @Nullable T resultOf(String topic, KafkaFuture<T> result, boolean skipForbidden) {
        try {
            return await(result);
        } catch (KafkaException e) {
            // Hosted clusters refuse with other errors than AuthorizationException too.
            boolean forbidden = !(e instanceof RetriableException || e instanceof AuthenticationException);
            if (e instanceof UnknownTopicOrPartitionException || (skipForbidden && forbidden)) {
                return null;
            }
            throw explain("describe the topic " + topic + " and its settings", e);
        }
    }

    StartupException explain(String action, KafkaException error) {
        String cause = rootMessage(error);
        String message;
        if (error instanceof AuthenticationException) {
            message = "Kafka at " + servers + " refused the login: " + cause
                    + ". Check kafka.security.protocol and the kafka.sasl.* or kafka.ssl.* settings.";
        } else if (error instanceof AuthorizationException) {
            message = "Kafka does not allow Tarry to " + action + ". Grant Create, Read, Write and DescribeConfigs on"
                    + " the topics that start with the setting name; docs/kafka-cluster.md lists every permission.";
        } else if (error instanceof InvalidReplicationFactorException) {
            message = "Cannot " + action + ": " + cause + ". Lower replication.factor, or start more brokers.";
        } else if (error instanceof PolicyViolationException) {
            message = "Cannot " + action + ", because of the cluster's topic policy: " + cause
                    + ". Create it yourself; docs/kafka-cluster.md lists what each topic must have.";
        } else if (error instanceof UnsupportedVersionException) {
            message = "Cannot " + action + ", because this Kafka cluster does not support that: " + cause
                    + ". docs/kafka-cluster.md lists what Tarry needs, and how to create its topics yourself.";
        } else if (error instanceof RetriableException) {
            message = "Cannot reach Kafka at " + servers + ": " + cause + " when asked to " + action
                    + ". Check that a broker is running there, kafka.bootstrap.servers, kafka.security.protocol,"
                    + " and that this machine can reach the broker's advertised.listeners.";
        } else {
            message = "Cannot " + action + ": " + cause + ".";
        }
        return new StartupException(message, error);
    }

    public static ConfigResource resource(String topic) {
        return new ConfigResource(ConfigResource.Type.TOPIC, topic);
    }
}
