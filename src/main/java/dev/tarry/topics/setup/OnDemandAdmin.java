package dev.tarry.topics.setup;

import dev.tarry.config.Settings;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.loop.Causes;
import dev.tarry.topics.StartupException;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Supplier;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.errors.ApiException;
import org.apache.kafka.common.errors.AuthenticationException;
import org.apache.kafka.common.errors.AuthorizationException;
import org.apache.kafka.common.errors.InterruptException;
import org.apache.kafka.common.errors.InvalidTopicException;
import org.apache.kafka.common.errors.RetriableException;

/**
 * The admin calls of a running engine, most of them on an operator's request. Every method blocks, and throws a
 * {@link Refusal} that gives the cause and the remedy. Any thread may call.
 */
public final class OnDemandAdmin implements AutoCloseable {
    private final int replicationFactor;
    private final TopicAdmin cluster;

    public OnDemandAdmin(Settings settings, Installation installation) {
        this(settings, installation.replicationFactor());
    }

    /** @param replicationFactor of the changelog, or 0 if there is none yet */
    public OnDemandAdmin(Settings settings, int replicationFactor) {
        this.replicationFactor = replicationFactor;
        cluster = new TopicAdmin(settings, "controls");
    }

    /** Those of the topics that exist and that Tarry may describe. */
    public Map<String, TopicDescription> describe(Collection<String> topics) {
        return refusing(() -> cluster.describePermitted(topics));
    }

    public void addPartitions(String name, int partitions) {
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
                    "cannot add partitions to " + name + ": " + Causes.rootMessage(e));
        }
    }

    /** The client ids of the group's present members. */
    public List<String> clientIdsIn(String group) {
        return refusing(() -> cluster.clientIdsIn(group));
    }

    @Override
    public void close() {
        cluster.close();
    }

    /** Creates the topic if it is missing. */
    public DescribedTopic ensure(NewTopicSettings spec) {
        return refusing(() -> {
            DescribedTopic found = cluster.find(List.of(spec.topic())).get(spec.topic());
            return found != null
                    ? found
                    : Objects.requireNonNull(cluster.create(cluster.creator(replicationFactor), List.of(spec))
                            .get(spec.topic()));
        });
    }

    /** For a setting that a hosted cluster may refuse without harm. */
    void setIfAllowed(String topic, String key, String value) {
        cluster.set(topic, key, value);
    }

    void set(String topic, String key, String value) {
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
