package dev.tarry.kafka;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.read.ListAppender;
import dev.tarry.fixtures.TestKafka;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.LongStream;
import org.apache.kafka.clients.consumer.Consumer;
import org.apache.kafka.clients.consumer.ConsumerInterceptor;
import org.apache.kafka.clients.consumer.ConsumerRebalanceListener;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.WakeupException;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.slf4j.LoggerFactory;

class BoundedConsumerIT {
    private static final int RECORD_BYTES = 100_000;
    private static final int BUDGET = 1_000_000;
    private static final AtomicReference<@Nullable Runnable> AFTER_STEP = new AtomicReference<>();

    private final TestKafka kafka = TestKafka.shared();
    private final String topic = TestKafka.uniqueName();
    private final TopicPartition partition = new TopicPartition(topic, 0);
    private final Map<String, Object> config = KafkaClients.consumerConfig(kafka.settings(), "test");

    @ParameterizedTest
    @ValueSource(strings = {"key", "value", "header"})
    void aPollOfCompressedRecordsStaysInItsBudgetAndLogsNothing(String where) {
        write(100, where, 90_000);
        Logger log = (Logger) LoggerFactory.getLogger("org.apache.kafka.clients.consumer.internals.CompletedFetch");
        ListAppender<ILoggingEvent> lines = new ListAppender<>();
        lines.start();
        log.addAppender(lines);
        try {
            assertThat(pollSizes(100)).allMatch(records -> records * 90_000 <= BUDGET);
        } finally {
            log.detachAppender(lines);
        }
        assertThat(lines.list).isEmpty();
    }

    @Test
    void recordsLargerThanExpectedEndThePollEarlyAndAllArrive() {
        write(10, "value", 600_000);

        assertThat(pollSizes(10)).allMatch(records -> records <= 2);
    }

    @Test
    void smallRecordsComeManyAtATimeUpToMaxPollRecords() {
        write(2_000, "value", 10);
        config.put("max.poll.records", "700");

        assertThat(pollSizes(2_000)).allMatch(records -> records <= 700).contains(700);
    }

    @Test
    void aRebalanceOrAWakeupBetweenStepsLosesNothing() {
        write(200, "value", 10);
        config.put("group.id", topic);
        config.put("interceptor.classes", AfterStep.class.getName());
        List<Long> given = new ArrayList<>();
        List<Long> unseenAtRevocation = new ArrayList<>();
        try (Consumer<byte[], byte[]> consumer = new BoundedConsumer(config, BUDGET, RECORD_BYTES)) {
            consumer.subscribe(List.of(topic), new ConsumerRebalanceListener() {
                @Override
                public void onPartitionsRevoked(Collection<TopicPartition> partitions) {
                    unseenAtRevocation.add(consumer.position(partition) - given.size());
                    consumer.commitSync();
                }

                @Override
                public void onPartitionsAssigned(Collection<TopicPartition> partitions) {}
            });
            AFTER_STEP.set(() -> {
                consumer.enforceRebalance();
                AFTER_STEP.set(consumer::wakeup);
            });

            await().pollInSameThread()
                    .atMost(TestKafka.WAIT)
                    .ignoreException(WakeupException.class)
                    .until(() -> {
                        consumer.poll(Duration.ofMillis(200)).forEach(record -> given.add(record.offset()));
                        return given.size() >= 200;
                    });
            assertThat(unseenAtRevocation).containsExactly(0L);
        }
        assertThat(given).isEqualTo(LongStream.range(0, 200).boxed().toList());
    }

    @Test
    void pauseAtFreesAPartlyReadFetchAndKeepsThePosition() {
        write(100, "value", 90_000);
        try (BoundedConsumer consumer = new BoundedConsumer(config, BUDGET, RECORD_BYTES)) {
            consumer.assign(List.of(partition));
            nextRecord(consumer);
            consumer.pause(List.of(partition));
            consumer.poll(Duration.ZERO);
            assertThat(freedRecords(consumer)).as("after a plain pause").isZero();
            consumer.resume(List.of(partition));
            nextRecord(consumer);

            consumer.pauseAt(partition, 3);

            assertThat(consumer.poll(Duration.ZERO)).isEmpty();
            assertThat(freedRecords(consumer)).isPositive();
            assertThat(consumer.paused()).containsExactly(partition);
            consumer.resume(List.of(partition));
            assertThat(nextRecord(consumer).offset()).isEqualTo(3);
        }
    }

    private static ConsumerRecord<byte[], byte[]> nextRecord(Consumer<byte[], byte[]> consumer) {
        return await().pollInSameThread()
                .atMost(TestKafka.WAIT)
                .until(() -> consumer.poll(Duration.ofMillis(200)), records -> !records.isEmpty())
                .iterator()
                .next();
    }

    /** Kafka counts a fetch's records in this metric when it lets go of the fetch. */
    private static double freedRecords(Consumer<byte[], byte[]> consumer) {
        return consumer.metrics().values().stream()
                .filter(metric -> metric.metricName().name().equals("records-consumed-total"))
                .mapToDouble(metric -> (Double) metric.metricValue())
                .sum();
    }

    /** Kafka calls an interceptor at the end of each step. */
    public static final class AfterStep implements ConsumerInterceptor<byte[], byte[]> {
        @Override
        public ConsumerRecords<byte[], byte[]> onConsume(ConsumerRecords<byte[], byte[]> records) {
            Runnable action = AFTER_STEP.getAndSet(null);
            if (action != null) {
                action.run();
            }
            return records;
        }

        @Override
        public void onCommit(Map<TopicPartition, OffsetAndMetadata> offsets) {}

        @Override
        public void configure(Map<String, ?> configs) {}

        @Override
        public void close() {}
    }

    /** Reads the topic, checks that every offset comes once and in order, and returns the size of each poll. */
    private List<Integer> pollSizes(int count) {
        List<Integer> sizes = new ArrayList<>();
        List<Long> offsets = new ArrayList<>();
        try (Consumer<byte[], byte[]> consumer = new BoundedConsumer(config, BUDGET, RECORD_BYTES)) {
            consumer.assign(List.of(partition));
            await().pollInSameThread()
                    .pollInterval(Duration.ofMillis(1))
                    .atMost(TestKafka.WAIT)
                    .until(() -> {
                        ConsumerRecords<byte[], byte[]> records = consumer.poll(Duration.ofMillis(200));
                        for (ConsumerRecord<byte[], byte[]> record : records) {
                            offsets.add(record.offset());
                        }
                        if (!records.isEmpty()) {
                            sizes.add(records.count());
                            assertThat(records.nextOffsets().get(partition).offset())
                                    .isEqualTo(offsets.size());
                        }
                        return offsets.size() >= count;
                    });
        }
        assertThat(offsets).isEqualTo(LongStream.range(0, count).boxed().toList());
        return sizes;
    }

    @SuppressWarnings("FutureReturnValueIgnored") // Reading the records back shows that they were written.
    private void write(int count, String where, int size) {
        kafka.createTopic(topic, 1, Map.of());
        Map<String, Object> producing = KafkaClients.producerConfig(kafka.settings(), "test");
        producing.put("compression.type", "zstd");
        byte[] bytes = new byte[size];
        try (KafkaProducer<byte[], byte[]> producer = new KafkaProducer<>(producing)) {
            for (int i = 0; i < count; i++) {
                ProducerRecord<byte[], byte[]> record = new ProducerRecord<>(
                        topic, where.equals("key") ? bytes : null, where.equals("value") ? bytes : null);
                if (where.equals("header")) {
                    record.headers().add("h", bytes);
                }
                producer.send(record);
            }
        }
    }
}
