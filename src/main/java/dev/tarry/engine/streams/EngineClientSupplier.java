package dev.tarry.engine.streams;

import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.consumer.Consumer;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerConfig;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.streams.KafkaClientSupplier;

/** Gives Kafka Streams the engine's own consumer and producer. */
public final class EngineClientSupplier implements KafkaClientSupplier {
    private final PacerRegistry pacers;
    private final LazyTransactionProducer.Outcomes outcomes;
    private final TransactionalIdSelector ids;

    /** The latest for each stream thread, by the id that Streams gave it. */
    private final Map<String, LazyTransactionProducer> producers = new ConcurrentHashMap<>();

    public EngineClientSupplier(
            PacerRegistry pacers, LazyTransactionProducer.Outcomes outcomes, TransactionalIdSelector ids) {
        this.pacers = pacers;
        this.outcomes = outcomes;
        this.ids = ids;
    }

    /** Fails the transactions that are waiting on this topic now, rather than when their writes time out. */
    public void giveUpOn(String topic) {
        producers.values().forEach(producer -> producer.giveUpOn(topic));
    }

    @Override
    public Admin getAdmin(Map<String, Object> config) {
        return Admin.create(config);
    }

    @Override
    public Producer<byte[], byte[]> getProducer(Map<String, Object> config) {
        String usualId = String.valueOf(config.get(ProducerConfig.TRANSACTIONAL_ID_CONFIG));
        Map<String, Object> own = new HashMap<>(config);
        own.put(ProducerConfig.TRANSACTIONAL_ID_CONFIG, ids.firstUsable(usualId));
        LazyTransactionProducer producer = new LazyTransactionProducer(own, pacers, outcomes);
        producers.put(usualId, producer);
        return producer;
    }

    @Override
    public Consumer<byte[], byte[]> getConsumer(Map<String, Object> config) {
        return new DeadlineAwareConsumer(config, pacers);
    }

    @Override
    public Consumer<byte[], byte[]> getRestoreConsumer(Map<String, Object> config) {
        return new KafkaConsumer<>(config, new ByteArrayDeserializer(), new ByteArrayDeserializer());
    }

    @Override
    public Consumer<byte[], byte[]> getGlobalConsumer(Map<String, Object> config) {
        return getRestoreConsumer(config);
    }
}
