package dev.tarry.spring;

import org.springframework.beans.factory.config.BeanDefinition;
import org.springframework.boot.autoconfigure.AutoConfiguration;
import org.springframework.boot.autoconfigure.condition.ConditionalOnClass;
import org.springframework.boot.autoconfigure.condition.ConditionalOnMissingBean;
import org.springframework.boot.autoconfigure.condition.ConditionalOnProperty;
import org.springframework.context.ApplicationContext;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Lazy;
import org.springframework.context.annotation.Role;

/** @hidden Spring Boot loads it */
@AutoConfiguration
@ConditionalOnClass(name = "org.springframework.kafka.core.KafkaTemplate")
@ConditionalOnProperty(name = "tarry.enabled", matchIfMissing = true)
public class TarryAutoConfiguration {
    /** Lazy, so that an application with no single KafkaTemplate starts as long as it does not ask for this. */
    @Bean
    @Lazy
    @ConditionalOnMissingBean(value = TarryTemplate.class, name = "tarryTemplate")
    TarryTemplate tarryTemplate(ApplicationContext context) {
        TarryProperties properties = new TarryProperties(context);
        return new TarryTemplate(properties.kafkaTemplate(), properties.records());
    }

    @Bean
    @Role(BeanDefinition.ROLE_INFRASTRUCTURE)
    static RetryAnnotationProcessor tarryRetryAnnotationProcessor(ConfigurableApplicationContext context) {
        return new RetryAnnotationProcessor(context);
    }

    @Bean
    @Role(BeanDefinition.ROLE_INFRASTRUCTURE)
    static ListenerMethodChecker tarryListenerMethodChecker() {
        return new ListenerMethodChecker();
    }

    @Bean
    static DueAtConverter tarryDueAtConverter() {
        return new DueAtConverter();
    }
}
