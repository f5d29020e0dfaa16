package dev.tarry.kafka;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.ConsumerInterceptor;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.ClusterResource;
import org.apache.kafka.common.ClusterResourceListener;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.config.ConfigDef;

/**
 * Notes when a consumer last refreshed its metadata. When a topic is deleted and created again, a consumer keeps its
 * position and reads the new topic without any sign. But it fetches by topic id, so it can only do that after a refresh.
 *
 * <p>It is an interceptor only because that is how Kafka lets a class hear of a refresh.
 */
public final class MetadataUpdates implements ConsumerInterceptor<byte[], byte[]>, ClusterResourceListener {
    private static final String TARGET_KEY = "tarry.metadata.updated.at";

    private AtomicLong updatedAtNanos = new AtomicLong();

    /** A copy of a consumer's settings, with which it writes the time of each refresh to {@code updatedAtNanos}. */
    public static Map<String, Object> reportTo(AtomicLong updatedAtNanos, Map<String, Object> config) {
        String key = ConsumerConfig.INTERCEPTOR_CLASSES_CONFIG;
        List<Object> interceptors =
                new ArrayList<>((List<?>) ConfigDef.parseType(key, config.getOrDefault(key, ""), ConfigDef.Type.LIST));
        interceptors.add(MetadataUpdates.class);
        Map<String, Object> own = new HashMap<>(config);
        own.put(key, interceptors);
        own.put(TARGET_KEY, updatedAtNanos);
        return own;
    }

    @Override
    public void configure(Map<String, ?> config) {
        updatedAtNanos = (AtomicLong) Objects.requireNonNull(config.get(TARGET_KEY));
    }

    @Override
    public void onUpdate(ClusterResource cluster) {
        updatedAtNanos.set(System.nanoTime());
    }

    @Override
    public ConsumerRecords<byte[], byte[]> onConsume(ConsumerRecords<byte[], byte[]> records) {
        return records;
    }

    @Override
    public void onCommit(Map<TopicPartition, OffsetAndMetadata> offsets) {}

    @Override
    public void close() {}
}
