package dev.tarry.spring;

import static dev.tarry.fixtures.TestKafka.WAIT;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.tarry.client.ScheduleRequest;
import dev.tarry.config.Settings;
import dev.tarry.engine.Engine;
import dev.tarry.fixtures.CapturedLog;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.standalone.EmbeddedBroker;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.errors.TimeoutException;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.springframework.context.annotation.AnnotationConfigApplicationContext;
import org.springframework.core.env.MapPropertySource;
import org.springframework.kafka.annotation.EnableKafka;
import org.springframework.kafka.annotation.KafkaListener;
import org.springframework.kafka.config.ConcurrentKafkaListenerContainerFactory;
import org.springframework.kafka.core.DefaultKafkaConsumerFactory;
import org.springframework.kafka.core.DefaultKafkaProducerFactory;
import org.springframework.kafka.core.KafkaTemplate;

/** How an application meets its cluster. The broker creates topics on first use, as Kafka does by default. */
class RetryStartIT {
    private static EmbeddedBroker broker;
    private static TestKafka kafka;

    private final String name = TestKafka.uniqueName();

    @BeforeAll
    static void startBroker() {
        broker = EmbeddedBroker.start(Scratch.folder("broker"), Scratch.port(), Map.of());
        kafka = new TestKafka(broker.bootstrapServers(), Map.of());
    }

    @AfterAll
    static void stopBroker() {
        kafka.close();
        broker.close();
    }

    @Test
    void anApplicationThatStartsBeforeTheFirstEngineLeavesThePartitionCountToIt() {
        kafka.send(name + "-orders", "k", "fails once");
        try (CapturedLog log = new CapturedLog("dev.tarry.spring");
                var application = start(FailsOnce.class, kafka.bootstrapServers())) {
            List<String> calls = application.getBean(FailsOnce.class).calls;
            TarryTemplate tarry = application.getBean(TarryTemplate.class);
            String missing = name + ".schedules does not exist. Start a Tarry engine";

            assertThatThrownBy(() -> tarry.schedule(ScheduleRequest.to("r").after(Duration.ZERO), "early"))
                    .isInstanceOf(TimeoutException.class)
                    .hasMessageContaining(missing);
            // The record is read again, since its retry could not be stored.
            await().atMost(WAIT).until(() -> calls.size() >= 2);
            await().atMost(WAIT).until(() -> log.lines().toString().contains(missing));
            assertThat(kafka.exists(name + ".schedules")).isFalse();

            try (Engine engine =
                    Engine.start(kafka.settings(Map.of("name", name, "partitions", "3")), new SimpleMeterRegistry())) {
                assertThat(engine.awaitReady(WAIT)).isTrue();
                tarry.schedule(ScheduleRequest.to("r").after(Duration.ZERO), "in time");

                assertThat(TestKafka.values(kafka.read(name + ".route.r", 1))).containsExactly("in time");
                await().atMost(WAIT).until(() -> calls.contains("retry"));
                assertThat(kafka.producer().partitionsFor(name + ".schedules")).hasSize(3);
            }
        }
    }

    @Test
    void withAnInputTopicTheTemplateAndTheRetriesWriteNothingToTheSchedulesTopic() {
        String input = name + "-team";
        kafka.createTopic(input, 1, Map.of("message.timestamp.type", "LogAppendTime"));
        kafka.send(name + "-orders", "k", "fails once");
        Settings settings = kafka.settings(
                Map.of("name", name, "inputs.team.topic", input, "inputs.team.routes", "r, retry-" + name + "-mailer"));
        try (Engine engine = Engine.start(settings, new SimpleMeterRegistry())) {
            assertThat(engine.awaitReady(WAIT)).isTrue();
            try (var application = start(FailsOnce.class, kafka.bootstrapServers(), input)) {
                application
                        .getBean(TarryTemplate.class)
                        .schedule(ScheduleRequest.to("r").after(Duration.ZERO), "by the input");

                assertThat(TestKafka.values(kafka.read(name + ".route.r", 1))).containsExactly("by the input");
                List<String> calls = application.getBean(FailsOnce.class).calls;
                await().atMost(WAIT).until(() -> calls.contains("retry"));
            }
        }
        assertThat(TestKafka.values(kafka.readAll(input))).contains("by the input", "fails once");
        assertThat(kafka.readAll(name + ".schedules")).isEmpty();
    }

