package dev.tarry.spring;

import dev.tarry.client.RetryRecords;
import java.util.Map;
import java.util.Optional;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.header.Headers;
import org.apache.kafka.common.record.TimestampType;
import org.apache.kafka.common.serialization.Deserializer;
import org.jspecify.annotations.Nullable;
import org.springframework.kafka.support.serializer.ErrorHandlingDeserializer;

/**
 * Reads a retry's key or value as the listener's own deserializer read the failed record. It leaves other listeners'
 * retries alone, which may be of any type. A retry that can no longer be read goes to the dead-letter topic.
 */
final class RetryDeserializer implements Deserializer<Object> {
    private final RetryRecords retries;
    private final ErrorHandlingDeserializer<Object> delegate;
    private final boolean configureDelegate;
    private boolean isKey;

    RetryDeserializer(RetryRecords retries, Deserializer<Object> own, boolean configureDelegate) {
        this.retries = retries;
        this.configureDelegate = configureDelegate;
        delegate = own instanceof ErrorHandlingDeserializer<Object> handling
                ? handling
                : new ErrorHandlingDeserializer<>(own);
    }

    @Override
    public void configure(Map<String, ?> config, boolean key) {
        isKey = key;
        delegate.setForKey(key);
        if (configureDelegate) {
            delegate.configure(config, key);
        }
    }

    @Override
    public @Nullable Object deserialize(String topic, byte[] data) {
        return delegate.deserialize(topic, data);
    }

    @Override
    public @Nullable Object deserialize(String topic, Headers headers, byte[] data) {
        if (!retries.isForThisListener(headers)) {
            return null;
        }
        // Deserializers may go by the topic's name, and a record that had no key was delivered with its id as one.
        ConsumerRecord<byte[], byte[]> first = retries.original(new ConsumerRecord<>(
                topic, 0, 0, 0, TimestampType.CREATE_TIME, 0, 0, data, data, headers, Optional.empty()));
        return isKey && first.key() == null ? null : delegate.deserialize(first.topic(), headers, data);
    }

    @Override
    public void close() {
        delegate.close();
    }
}
