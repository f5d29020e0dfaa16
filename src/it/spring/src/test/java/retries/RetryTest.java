package retries;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.client.ScheduleRequest;
import dev.tarry.client.TarryClient;
import dev.tarry.spring.TarryTemplate;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.boot.SpringApplication;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.kafka.core.KafkaTemplate;
import org.springframework.kafka.support.KafkaHeaders;
import shop.Order;

/** Runs {@link Listeners} against {@code tarry standalone}, with and without Kafka transactions. */
class RetryTest {
    private static final Duration WAIT = Duration.ofSeconds(60);
    private static final Map<String, Object> CLIENT = Map.of(
            "bootstrap.servers", "localhost:9092", "isolation.level", "read_committed", "auto.offset.reset", "earliest");

    /** Starts the name of every topic and group. */
    private final String run = "run-" + UUID.randomUUID();

    private final Admin admin = Admin.create(CLIENT);
    private final KafkaProducer<String, String> producer =
            new KafkaProducer<>(CLIENT, new StringSerializer(), new StringSerializer());
    private Listeners listeners;

    @ParameterizedTest(name = "transactional: {0}")
    @ValueSource(booleans = {false, true})
    void failedRecordsComeBackToTheirOwnListenerOnly(boolean transactional) throws Exception {
        admin.createTopics(Stream.of("orders", "orders-dlt", "counts", "sent")
                        .map(topic -> new NewTopic(run + "-" + topic, 1, (short) 1))
                        .toList())
                .all()
                .get();
        try (admin;
                producer;
                ConfigurableApplicationContext application = start(transactional)) {
            listeners = application.getBean(Listeners.class);
            retriesDoNotBlockOrReplaceEachOther();
            theLastAttemptAndAnExcludedFailureGoToTheDeadLetterTopic();
            aRetryThatCannotBeStoredLeavesTheRecordUncommitted();
            aTimeoutIsScheduledAndAnotherCancelled(application, transactional);

            application.getBean(TarryClient.class).cancel(run, "over TCP, with no token").join();

            await().atMost(WAIT).until(() -> listeners.audited.contains("large"));
            assertThat(listeners.audited).containsExactly("twice-a", "twice-b", "fine", "never", "invalid", "large");
            if (transactional) {
                // What a failed attempt sent was rolled back.
                assertThat(read("sent", 4)).extracting(ConsumerRecord::key)
                        .containsExactlyInAnyOrder("twice-a", "twice-b", "fine", "large");
            }
        }
    }

    private void retriesDoNotBlockOrReplaceEachOther() throws Exception {
        for (String id : List.of("twice-a", "twice-b", "fine")) {
            order("one-key", id, "");
        }
        producer.send(new ProducerRecord<>(run + "-counts", "seven")).get();

        await().atMost(WAIT).untilAsserted(() -> assertThat(listeners.mailed)
                .containsExactlyInAnyOrder(
                        "twice-a 1", "twice-b 1", "fine 1", "twice-a 2", "twice-b 2", "twice-a 3", "twice-b 3"));
        // The other listener of the group has another deserializer, and its record has no key.
        String count = run + "-counts@0 null=seven";
        await().atMost(WAIT).untilAsserted(() -> assertThat(listeners.counted).containsExactly(count, count));
    }

    private void theLastAttemptAndAnExcludedFailureGoToTheDeadLetterTopic() throws Exception {
        long offset = order("k", "never", "").offset();
        ConsumerRecord<String, String> letter = read("orders-dlt", 1).get(0);
        order("k", "invalid", "");

        assertThat(letter.value()).as("the producer's own bytes").isEqualTo(json("never", ""));
        assertThat(header(letter, KafkaHeaders.DLT_ORIGINAL_TOPIC)).isEqualTo(run + "-orders");
        assertThat(header(letter, KafkaHeaders.DLT_ORIGINAL_CONSUMER_GROUP)).isEqualTo(run + "-mailer");
        assertThat(header(letter, KafkaHeaders.DLT_EXCEPTION_CAUSE_FQCN)).isEqualTo("java.lang.IllegalStateException");
        assertThat(ByteBuffer.wrap(letter.headers().lastHeader(KafkaHeaders.DLT_ORIGINAL_OFFSET).value()).getLong())
                .isEqualTo(offset);
        assertThat(read("orders-dlt", 2)).hasSize(2);
        assertThat(listeners.mailed)
                .filteredOn(attempt -> attempt.startsWith("never") || attempt.startsWith("invalid"))
                .containsExactly("never 1", "never 2", "never 3", "invalid 1");
    }