    @Test
    void aListenerOnAnotherClusterThanTheTemplatesFailsTheStart() {
        String other = TestKafka.shared().bootstrapServers();

        assertThatThrownBy(() -> start(FailsOnce.class, other).close())
                .hasStackTraceContaining("@TarryRetry on FailsOnce.mail cannot work: it reads from the cluster")
                .hasStackTraceContaining("Set tarry.kafka-template");
    }

    /** Its listener also has another list of bootstrap servers than the template, for the same cluster. */
    @Test
    void aPatternThatMatchesTheDeadLetterTopicSkipsOnlyItsOwnGroupsDeadLetters() {
        kafka.createTopic(name + "-orders-dlt", 1, Map.of());
        kafka.send(name + "-orders", "k", "bad");
        try (var application = start(Pattern.class, kafka.bootstrapServers() + "," + kafka.bootstrapServers())) {
            List<String> calls = application.getBean(Pattern.class).calls;
            kafka.read(name + "-orders-dlt", 1);
            kafka.send(name + "-orders-dlt", "k", "another group's", "kafka_dlt-original-consumer-group", "other");

            await().atMost(WAIT).until(() -> calls.contains("another group's"));
            assertThat(calls).containsExactly("bad", "another group's");
        }
    }

    private AnnotationConfigApplicationContext start(Class<?> listener, String listenersServers) {
        return start(listener, listenersServers, "");
    }

    private AnnotationConfigApplicationContext start(Class<?> listener, String listenersServers, String inputTopic) {
        var containers = new ConcurrentKafkaListenerContainerFactory<String, String>();
        containers.setConsumerFactory(new DefaultKafkaConsumerFactory<>(
                Map.of("bootstrap.servers", listenersServers, "auto.offset.reset", "earliest"),
                StringDeserializer::new,
                StringDeserializer::new));
        var producers = new DefaultKafkaProducerFactory<>(
                Map.of("bootstrap.servers", kafka.bootstrapServers(), "max.block.ms", 2_000),
                StringSerializer::new,
                StringSerializer::new);
        var context = new AnnotationConfigApplicationContext();
        context.getEnvironment()
                .getPropertySources()
                .addFirst(new MapPropertySource("test", Map.of("tarry.name", name, "tarry.input-topic", inputTopic)));
        context.registerBean(
                "kafkaListenerContainerFactory", ConcurrentKafkaListenerContainerFactory.class, () -> containers);
        context.registerBean(DefaultKafkaProducerFactory.class, () -> producers);
        context.registerBean(KafkaTemplate.class, () -> new KafkaTemplate<>(producers));
        context.register(Listeners.class, listener, TarryAutoConfiguration.class);
        context.refresh();
        return context;
    }

    @EnableKafka
    static class Listeners {}

    static class FailsOnce {
        final List<String> calls = new CopyOnWriteArrayList<>();

        @KafkaListener(topics = "${tarry.name}-orders", groupId = "${tarry.name}-mailer")
        @TarryRetry(delay = "10ms")
        void mail(ConsumerRecord<String, String> order) {
            boolean isRetry = order.headers().lastHeader("tarry.retry.attempt") != null;
            calls.add(isRetry ? "retry" : "first");
            if (!isRetry) {
                throw new IllegalStateException("not yet");
            }
        }
    }

    static class Pattern {
        final List<String> calls = new CopyOnWriteArrayList<>();

        @KafkaListener(topicPattern = "${tarry.name}-orders.*", groupId = "${tarry.name}-mailer")
        @TarryRetry(attempts = 1)
        void mail(String order) {
            calls.add(order);
            if (order.equals("bad")) {
                throw new IllegalStateException("never");
            }
        }
    }
}
