package dev.tarry.topics.setup;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.kafka.KafkaErrors;
import dev.tarry.schedule.Route;
import dev.tarry.topics.StartupException;
import dev.tarry.topics.TopicNames;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Supplier;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.config.TopicConfig;
import org.apache.kafka.common.errors.ApiException;
import org.apache.kafka.common.errors.AuthenticationException;
import org.apache.kafka.common.errors.AuthorizationException;
import org.apache.kafka.common.errors.InterruptException;
import org.apache.kafka.common.errors.InvalidTopicException;
import org.apache.kafka.common.errors.RetriableException;
import org.jspecify.annotations.Nullable;

/**
 * Creates and changes the topics of route controls, history and replays, and a route's topic on an operator's request.
 * Every method blocks, and throws a {@link Refusal} that gives the cause and the remedy. Any thread may call.
 */
public final class OptionalTopics implements AutoCloseable {
    private final Settings settings;
    private final Installation installation;
    private final TopicNames names;
    private final TopicAdmin cluster;

    public OptionalTopics(Settings settings, Installation installation) {
        this.settings = settings;
        this.installation = installation;
        names = installation.names();
        cluster = new TopicAdmin(settings, "controls");
    }

    /** Returns the topic's id. */
    public Uuid ensureControls() {
        return ensure(TopicSpec.controls(names.controls())).description().topicId();
    }

    public Uuid ensureRateClaims() {
        DescribedTopic topic = ensure(TopicSpec.rateClaims(names.rateClaims()));
        if (!TopicSpec.LOG_APPEND_TIME.equals(topic.settings().text(TopicConfig.MESSAGE_TIMESTAMP_TYPE_CONFIG))) {
            set(topic.name(), TopicConfig.MESSAGE_TIMESTAMP_TYPE_CONFIG, TopicSpec.LOG_APPEND_TIME);
        }
        return topic.description().topicId();
    }

    public Uuid ensureReplays() {
        return ensure(TopicSpec.replays(settings, names.replays()))
                .description()
                .topicId();
    }

    /** Returns the topic's retention, which may differ if the topic was there already. Kafka's -1 becomes the longest. */
    public long ensureEvents(long retentionMs) {
        long actualMs = ensure(TopicSpec.events(names.events(), installation.partitions(), retentionMs))
                .settings()
                .number(TopicConfig.RETENTION_MS_CONFIG, -1);
        return actualMs < 0 ? Long.MAX_VALUE : actualMs;
    }

    public void setEventRetention(long retentionMs) {
        set(names.events(), TopicConfig.RETENTION_MS_CONFIG, Long.toString(retentionMs));
        // A hosted cluster may refuse this one, and then only gives disk back later.
        cluster.set(
                names.events(), TopicConfig.SEGMENT_MS_CONFIG, Long.toString(TopicSpec.eventSegmentMs(retentionMs)));
    }

    /** Those of the topics that exist and that Tarry may describe. */
    public Map<String, TopicDescription> describe(Collection<String> topics) {
        return refusing(() -> cluster.describePermitted(topics));
    }

    /** Creates the route's topic if it is missing, and adds partitions if it has fewer than asked for. */
    public void ensureRoute(Route route, @Nullable Integer partitions) {
        String name = names.topicOf(route);
        int has = ensure(TopicSpec.route(
                        settings, name, partitions != null ? partitions : settings.get(SettingKeys.ROUTE_PARTITIONS)))
                .partitions();
        if (partitions == null || partitions == has) {
            return;
        } else if (partitions < has) {
            throw new Refusal(
                    ErrorCode.MALFORMED,
                    "the topic " + name + " has " + has + " partitions, and Kafka cannot remove any; give " + has
                            + " or more");
        }
        try {
            cluster.addPartitions(name, partitions);
        } catch (AuthorizationException e) {
            throw new Refusal(
                    ErrorCode.FORBIDDEN,
                    "adding partitions needs the Alter ACL on the topic " + name
                            + "; grant it to Tarry's Kafka user, or run kafka-topics.sh --alter yourself");
        } catch (KafkaException e) {
            throw new Refusal(
                    e instanceof RetriableException ? ErrorCode.UNAVAILABLE : ErrorCode.CONFLICT,
                    "cannot add partitions to " + name + ": " + KafkaErrors.rootMessage(e));
        }
    }

    /** The client ids of the engines' consumers that are in the group now. */
    public List<String> engineClientIds() {
        return refusing(() -> cluster.clientIdsIn(names.name()));
    }

    @Override
    public void close() {
        cluster.close();
    }

    private DescribedTopic ensure(TopicSpec spec) {
        return refusing(() -> {
            DescribedTopic found = cluster.find(List.of(spec.topic())).get(spec.topic());
            return found != null
                    ? found
                    : Objects.requireNonNull(
                            cluster.create(cluster.creator(installation.replicationFactor()), List.of(spec))
                                    .get(spec.topic()));
        });
    }

    private void set(String topic, String key, String value) {
        String failure = cluster.set(topic, key, value);
        if (failure != null) {
            throw new Refusal(
                    ErrorCode.FORBIDDEN,
                    "the topic " + topic + " needs " + key + "=" + value + ", and Tarry cannot change that (" + failure
                            + "); set it with kafka-configs.sh, or grant Tarry's Kafka user AlterConfigs on it");
        }
    }

    /** The code is {@code unavailable} if trying again may help, and else {@code forbidden}. */
    private static <T> T refusing(Supplier<T> calls) {
        try {
            return calls.get();
        } catch (StartupException e) {
            Throwable cause = e.getCause();
            if (cause instanceof InterruptException interrupt) {
                throw interrupt;
            }
            // Only a broker's answer can forbid. Anything else is the client's own trouble.
            boolean passing = !(cause instanceof ApiException)
                    || cause instanceof RetriableException
                    || cause instanceof AuthenticationException;
            // Kafka's message for a colliding name quotes the other topic, which the caller may not see.
            String message = cause instanceof InvalidTopicException
                    ? "Kafka refuses the topic's name; choose another route"
                    : String.valueOf(e.getMessage());
            throw new Refusal(passing ? ErrorCode.UNAVAILABLE : ErrorCode.FORBIDDEN, message.replaceFirst("\\.$", ""));
        }
    }
}
