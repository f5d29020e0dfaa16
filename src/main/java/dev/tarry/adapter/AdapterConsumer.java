package dev.tarry.adapter;

import dev.tarry.config.Settings;
import dev.tarry.topics.KafkaClients;
import java.time.Duration;
import java.util.Collection;
import java.util.Map;
import org.apache.kafka.clients.consumer.CloseOptions;
import org.apache.kafka.clients.consumer.Consumer;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.ConsumerRebalanceListener;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.TopicPartition;

/** This process's consumer in the adapters' group. Only {@link #wakeUp} may be called from another thread. */
final class AdapterConsumer implements ConsumerRebalanceListener, AutoCloseable {
    private static final Duration POLL = Duration.ofMillis(100);
    private static final Duration CLOSING = Duration.ofSeconds(5);

    private final Consumer<byte[], byte[]> consumer;
    private int rebalances;

    AdapterConsumer(Settings settings, String group) {
        Map<String, Object> config = KafkaClients.consumerConfig(settings, "adapters");
        config.put(ConsumerConfig.GROUP_ID_CONFIG, group);
        config.put(ConsumerConfig.GROUP_PROTOCOL_CONFIG, "classic");
        config.put(ConsumerConfig.PARTITION_ASSIGNMENT_STRATEGY_CONFIG, SoleReaderAssignor.class.getName());
        // After a crash the engine holds its fire until the dead member has been replaced.
        config.putIfAbsent(ConsumerConfig.SESSION_TIMEOUT_MS_CONFIG, 10_000);
        config.putIfAbsent(ConsumerConfig.HEARTBEAT_INTERVAL_MS_CONFIG, 1000);
        // A topic or partition that is made later is noticed this soon.
        config.putIfAbsent(ConsumerConfig.METADATA_MAX_AGE_CONFIG, 3000);
        // A partition that is resumed waits for the fetch in flight, which the idle ones draw out.
        config.putIfAbsent(ConsumerConfig.FETCH_MAX_WAIT_MS_CONFIG, 100);
        config.putIfAbsent(ConsumerConfig.MAX_POLL_RECORDS_CONFIG, 5000);
        consumer = new KafkaConsumer<>(config);
    }

    void join(Collection<String> topics) {
        consumer.subscribe(topics, this);
    }

    Consumer<byte[], byte[]> consumer() {
        return consumer;
    }

    ConsumerRecords<byte[], byte[]> poll() {
        return consumer.poll(POLL);
    }

    /** Changes whenever partitions come or go, which voids what was read but not committed. */
    int rebalances() {
        return rebalances;
    }

    void wakeUp() {
        consumer.wakeup();
    }

    @Override
    public void onPartitionsRevoked(Collection<TopicPartition> partitions) {
        rebalances++;
    }

    @Override
    public void onPartitionsAssigned(Collection<TopicPartition> partitions) {
        rebalances++;
    }

    @Override
    public void close() {
        consumer.close(CloseOptions.timeout(CLOSING));
    }
}
