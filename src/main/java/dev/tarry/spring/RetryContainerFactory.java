package dev.tarry.spring;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Properties;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.common.serialization.Deserializer;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.BeanUtils;
import org.springframework.beans.DirectFieldAccessor;
import org.springframework.context.ApplicationContext;
import org.springframework.kafka.core.ConsumerFactory;
import org.springframework.kafka.core.DefaultKafkaConsumerFactory;
import org.springframework.kafka.listener.AbstractMessageListenerContainer;
import org.springframework.kafka.listener.AcknowledgingConsumerAwareMessageListener;
import org.springframework.kafka.listener.ConcurrentMessageListenerContainer;
import org.springframework.kafka.listener.ContainerProperties;
import org.springframework.kafka.listener.RecordInterceptor;
import org.springframework.util.ClassUtils;

/**
 * Builds the container that reads one listener's retries, as a copy of the listener's own: the same method, deserializers,
 * acknowledgement mode and transactions.
 */
final class RetryContainerFactory {
    private final RetryAttributes settings;
    private final AbstractMessageListenerContainer<Object, Object> main;
    private final ConsumerFactory<Object, Object> mainConsumers;

    RetryContainerFactory(RetryAttributes settings, AbstractMessageListenerContainer<Object, Object> main) {
        this.settings = settings;
        this.main = main;
        mainConsumers = Objects.requireNonNull(field(main, "consumerFactory"));
    }

    /** The listener's own consumer settings. The map may be changed. */
    Map<String, Object> consumerConfig() {
        Map<String, Object> config = new HashMap<>(mainConsumers.getConfigurationProperties());
        Properties overrides = main.getContainerProperties().getKafkaConsumerProperties();
        overrides.stringPropertyNames().forEach(name -> config.put(name, overrides.getProperty(name)));
        overrides.forEach((name, value) -> config.put(name.toString(), value));
        config.put(ConsumerConfig.ENABLE_AUTO_COMMIT_CONFIG, false);
        config.put(ConsumerConfig.ALLOW_AUTO_CREATE_TOPICS_CONFIG, false);
        config.keySet()
                .removeAll(List.of(
                        ConsumerConfig.GROUP_ID_CONFIG,
                        ConsumerConfig.GROUP_INSTANCE_ID_CONFIG,
                        ConsumerConfig.CLIENT_ID_CONFIG));
        return config;
    }

    /** That of the listener's own container. */
    @Nullable
    RecordInterceptor<Object, Object> interceptor() {
        return field(main, "recordInterceptor");
    }

    AbstractMessageListenerContainer<Object, Object> create(ApplicationContext context) {
        ContainerProperties own = main.getContainerProperties();
        ContainerProperties properties =
                new ContainerProperties(settings.records().topic());
        // What the listener does on a rebalance, such as seeking, is meant for its own topics.
        BeanUtils.copyProperties(
                own,
                properties,
                "topics",
                "topicPartitions",
                "topicPattern",
                "ackCount",
                "ackTime",
                "subBatchPerPartition",
                "messageListener",
                "kafkaConsumerProperties",
                "consumerRebalanceListener",
                "clientId");
        properties.setGroupId(settings.retryGroup());
        properties.setMissingTopicsFatal(false);
        properties.setCheckDeserExWhenKeyNull(true);
        properties.setCheckDeserExWhenValueNull(true);
        properties.setMessageListener(asOriginals(own.getMessageListener()));

        var container = new ConcurrentMessageListenerContainer<>(consumerFactory(), properties);
        container.setBeanName(settings.listenerId() + "-retries");
        container.setApplicationContext(context);
        container.setListenerInfo(main.getListenerInfo());
        return container;
    }

    private ConsumerFactory<Object, Object> consumerFactory() {
        Map<String, Object> config = consumerConfig();
        config.put(ConsumerConfig.ISOLATION_LEVEL_CONFIG, "read_committed");
        config.put(ConsumerConfig.AUTO_OFFSET_RESET_CONFIG, "earliest");
        return new DefaultKafkaConsumerFactory<>(
                config,
                () -> deserializer(
                        mainConsumers.getKeyDeserializer(), config.get(ConsumerConfig.KEY_DESERIALIZER_CLASS_CONFIG)),
                () -> deserializer(
                        mainConsumers.getValueDeserializer(),
                        config.get(ConsumerConfig.VALUE_DESERIALIZER_CLASS_CONFIG)));
    }

    /** @param given by the application's consumer factory, which otherwise leaves it to Kafka to make one of {@code type} */
    @SuppressWarnings("unchecked") // The listener's own container makes the same cast.
    private Deserializer<Object> deserializer(@Nullable Deserializer<Object> given, @Nullable Object type) {
        if (given != null) {
            boolean configure = !(mainConsumers instanceof DefaultKafkaConsumerFactory)
                    || Boolean.TRUE.equals(field(mainConsumers, "configureDeserializers"));
            return new RetryDeserializer(settings.records(), given, configure);
        }
        Class<?> loaded = type instanceof Class<?> known
                ? known
                : ClassUtils.resolveClassName(String.valueOf(type).strip(), null);
        return new RetryDeserializer(
                settings.records(), (Deserializer<Object>) BeanUtils.instantiateClass(loaded), true);
    }

    @SuppressWarnings("unchecked") // Spring Kafka adapts every @KafkaListener method to this interface.
    private AcknowledgingConsumerAwareMessageListener<Object, Object> asOriginals(@Nullable Object listener) {
        if (!(listener instanceof AcknowledgingConsumerAwareMessageListener)) {
            throw RetryAttributes.misuse(
                    settings.method(), "its container's listener has been replaced by another kind");
        }
        var method = (AcknowledgingConsumerAwareMessageListener<Object, Object>) listener;
        return (record, acknowledgment, consumer) ->
                method.onMessage(settings.records().original(record), acknowledgment, consumer);
    }

    /** Spring Kafka has no public getter for these in every supported version. A missing field fails the start. */
    @SuppressWarnings({"unchecked", "TypeParameterUnusedInFormals"})
    private static <T> @Nullable T field(Object owner, String name) {
        return (T) new DirectFieldAccessor(owner).getPropertyValue(name);
    }
}
