package dev.tarry.topics.setup;

import static org.apache.kafka.common.config.TopicConfig.CLEANUP_POLICY_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.MAX_MESSAGE_BYTES_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.MESSAGE_TIMESTAMP_TYPE_CONFIG;
import static org.apache.kafka.common.config.TopicConfig.RETENTION_MS_CONFIG;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.kafka.HedgedAdmin;
import dev.tarry.kafka.KafkaErrors;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Function;
import org.apache.kafka.clients.admin.CreateTopicsOptions;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.errors.ApiException;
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
public final class TopicCreator {
    private static final Logger log = LoggerFactory.getLogger(TopicCreator.class);

    static final int SAFE_REPLICAS = 3;

    /** The last resort, for a cluster whose dry runs do not tell what it will refuse. */
    private static final Set<String> BASIC_KEYS =
            Set.of(CLEANUP_POLICY_CONFIG, MESSAGE_TIMESTAMP_TYPE_CONFIG, RETENTION_MS_CONFIG, MAX_MESSAGE_BYTES_CONFIG);

    private final HedgedAdmin admin;
    private final int mostReplicas;
    private final int fewestReplicas;
    private final List<String> sizes;
    private final Set<Set<String>> loggedRefusals = new HashSet<>();

    /** @param maxBytes the {@code max.message.bytes} of each topic that would be created */
    record DryRun(Map<String, KafkaException> failures, Map<String, Integer> maxBytes) {}

    @FunctionalInterface
    private interface Sender {
        /** Returns the error for each topic that Kafka refuses. The map may be changed. */
        Map<String, KafkaException> send(List<NewTopic> topics);
    }

    /** @param changelogReplicas more than three are taken as the operator's choice for the other topics too */
    public TopicCreator(Settings settings, HedgedAdmin admin, int changelogReplicas) {
        this.admin = admin;
        Optional<Integer> chosen = settings.get(SettingKeys.REPLICATION_FACTOR);
        mostReplicas = chosen.orElse(Math.max(SAFE_REPLICAS, changelogReplicas));
        fewestReplicas = chosen.orElse(1);
        sizes = TopicSizes.toAskFor(settings);
    }

    /**
     * Returns the error for each topic that Kafka refused. A topic that already exists is no error.
     *
     * @throws KafkaException if Kafka does not answer
     */
    public Map<String, KafkaException> create(List<NewTopicSettings> specs) {
        return create(specs, topics -> send(topics, false), true);
    }

    /** What {@link #create} would do. Nothing is created. */
    DryRun dryRun(List<NewTopicSettings> specs) {
        Map<String, Integer> maxBytes = new TreeMap<>();
        Sender sender = topics -> {
            Map<String, KafkaException> refused = send(topics, true);
            topics.stream()
                    .filter(topic -> !refused.containsKey(topic.name()))
                    .forEach(topic -> maxBytes.put(topic.name(), maxBytesOf(topic)));
            return refused;
        };
        return new DryRun(create(specs, sender, false), maxBytes);
    }

    /** Whether the cluster has this many brokers, counting those that are down. Nothing is created. */
    boolean canPlace(String unusedTopic, int replicas) {
        NewTopic probe = new NewTopic(unusedTopic, 1, (short) replicas);
        return !(send(List.of(probe), true).get(unusedTopic) instanceof InvalidReplicationFactorException);
    }

