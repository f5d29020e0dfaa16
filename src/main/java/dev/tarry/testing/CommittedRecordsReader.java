package dev.tarry.testing;

import dev.tarry.config.Settings;
import dev.tarry.kafka.KafkaClients;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.consumer.Consumer;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.TopicPartition;

/** Reads all the committed records of a topic. For one thread at a time. */
final class CommittedRecordsReader implements AutoCloseable {
    private static final Duration POLL = Duration.ofMillis(20);

    private final Consumer<byte[], byte[]> committed;

    /** A commit returns before its marker is written, so the end to read up to is that of all that was written. */
    private final Consumer<byte[], byte[]> written;

    CommittedRecordsReader(Settings settings) {
        Map<String, Object> config = KafkaClients.consumerConfig(settings, "test");
        config.put(ConsumerConfig.FETCH_MAX_WAIT_MS_CONFIG, (int) POLL.toMillis());
        committed = new KafkaConsumer<>(config);
        config.put(ConsumerConfig.ISOLATION_LEVEL_CONFIG, "read_uncommitted");
        written = new KafkaConsumer<>(config);
    }

    /** Empty if the topic does not exist. */
    List<ConsumerRecord<byte[], byte[]>> read(String topic) {
        List<TopicPartition> partitions = committed.partitionsFor(topic).stream()
                .map(partition -> new TopicPartition(topic, partition.partition()))
                .toList();
        Map<TopicPartition, Long> ends = written.endOffsets(partitions);
        committed.assign(partitions);
        committed.seekToBeginning(partitions);
        List<ConsumerRecord<byte[], byte[]>> records = new ArrayList<>();
        long deadlineNanos = System.nanoTime() + TestTarry.TIMEOUT.toNanos();
        while (ends.entrySet().stream().anyMatch(end -> committed.position(end.getKey()) < end.getValue())) {
            if (System.nanoTime() - deadlineNanos > 0) {
                throw new IllegalStateException("Cannot read " + topic + " to its end; a transaction on it is open");
            }
            committed.poll(POLL).forEach(records::add);
        }
        return List.copyOf(records);
    }

    @Override
    public void close() {
        committed.close();
        written.close();
    }
}
