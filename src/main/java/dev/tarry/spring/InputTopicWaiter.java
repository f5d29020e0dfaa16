package dev.tarry.spring;

import dev.tarry.client.TarryRecords;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.producer.ProducerConfig;
import org.apache.kafka.common.errors.TimeoutException;
import org.springframework.kafka.core.KafkaOperations;
import org.springframework.kafka.core.ProducerFactory;

/**
 * Keeps a producer away from its input topic until an engine has created it; see
 * {@link TarryRecords#awaitTopic}. Once it has seen the topic it asks Kafka no more. Safe for any thread.
 */
final class InputTopicWaiter {
    private static final long KAFKAS_MAX_BLOCK_MS = 60_000;

    private final KafkaOperations<?, ?> kafka;
    private final TarryRecords records;
    private volatile boolean exists;

    InputTopicWaiter(KafkaOperations<?, ?> kafka, TarryRecords records) {
        this.kafka = kafka;
        this.records = records;
    }

    /**
     * Waits as long as the producer would on a broker that creates no topics.
     *
     * @throws TimeoutException if the topic is still missing after {@code max.block.ms}
     */
    void await() {
        if (exists) {
            return;
        }
        Map<String, Object> config = producerConfig();
        // A template with no servers of its own, such as a test's mock, has no cluster to ask.
        if (config.containsKey(ProducerConfig.BOOTSTRAP_SERVERS_CONFIG)) {
            config.remove(ProducerConfig.CLIENT_ID_CONFIG);
            Object limit = config.getOrDefault(ProducerConfig.MAX_BLOCK_MS_CONFIG, KAFKAS_MAX_BLOCK_MS);
            Admin admin = Admin.create(config);
            try {
                records.awaitTopic(
                        admin, Duration.ofMillis(Long.parseLong(limit.toString().strip())));
            } finally {
                admin.close(Duration.ZERO);
            }
        }
        exists = true;
    }

    private Map<String, Object> producerConfig() {
        try {
            ProducerFactory<?, ?> producers = kafka.getProducerFactory();
            return new HashMap<>(producers == null ? Map.of() : producers.getConfigurationProperties());
        } catch (UnsupportedOperationException e) {
            return new HashMap<>();
        }
    }
}
