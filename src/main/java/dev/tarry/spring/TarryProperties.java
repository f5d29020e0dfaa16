package dev.tarry.spring;

import dev.tarry.client.RetryRecords;
import dev.tarry.client.TarryRecords;
import org.jspecify.annotations.Nullable;
import org.springframework.context.ApplicationContext;
import org.springframework.kafka.core.KafkaTemplate;

/** The properties under {@code tarry.}. They are described in META-INF/spring-configuration-metadata.json. */
final class TarryProperties {
    private static final String TEMPLATE = "tarry.kafka-template";

    private final ApplicationContext context;

    TarryProperties(ApplicationContext context) {
        this.context = context;
    }

    private String name() {
        return context.getEnvironment().getProperty("tarry.name", "tarry");
    }

    /** For {@code tarry.input-topic}, or else the schedules topic. */
    TarryRecords records() {
        String topic = inputTopic();
        return topic == null ? new TarryRecords(name()) : TarryRecords.forInputTopic(topic);
    }

    RetryRecords retryRecords(String group) {
        String topic = inputTopic();
        RetryRecords records = RetryRecords.forGroup(group).installation(name());
        return topic == null ? records : records.inputTopic(topic);
    }

    private @Nullable String inputTopic() {
        String topic =
                context.getEnvironment().getProperty("tarry.input-topic", "").strip();
        return topic.isEmpty() ? null : topic;
    }

    /** The application's own. */
    @SuppressWarnings("unchecked") // The beans' type arguments are not known at run time.
    KafkaTemplate<Object, Object> kafkaTemplate() {
        String bean = context.getEnvironment().getProperty(TEMPLATE);
        KafkaTemplate<Object, Object> template = bean != null
                ? context.getBean(bean, KafkaTemplate.class)
                : context.getBeanProvider(KafkaTemplate.class).getIfUnique();
        if (template == null) {
            String[] found = context.getBeanNamesForType(KafkaTemplate.class);
            throw new IllegalStateException(
                    found.length == 0
                            ? "Tarry sends through the application's KafkaTemplate, and there is none. Define one; with Spring Boot 4, add spring-boot-starter-kafka."
                            : "Tarry sends through the application's KafkaTemplate, and there are several: "
                                    + String.join(", ", found) + ". Name one with the property " + TEMPLATE + ".");
        }
        return template;
    }
}
