package dev.tarry.client;

import dev.tarry.format.CommandHeaders;
import dev.tarry.format.DeliveryRecords;
import dev.tarry.schedule.Route;
import java.util.Map;
import java.util.Objects;
import org.apache.kafka.common.config.ConfigDef;
import org.apache.kafka.common.config.ConfigException;
import org.apache.kafka.common.header.Headers;
import org.apache.kafka.common.serialization.Serializer;
import org.apache.kafka.common.utils.Utils;
import org.jspecify.annotations.Nullable;

/**
 * Wraps your serializer, and gives it a schedule's destination as the topic. A schema registry's serializer then has a
 * subject for each route, as if you had sent the record straight there. Other records pass through unchanged.
 *
 * <pre>
 * value.serializer=dev.tarry.client.DestinationSerializer
 * tarry.value.serializer=io.confluent.kafka.serializers.KafkaAvroSerializer
 * </pre>
 *
 * <p>For keys there is {@code tarry.key.serializer}. Also set {@code tarry.name} if the
 * installation is not called {@code tarry}. The destination of a {@link RetryRecords retry} is the failed record's topic.
 */
public final class DestinationSerializer<T> implements Serializer<T> {
    private @Nullable Serializer<T> delegate;
    private String installation = "tarry";

    /** For a producer's settings, which then name your serializer. */
    public DestinationSerializer() {}

    /** @param installation its {@code name} setting */
    public DestinationSerializer(Serializer<T> delegate, String installation) {
        this.delegate = delegate;
        this.installation = installation;
    }

    @Override
    @SuppressWarnings("unchecked") // A value of the wrong type is refused by that serializer.
    public void configure(Map<String, ?> config, boolean isKey) {
        String key = isKey ? "tarry.key.serializer" : "tarry.value.serializer";
        if (delegate == null) {
            if (config.get(key) == null) {
                throw new ConfigException(
                        "DestinationSerializer needs the setting " + key + ", with the class of your own serializer");
            }
            Class<?> type = (Class<?>) ConfigDef.parseType(key, config.get(key), ConfigDef.Type.CLASS);
            delegate = Utils.newInstance(type.asSubclass(Serializer.class));
            installation = Objects.toString(config.get("tarry.name"), installation);
        }
        delegate.configure(config, isKey);
    }

    @Override
    public byte @Nullable [] serialize(String topic, @Nullable T data) {
        return delegate().serialize(topic, data);
    }

    @Override
    public byte @Nullable [] serialize(String topic, Headers headers, @Nullable T data) {
        return delegate().serialize(destinationOf(topic, headers), headers, data);
    }

    @Override
    public void close() {
        if (delegate != null) {
            delegate.close();
        }
    }

    private String destinationOf(String topic, Headers headers) {
        Route route = CommandHeaders.routeOfCommand(headers);
        String failedOn = DeliveryRecords.lastText(headers, RetryHeaders.TOPIC);
        if (route == null) {
            return topic;
        } else if (failedOn != null && route.key().startsWith(RetryRecords.ROUTE_PREFIX)) {
            return failedOn;
        }
        return route.isUserTopic() ? route.userTopic() : installation + ".route" + route.topicSuffix();
    }

    private Serializer<T> delegate() {
        return Objects.requireNonNull(delegate, "DestinationSerializer has not been configured");
    }
}