    /** The record is over the application's max.request.size. */
    private void aRetryThatCannotBeStoredLeavesTheRecordUncommitted() throws Exception {
        long offset = order("k", "large", "x".repeat(60_000)).offset();

        await().atMost(WAIT).until(() -> listeners.mailed.stream().filter("large 1"::equals).count() >= 2);
        assertThat(committed()).isLessThanOrEqualTo(offset);
        listeners.acceptsLarge = true;
        await().atMost(WAIT).until(() -> committed() == offset + 1);
    }

    private void aTimeoutIsScheduledAndAnotherCancelled(ConfigurableApplicationContext application, boolean transactional) {
        TarryTemplate tarry = application.getBean(TarryTemplate.class);
        Runnable sends = () -> {
            tarry.schedule(ScheduleRequest.to(run).id("paid").after(Duration.ofDays(1)), new Order("paid", ""));
            tarry.cancel(run, "paid");
            // It would be dropped if the first were still pending.
            tarry.schedule(
                    ScheduleRequest.to(run).id("paid").after(Duration.ZERO).ifExists(ScheduleRequest.IfExists.KEEP),
                    new Order("after the cancel", ""));
        };
        if (transactional) {
            ((KafkaTemplate<?, ?>) application.getBean(KafkaTemplate.class)).executeInTransaction(kafka -> {
                sends.run();
                return null;
            });
        } else {
            sends.run();
        }

        await().atMost(WAIT).untilAsserted(() -> assertThat(listeners.timeouts).containsExactly("paid: after the cancel"));
    }

    private ConfigurableApplicationContext start(boolean transactional) {
        return SpringApplication.run(
                Listeners.class,
                "--run=" + run,
                "--logging.level.org.apache.kafka=error",
                "--spring.config.name=common",
                transactional ? "--spring.kafka.producer.transaction-id-prefix=" + run : "--transactional=false",
                "--spring.kafka.producer.properties.max.request.size=50000",
                "--spring.kafka.consumer.properties.spring.json.value.default.type=shop.Order",
                "--spring.kafka.consumer.properties.allow.auto.create.topics=false");
    }

    private RecordMetadata order(String key, String id, String email) throws Exception {
        return producer.send(new ProducerRecord<>(run + "-orders", key, json(id, email))).get();
    }

    private static String json(String id, String email) {
        return "{ \"id\": \"" + id + "\", \"email\": \"" + email + "\", \"unknown\": 1 }";
    }

    private long committed() throws Exception {
        OffsetAndMetadata offset = admin.listConsumerGroupOffsets(run + "-mailer")
                .partitionsToOffsetAndMetadata()
                .get()
                .get(new TopicPartition(run + "-orders", 0));
        return offset == null ? -1 : offset.offset();
    }

    private List<ConsumerRecord<String, String>> read(String topic, int count) {
        List<ConsumerRecord<String, String>> records = new ArrayList<>();
        try (var consumer = new KafkaConsumer<>(CLIENT, new StringDeserializer(), new StringDeserializer())) {
            consumer.assign(List.of(new TopicPartition(run + "-" + topic, 0)));
            await().atMost(WAIT).pollInSameThread().until(() -> {
                consumer.poll(Duration.ofMillis(50)).forEach(records::add);
                return records.size() >= count;
            });
        }
        return records;
    }

    private static String header(ConsumerRecord<?, ?> record, String name) {
        return new String(record.headers().lastHeader(name).value(), UTF_8);
    }
}
