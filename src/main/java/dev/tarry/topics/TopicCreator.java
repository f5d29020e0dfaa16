package dev.tarry.topics;

import static org.apache.kafka.common.config.TopicConfig.CLEANUP_POLICY_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.MAX_MESSAGE_BYTES_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.MESSAGE_TIMESTAMP_TYPE_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.RETENTION_MS_CONFIG;

import dev.tarry.config.Keys;
import dev.tarry.config.Settings;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Function;
import org.apache.kafka.clients.admin.CreateTopicsOptions;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.errors.InvalidConfigurationException;
import org.apache.kafka.common.errors.InvalidReplicationFactorException;
import org.apache.kafka.common.errors.InvalidRequestException;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.common.errors.TopicExistsException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Creates topics with as many replicas and as many of their settings as the cluster accepts. For one thread.
 *
 * <p>It asks for the full replication factor every time and does not count the brokers that are up, because a KRaft
 * controller also places replicas on a broker that is down. Nothing is remembered, so one topic's weaker replication
 * never passes on to the next.
 */
final class TopicCreator {
    private static final Logger log = LoggerFactory.getLogger(TopicCreator.class);

    static final int SAFE_REPLICAS = 3;

    /** The last resort, for a cluster whose dry runs do not tell what it will refuse. */
    private static final Set<String> BASIC_KEYS =
            Set.of(CLEANUP_POLICY_CONFIG, MESSAGE_TIMESTAMP_TYPE_CONFIG, RETENTION_MS_CONFIG, MAX_MESSAGE_BYTES_CONFIG);

    private final HedgedAdmin admin;
    private final int mostReplicas;
    private final int fewestReplicas;
    private final Set<Set<String>> loggedRefusals = new HashSet<>();

    /** @param changelogReplicas more than three are taken as the operator's choice for the other topics too */
    TopicCreator(Settings settings, HedgedAdmin admin, int changelogReplicas) {
        this.admin = admin;
        Optional<Integer> chosen = settings.get(Keys.REPLICATION_FACTOR);
        mostReplicas = chosen.orElse(Math.max(SAFE_REPLICAS, changelogReplicas));
        fewestReplicas = chosen.orElse(1);
    }

    /**
     * Returns the error for each topic that Kafka refused. A topic that already exists is no error.
     *
     * @throws KafkaException if Kafka does not answer
     */
    Map<String, KafkaException> create(List<TopicSpec> specs) {
        Map<String, KafkaException> failures = new HashMap<>();
        List<TopicSpec> left = specs;
        for (int replicas = mostReplicas; replicas >= fewestReplicas && !left.isEmpty(); replicas--) {
            Map<String, KafkaException> refused = createWith(left, replicas);
            for (TopicSpec spec : left) {
                KafkaException error = refused.get(spec.topic());
                if (error == null) {
                    failures.remove(spec.topic());
                } else if (!(failures.get(spec.topic()) instanceof PolicyViolationException)) {
                    // A policy's first objection is the one to report: later ones may only be about too few replicas.
                    failures.put(spec.topic(), error);
                }
            }
            left = left.stream()
                    .filter(spec -> mayConcernReplicas(refused.get(spec.topic())))
                    .toList();
        }
        return failures;
    }

    /** Whether the cluster has this many brokers, counting those that are down. Nothing is created. */
    boolean canPlace(String unusedTopic, int replicas) {
        NewTopic probe = new NewTopic(unusedTopic, 1, (short) replicas);
        return !(send(List.of(probe), true).get(unusedTopic) instanceof InvalidReplicationFactorException);
    }

    /** Why Kafka would refuse this topic even with the fewest settings and any number of replicas, or null. Nothing is created. */
    @Nullable
    KafkaException wouldRefuse(TopicSpec spec) {
        KafkaException refusal = null;
        for (int replicas = mostReplicas; replicas >= fewestReplicas; replicas--) {
            refusal = dryRun(spec, replicas, spec.required());
            if (isRefusedSetting(refusal) && acceptedKeys(spec, replicas) != null) {
                return null;
            } else if (!mayConcernReplicas(refusal)) {
                break;
            }
        }
        return refusal;
    }

