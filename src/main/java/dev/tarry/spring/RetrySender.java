package dev.tarry.spring;

import dev.tarry.client.ScheduleRequest;
import dev.tarry.client.TarryRecords;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerConfig;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.springframework.kafka.core.DefaultKafkaProducerFactory;
import org.springframework.kafka.core.KafkaTemplate;
import org.springframework.kafka.listener.DeadLetterPublishingRecoverer;

/** Writes retries and dead letters, and waits for Kafka's acknowledgement. Safe for any thread. */
final class RetrySender implements AutoCloseable {
    static final String DLT_SUFFIX = "-dlt";

    private final KafkaTemplate<Object, Object> typed;
    private final DefaultKafkaProducerFactory<Object, Object> producers;
    private final KafkaTemplate<Object, Object> raw;
    private final TarryRecords records;
    private final InputTopicWaiter input;

    /** Its producer has the settings of the application's own, but writes bytes and waits for all replicas. */
    RetrySender(KafkaTemplate<Object, Object> typed, TarryRecords records) {
        this.typed = typed;
        this.records = records;
        input = new InputTopicWaiter(typed, records);
        Map<String, Object> config = new HashMap<>(typed.getProducerFactory().getConfigurationProperties());
        config.keySet()
                .removeAll(List.of(
                        ProducerConfig.TRANSACTIONAL_ID_CONFIG,
                        ProducerConfig.CLIENT_ID_CONFIG,
                        ProducerConfig.INTERCEPTOR_CLASSES_CONFIG,
                        ProducerConfig.PARTITIONER_CLASS_CONFIG));
        config.put(ProducerConfig.KEY_SERIALIZER_CLASS_CONFIG, ByteArraySerializer.class);
        config.put(ProducerConfig.VALUE_SERIALIZER_CLASS_CONFIG, ByteArraySerializer.class);
        config.put(ProducerConfig.ACKS_CONFIG, "all");
        config.put(ProducerConfig.LINGER_MS_CONFIG, 0);
        producers = new DefaultKafkaProducerFactory<>(config);
        raw = new KafkaTemplate<>(producers);
    }

    Map<String, Object> producerConfig() {
        return producers.getConfigurationProperties();
    }

    /** @param isRaw whether the record's key and value are bytes, and not objects for the application's serializers */
    void send(ProducerRecord<Object, Object> record, boolean isRaw) {
        input.await();
        if (!isRaw && typed.isTransactional() && !typed.inTransaction()) {
            typed.executeInTransaction(template -> template.send(record).join());
        } else {
            (isRaw ? raw : typed).send(record).join();
        }
    }

    /** To {@code <topic>-dlt}, by Spring Kafka's own recoverer. */
    void sendDeadLetter(ConsumerRecord<Object, Object> original, Exception failure, boolean isRaw) {
        new DeadLetterPublishingRecoverer(
                        isRaw ? raw : typed, (record, cause) -> new TopicPartition(record.topic() + DLT_SUFFIX, -1))
                .accept(original, failure);
    }

    /** Has Tarry deliver a record that names no listener, so that the route's topic is created. */
    void createRoute(String route) {
        ScheduleRequest request = ScheduleRequest.to(route).id("create-topic").after(Duration.ZERO);
        send(records.schedule(request, null, null), true);
    }

    @Override
    public void close() {
        producers.destroy();
    }
}
