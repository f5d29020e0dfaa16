package dev.tarry.spring;

import org.springframework.context.ApplicationContext;
import org.springframework.kafka.core.KafkaTemplate;

/** The properties under {@code tarry.}. They are described in META-INF/spring-configuration-metadata.json. */
final class TarryProperties {
    private static final String TEMPLATE = "tarry.kafka-template";

    private final ApplicationContext context;

    TarryProperties(ApplicationContext context) {
        this.context = context;
    }

    String name() {
        return context.getEnvironment().getProperty("tarry.name", "tarry");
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