    private Map<String, KafkaException> createWith(List<TopicSpec> specs, int replicas) {
        Map<String, KafkaException> failures = send(
                specs.stream()
                        .map(spec -> newTopic(
                                spec, replicas, spec.configFor(replicas).keySet()))
                        .toList(),
                false);
        // Topics with the same settings, such as a batch of routes, share one search.
        Map<Map<String, String>, Set<String>> accepted = new HashMap<>();
        retryRefused(specs, replicas, failures, spec -> {
            Set<String> keys =
                    accepted.containsKey(spec.config()) ? accepted.get(spec.config()) : acceptedKeys(spec, replicas);
            if (keys == null) {
                return BASIC_KEYS;
            }
            accepted.put(spec.config(), keys);
            return keys;
        });
        retryRefused(specs, replicas, failures, spec -> BASIC_KEYS);
        return failures;
    }

    /** Tries the topics whose settings were refused again with only some of them, and updates {@code failures}. */
    private void retryRefused(
            List<TopicSpec> specs,
            int replicas,
            Map<String, KafkaException> failures,
            Function<TopicSpec, Set<String>> keysToKeep) {
        Map<TopicSpec, NewTopic> retries = new HashMap<>();
        for (TopicSpec spec : specs) {
            if (isRefusedSetting(failures.get(spec.topic()))) {
                retries.put(spec, newTopic(spec, replicas, keysToKeep.apply(spec)));
            }
        }
        Map<String, KafkaException> refused = send(List.copyOf(retries.values()), false);
        retries.forEach((spec, created) -> {
            if (!refused.containsKey(spec.topic())) {
                failures.remove(spec.topic());
                Set<String> dropped = new TreeSet<>(spec.configFor(replicas).keySet());
                dropped.removeAll(created.configs().keySet());
                if (loggedRefusals.add(dropped)) {
                    log.info("Kafka refuses {} for {}, so the cluster's defaults apply", dropped, spec.topic());
                }
            }
        });
        failures.putAll(refused);
    }

    /** Finds by dry runs which settings Kafka accepts. Null if it refuses the topic for another reason. */
    private @Nullable Set<String> acceptedKeys(TopicSpec spec, int replicas) {
        Set<String> all = spec.configFor(replicas).keySet();
        Set<String> kept = new HashSet<>(spec.required());
        KafkaException refusal = dryRun(spec, replicas, kept);
        if (refusal != null) {
            // A policy may insist on one setting while it refuses another.
            return isRefusedSetting(refusal) ? allButOne(spec, replicas) : null;
        }
        for (String key : all) {
            if (kept.add(key) && isRefusedSetting(dryRun(spec, replicas, kept))) {
                kept.remove(key);
            }
        }
        return kept;
    }

    private @Nullable Set<String> allButOne(TopicSpec spec, int replicas) {
        Set<String> all = spec.configFor(replicas).keySet();
        for (String key : all) {
            Set<String> rest = new HashSet<>(all);
            rest.remove(key);
            if (!spec.required().contains(key) && dryRun(spec, replicas, rest) == null) {
                return rest;
            }
        }
        return null;
    }

    private @Nullable KafkaException dryRun(TopicSpec spec, int replicas, Set<String> keys) {
        return send(List.of(newTopic(spec, replicas, keys)), true).get(spec.topic());
    }

    private Map<String, KafkaException> send(List<NewTopic> topics, boolean dryRun) {
        Map<String, KafkaException> failures = new HashMap<>();
        if (topics.isEmpty()) {
            return failures;
        }
        admin.callEach(
                        "create topics",
                        client -> client.createTopics(topics, new CreateTopicsOptions().validateOnly(dryRun))
                                .values())
                .forEach((topic, result) -> {
                    try {
                        KafkaErrors.await(result);
                    } catch (TopicExistsException e) {
                        log.debug("{} already exists", topic);
                    } catch (KafkaException e) {
                        failures.put(topic, e);
                    }
                });
        return failures;
    }

    private static NewTopic newTopic(TopicSpec spec, int replicas, Set<String> keys) {
        Map<String, String> config = spec.configFor(replicas);
        config.keySet().removeIf(key -> !keys.contains(key) && !spec.required().contains(key));
        return new NewTopic(spec.topic(), spec.partitions(), (short) replicas).configs(config);
    }

    /** Many unrelated errors, such as those of authorization, are subclasses of InvalidConfigurationException. */
    private static boolean isRefusedSetting(@Nullable KafkaException error) {
        return error != null
                && (error.getClass() == InvalidConfigurationException.class
                        || error instanceof PolicyViolationException
                        || error instanceof InvalidRequestException);
    }

    private static boolean mayConcernReplicas(@Nullable KafkaException error) {
        return error instanceof InvalidReplicationFactorException || error instanceof PolicyViolationException;
    }
}
