package dev.tarry.spring;

import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.consumer.Consumer;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.TimeoutException;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.jspecify.annotations.Nullable;

/**
 * Reads a failed record's bytes from Kafka again. So a retry is exactly what the producer wrote, and the application
 * needs no serializer for the types that it only consumes. Safe for any thread.
 */
final class RawRecordReader implements AutoCloseable {
    private static final Duration TIMEOUT = Duration.ofSeconds(10);
    private static final Duration POLL = Duration.ofMillis(50);

    /** Reading on this far costs less than a seek, which throws away what has been fetched. */
    private static final int MAX_SKIPPED = 1_000;

    private final Map<String, Object> config;
    private @Nullable Consumer<byte[], byte[]> consumer;

    /** @param config the listener's own consumer settings, without a group */
    RawRecordReader(Map<String, Object> config) {
        this.config = config;
        config.keySet()
                .removeAll(List.of(
                        ConsumerConfig.INTERCEPTOR_CLASSES_CONFIG,
                        ConsumerConfig.GROUP_PROTOCOL_CONFIG,
                        ConsumerConfig.GROUP_REMOTE_ASSIGNOR_CONFIG));
        config.put(ConsumerConfig.ISOLATION_LEVEL_CONFIG, "read_uncommitted");
        config.put(ConsumerConfig.AUTO_OFFSET_RESET_CONFIG, "earliest");
        config.put(ConsumerConfig.MAX_POLL_RECORDS_CONFIG, 1);
        config.put(ConsumerConfig.MAX_PARTITION_FETCH_BYTES_CONFIG, 64 << 10);
        config.put(ConsumerConfig.FETCH_MIN_BYTES_CONFIG, 1);
        config.put(ConsumerConfig.FETCH_MAX_WAIT_MS_CONFIG, 5);
    }

    /**
     * Returns null if compaction or retention has removed it since the listener got it.
     *
     * @throws TimeoutException if Kafka does not answer
     */
    synchronized @Nullable ConsumerRecord<byte[], byte[]> read(ConsumerRecord<?, ?> failed) {
        Consumer<byte[], byte[]> reader = consumer();
        TopicPartition partition = new TopicPartition(failed.topic(), failed.partition());
        long ahead =
                reader.assignment().contains(partition) ? failed.offset() - reader.position(partition, TIMEOUT) : -1;
        if (ahead < 0 || ahead > MAX_SKIPPED) {
            reader.assign(List.of(partition));
            reader.seek(partition, failed.offset());
        }
        long deadlineNanos = System.nanoTime() + TIMEOUT.toNanos();
        while (reader.position(partition, TIMEOUT) <= failed.offset()) {
            for (ConsumerRecord<byte[], byte[]> record : reader.poll(POLL)) {
                // The timestamp tells it from a record of a topic that has been created again.
                if (record.offset() == failed.offset() && record.timestamp() == failed.timestamp()) {
                    return record;
                }
            }
            if (System.nanoTime() - deadlineNanos > 0) {
                throw new TimeoutException("Kafka did not return " + partition + "@" + failed.offset() + " within "
                        + TIMEOUT.toSeconds() + " s");
            }
        }
        return null;
    }

    synchronized boolean exists(String topic) {
        return !consumer().partitionsFor(topic, TIMEOUT).isEmpty();
    }

    @Override
    public synchronized void close() {
        if (consumer != null) {
            consumer.close();
            consumer = null;
        }
    }

    private Consumer<byte[], byte[]> consumer() {
        if (consumer == null) {
            consumer = new KafkaConsumer<>(config, new ByteArrayDeserializer(), new ByteArrayDeserializer());
        }
        return consumer;
    }
}