    private Map<String, KafkaException> create(List<NewTopicSettings> specs, Sender sender, boolean logs) {
        Map<String, KafkaException> failures = new HashMap<>();
        List<NewTopicSettings> left = specs;
        for (int replicas = mostReplicas; replicas >= fewestReplicas && !left.isEmpty(); replicas--) {
            Map<String, KafkaException> refused = createWith(left, replicas, sender, logs);
            for (NewTopicSettings spec : left) {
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

    private Map<String, KafkaException> createWith(
            List<NewTopicSettings> specs, int replicas, Sender sender, boolean logs) {
        Map<String, KafkaException> failures = sender.send(specs.stream()
                .map(spec -> newTopic(spec, replicas, spec.configFor(replicas)))
                .toList());
        // Topics with the same settings, such as a batch of routes, share one search.
        Map<Map<String, String>, Map<String, String>> accepted = new HashMap<>();
        Function<NewTopicSettings, Map<String, String>> basic = spec -> only(BASIC_KEYS, spec, replicas);
        Function<NewTopicSettings, Map<String, String>> searched = spec -> {
            Map<String, String> config = accepted.computeIfAbsent(spec.config(), key -> acceptedConfig(spec, replicas));
            return config != null ? config : basic.apply(spec);
        };
        for (Function<NewTopicSettings, Map<String, String>> fewerSettings : List.of(searched, basic)) {
            Map<NewTopicSettings, NewTopic> retries = new HashMap<>();
            for (NewTopicSettings spec : specs) {
                if (isRefusedSetting(failures.get(spec.topic()))) {
                    failures.remove(spec.topic());
                    retries.put(spec, newTopic(spec, replicas, fewerSettings.apply(spec)));
                }
            }
            failures.putAll(sender.send(List.copyOf(retries.values())));
            retries.forEach((spec, created) -> {
                if (logs && !failures.containsKey(spec.topic())) {
                    logRefusedSettings(spec.configFor(replicas), created);
                }
            });
        }
        return failures;
    }

    private void logRefusedSettings(Map<String, String> wanted, NewTopic created) {
        Set<String> dropped = new TreeSet<>(wanted.keySet());
        dropped.removeAll(created.configs().keySet());
        if (!dropped.isEmpty() && loggedRefusals.add(dropped)) {
            log.info("Kafka refuses {} for {}, so the cluster's defaults apply", dropped, created.name());
        }
    }

    /** Finds by dry runs which settings Kafka accepts. Null if it refuses the topic for another reason. */
    private @Nullable Map<String, String> acceptedConfig(NewTopicSettings spec, int replicas) {
        Map<String, String> kept = only(Set.of(), spec, replicas);
        KafkaException refusal = refusalOf(spec, replicas, kept);
        if (refusal != null) {
            // A policy may insist on one setting while it refuses another.
            return isRefusedSetting(refusal) ? allButOne(spec, replicas) : null;
        }
        spec.configFor(replicas).forEach((key, wanted) -> {
            for (String value : key.equals(MAX_MESSAGE_BYTES_CONFIG) ? sizes : List.of(wanted)) {
                if (kept.putIfAbsent(key, value) == null && isRefusedSetting(refusalOf(spec, replicas, kept))) {
                    kept.remove(key);
                }
            }
        });
        return kept;
    }

    private @Nullable Map<String, String> allButOne(NewTopicSettings spec, int replicas) {
        for (String key : spec.configFor(replicas).keySet()) {
            Map<String, String> rest = spec.configFor(replicas);
            rest.remove(key);
            if (!spec.required().contains(key) && refusalOf(spec, replicas, rest) == null) {
                return rest;
            }
        }
        return null;
    }

    private @Nullable KafkaException refusalOf(NewTopicSettings spec, int replicas, Map<String, String> config) {
        return send(List.of(newTopic(spec, replicas, config)), true).get(spec.topic());
    }

    /** A dry run reports the settings that the topic would get, with the cluster's defaults. */
    private int maxBytesOf(NewTopic topic) {
        if (topic.configs().containsKey(MAX_MESSAGE_BYTES_CONFIG)) {
            return new DescribedTopicConfig(topic.configs()).maxBytes();
        }
        try {
            return DescribedTopicConfig.of(admin.call(
                            "create topics",
                            client -> client.createTopics(List.of(topic), new CreateTopicsOptions().validateOnly(true))
                                    .config(topic.name())))
                    .maxBytes();
        } catch (ApiException e) {
            log.debug("Kafka does not tell which settings {} would get", topic.name(), e);
            return DescribedTopicConfig.DEFAULT_MAX_BYTES;
        }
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

    /** These of the topic's settings, and those that it cannot do without. */
    private static Map<String, String> only(Set<String> keys, NewTopicSettings spec, int replicas) {
        Map<String, String> config = spec.configFor(replicas);
        config.keySet().removeIf(key -> !keys.contains(key) && !spec.required().contains(key));
        return config;
    }

    private static NewTopic newTopic(NewTopicSettings spec, int replicas, Map<String, String> config) {
        return new NewTopic(spec.topic(), spec.partitions(), (short) replicas).configs(Map.copyOf(config));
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
