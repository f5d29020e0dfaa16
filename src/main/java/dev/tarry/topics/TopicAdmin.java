package dev.tarry.topics;

import static dev.tarry.topics.KafkaErrors.await;
import static dev.tarry.topics.KafkaErrors.rootMessage;

import dev.tarry.config.Settings;
import java.time.Duration;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Supplier;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.AdminClientConfig;
import org.apache.kafka.clients.admin.AlterConfigOp;
import org.apache.kafka.clients.admin.ConfigEntry;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.Node;
import org.apache.kafka.common.config.ConfigResource;
import org.apache.kafka.common.errors.AuthenticationException;
import org.apache.kafka.common.errors.AuthorizationException;
import org.apache.kafka.common.errors.InvalidReplicationFactorException;
import org.apache.kafka.common.errors.RetriableException;
import org.apache.kafka.common.errors.TopicExistsException;
import org.apache.kafka.common.errors.UnknownTopicOrPartitionException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The blocking admin calls of a start. Each failure becomes a {@link StartupException} that says what to do. */
final class TopicAdmin implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(TopicAdmin.class);
    private static final String WAIT_KEY = AdminClientConfig.DEFAULT_API_TIMEOUT_MS_CONFIG;
    private static final int DEFAULT_WAIT_MS = 20_000;
    private static final int REQUEST_MS = 5_000;

    /** A topic that exists. */
    record Found(TopicDescription description, DescribedTopicConfig settings) {
        String name() {
            return description.name();
        }

        int partitions() {
            return description.partitions().size();
        }

        int replicas() {
            return description.partitions().get(0).replicas().size();
        }
    }

    private final Admin admin;
    private final String servers;
    private final int waitMs;

    TopicAdmin(Settings settings) {
        Map<String, Object> kafka = settings.kafka();
        servers = String.valueOf(kafka.get(AdminClientConfig.BOOTSTRAP_SERVERS_CONFIG));
        waitMs = waitMs(kafka);
        // A broker that hangs costs one request, and the call goes on to another.
        Map<String, Object> defaults = kafka.containsKey(AdminClientConfig.REQUEST_TIMEOUT_MS_CONFIG)
                ? Map.of()
                : Map.of(WAIT_KEY, waitMs, AdminClientConfig.REQUEST_TIMEOUT_MS_CONFIG, Math.min(waitMs, REQUEST_MS));
        admin = KafkaClients.admin(settings, "setup", defaults);
    }

    Collection<Node> brokers() {
        return call("describe the cluster", () -> await(admin.describeCluster().nodes()));
    }

    /** Null if Tarry may not read them, which it does not need to. */
    @Nullable
    DescribedTopicConfig settingsOf(Node broker) {
        try {
            return settings(new ConfigResource(ConfigResource.Type.BROKER, broker.idString()));
        } catch (KafkaException e) {
            log.debug("Cannot read the settings of broker {}", broker.id(), e);
            return null;
        }
    }

    /** False also if Tarry may not know. */
    boolean isMissing(String topic) {
        try {
            describe(topic);
            return false;
        } catch (KafkaException e) {
            return e instanceof UnknownTopicOrPartitionException;
        }
    }

    @Nullable
    Found find(String topic) {
        return call("describe the topic " + topic + " and its settings", () -> {
            try {
                return new Found(describe(topic), settings(resource(topic)));
            } catch (UnknownTopicOrPartitionException e) {
                return null;
            }
        });
    }

    /** The topic, made now if need be. If another process makes it first, that one counts. */
    Found findOrCreate(TopicSpec plan, int replicas) {
        Found found = find(plan.topic());
        if (found != null) {
            return found;
        }
        call("create the topic " + plan.topic(), () -> create(plan, replicas));
        long deadline = System.nanoTime() + Duration.ofMillis(waitMs).toNanos();
        while (System.nanoTime() - deadline < 0) {
            found = find(plan.topic());
            if (found != null) {
                return found;
            }
            LockSupport.parkNanos(Duration.ofMillis(10).toNanos());
        }
        throw new StartupException(
                "The topic " + plan.topic() + " was created, but the brokers still do not list it after " + waitMs
                        + " ms. Check that it is not being deleted, and start again.");
    }

    /** Changes one setting of a topic. Returns why that failed, or null. */
    @Nullable
    String set(String topic, String key, String value) {
        AlterConfigOp change = new AlterConfigOp(new ConfigEntry(key, value), AlterConfigOp.OpType.SET);
        try {
            await(admin.incrementalAlterConfigs(Map.of(resource(topic), List.of(change)))
                    .all());
            return null;
        } catch (KafkaException e) {
            return rootMessage(e);
        }
    }

    @Override
    public void close() {
        admin.close(Duration.ZERO);
    }

    private boolean create(TopicSpec plan, int replicas) {
        try {
            return create(plan, replicas, false);
        } catch (KafkaException e) {
            if (!TopicSpec.isRefusedConfig(e)) {
                throw e;
            }
            log.warn("Creating {} with only the settings that it must have: {}", plan.topic(), rootMessage(e));
            return create(plan, replicas, true);
        }
    }

    private boolean create(TopicSpec plan, int replicas, boolean onlyNeeded) {
        try {
            await(admin.createTopics(List.of(plan.newTopic(replicas, onlyNeeded)))
                    .all());
            return true;
        } catch (TopicExistsException e) {
            return false;
        }
    }

    private TopicDescription describe(String topic) {
        return await(admin.describeTopics(List.of(topic)).allTopicNames())
                .values()
                .iterator()
                .next();
    }

    private DescribedTopicConfig settings(ConfigResource resource) {
        return DescribedTopicConfig.of(
                await(admin.describeConfigs(List.of(resource)).all())
                        .values()
                        .iterator()
                        .next());
    }

    private <T extends @Nullable Object> T call(String action, Supplier<T> call) {
        try {
            return call.get();
        } catch (AuthenticationException e) {
            throw new StartupException(
                    "Kafka at " + servers + " refused the login: " + rootMessage(e)
                            + ". Check kafka.security.protocol and the kafka.sasl.* or kafka.ssl.* settings.",
                    e);
        } catch (AuthorizationException e) {
            throw new StartupException(
                    "Kafka does not allow Tarry to " + action + ". Grant Create, Read, Write and DescribeConfigs on the"
                            + " topics that start with the setting name; docs/operating.md lists every permission.",
                    e);
        } catch (InvalidReplicationFactorException e) {
            throw new StartupException(
                    "Cannot " + action + ": " + rootMessage(e) + ". Lower replication.factor, or start more brokers.",
                    e);
        } catch (RetriableException e) {
            throw new StartupException(
                    "Cannot reach Kafka at " + servers + ": no answer within " + waitMs + " ms when asked to " + action
                            + ". Check that a broker is running there, kafka.bootstrap.servers, kafka.security.protocol,"
                            + " and that this machine can reach the broker's advertised.listeners.",
                    e);
        } catch (KafkaException e) {
            throw new StartupException("Cannot " + action + ": " + rootMessage(e) + ".", e);
        }
    }

    private static ConfigResource resource(String topic) {
        return new ConfigResource(ConfigResource.Type.TOPIC, topic);
    }

    private static int waitMs(Map<String, Object> kafka) {
        Object given = kafka.getOrDefault(WAIT_KEY, DEFAULT_WAIT_MS);
        try {
            return Integer.parseInt(given.toString().strip());
        } catch (NumberFormatException e) {
            throw new StartupException(
                    "kafka." + WAIT_KEY + " must be a number of milliseconds, not " + given + ".", e);
        }
    }
}
