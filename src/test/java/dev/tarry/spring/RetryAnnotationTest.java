package dev.tarry.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.fixtures.CapturedLog;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import org.springframework.context.annotation.AnnotationConfigApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.core.env.MapPropertySource;
import org.springframework.kafka.annotation.EnableKafka;
import org.springframework.kafka.annotation.KafkaListener;
import org.springframework.kafka.config.ConcurrentKafkaListenerContainerFactory;
import org.springframework.kafka.core.DefaultKafkaConsumerFactory;
import org.springframework.kafka.core.DefaultKafkaProducerFactory;
import org.springframework.kafka.core.KafkaTemplate;
import org.springframework.messaging.handler.annotation.Header;

/** No container is started, so there is no broker. The applications in src/it show the annotation at work. */
class RetryAnnotationTest {
    static Stream<Arguments> mistakes() {
        return Stream.of(
                Arguments.of(NoListener.class, "it needs @KafkaListener"),
                Arguments.of(NoGroup.class, "no consumer group"),
                Arguments.of(NoAttempts.class, "at least 1"),
                Arguments.of(BadDelay.class, "delay: "),
                Arguments.of(ShortMaxDelay.class, "shorter than the first"),
                Arguments.of(Batch.class, "batch listener"),
                Arguments.of(Asynchronous.class, "asynchronous"),
                Arguments.of(PatternOfRetries.class, "topicPattern matches the topic of its group's retries"),
                Arguments.of(TopicOfRetries.class, "listens to the topic of its group's retries"),
                Arguments.of(SameId.class, "an id of its own"));
    }

    @ParameterizedTest
    @MethodSource("mistakes")
    void aWrongUseFailsTheStartAndNamesTheMethod(Class<?> bean, String cause) {
        assertThatThrownBy(() -> start(bean).close())
                .hasStackTraceContaining("@TarryRetry on " + bean.getSimpleName() + ".mail cannot work")
                .hasStackTraceContaining(cause);
    }

    @Test
    void aPatternThatLeavesOutTheRetriesAsTheRefusalAdvisesStarts() {
        try (var context = start(PatternWithoutRetries.class)) {
            assertThat(context.isRunning()).isTrue();
        }
    }

    @Test
    void anApplicationWithTwoTemplatesStartsUntilItAsksForTarrys() {
        try (var context = start(SecondTemplate.class)) {
            assertThatThrownBy(() -> context.getBean(TarryTemplate.class))
                    .hasStackTraceContaining("tarry.kafka-template");
            context.getEnvironment()
                    .getPropertySources()
                    .addFirst(new MapPropertySource("test", Map.of("tarry.kafka-template", "second")));
            assertThat(context.getBean(TarryTemplate.class)).isNotNull();
        }
    }

    @Test
    void aDueTimeThatIsTakenAsANumberGetsAWarning() {
        try (CapturedLog log = new CapturedLog("dev.tarry.spring")) {
            start(NumericHeader.class).close();

            assertThat(log.lines()).singleElement().asString().contains("NumericHeader.mail", "Declare it as Instant");
        }
    }

    private static AnnotationConfigApplicationContext start(Class<?> bean) {
        return new AnnotationConfigApplicationContext(Kafka.class, bean, TarryAutoConfiguration.class);
    }

    @EnableKafka
    static class Kafka {
        @Bean
        ConcurrentKafkaListenerContainerFactory<Object, Object> kafkaListenerContainerFactory() {
            var factory = new ConcurrentKafkaListenerContainerFactory<>();
            factory.setConsumerFactory(new DefaultKafkaConsumerFactory<>(Map.of()));
            factory.setAutoStartup(false);
            return factory;
        }

        @Bean
        KafkaTemplate<Object, Object> first() {
            return new KafkaTemplate<>(new DefaultKafkaProducerFactory<>(Map.of()));
        }
    }

    static class SecondTemplate {
        @Bean
        KafkaTemplate<Object, Object> second() {
            return new KafkaTemplate<>(new DefaultKafkaProducerFactory<>(Map.of()));
        }
    }

    static class NoListener {
        @TarryRetry
        void mail(String order) {}
    }

    static class NoGroup {
        @KafkaListener(topics = "t")
        @TarryRetry
        void mail(String order) {}
    }

    static class NoAttempts {
        @KafkaListener(topics = "t", groupId = "g")
        @TarryRetry(attempts = 0)
        void mail(String order) {}
    }

    static class BadDelay {
        @KafkaListener(topics = "t", groupId = "g")
        @TarryRetry(delay = "soon")
        void mail(String order) {}
    }

    static class ShortMaxDelay {
        @KafkaListener(topics = "t", groupId = "g")
        @TarryRetry(delay = "1h", maxDelay = "${unset:1m}")
        void mail(String order) {}
    }

    static class Batch {
        @KafkaListener(topics = "t", groupId = "g", batch = "true")
        @TarryRetry
        void mail(List<String> orders) {}
    }

    static class Asynchronous {
        @KafkaListener(topics = "t", groupId = "g")
        @TarryRetry
        CompletableFuture<Void> mail(String order) {
            return new CompletableFuture<>();
        }
    }

    static class PatternOfRetries {
        @KafkaListener(topicPattern = "tarry.route.*", groupId = "g")
        @TarryRetry
        void mail(String order) {}
    }

    static class PatternWithoutRetries {
        @KafkaListener(topicPattern = "(?!.*[.]route[.]retry-)tarry.route.*", groupId = "g")
        @TarryRetry
        void mail(String order) {}
    }

    static class TopicOfRetries {
        @KafkaListener(topics = "tarry.route.retry-g", groupId = "g")
        @TarryRetry
        void mail(String order) {}
    }

    static class SameId {
        @KafkaListener(topics = "t", groupId = "g")
        @TarryRetry
        void mail(String order) {}

        @KafkaListener(topics = "u", groupId = "g")
        @TarryRetry
        void mail(byte[] order) {}
    }

    static class NumericHeader {
        @KafkaListener(topics = "t", groupId = "g")
        void mail(String order, @Header("tarry-due-at") long dueAt) {}
    }
}
