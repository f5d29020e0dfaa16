package dev.tarry.kafka;

import java.nio.ByteBuffer;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.errors.SerializationException;
import org.apache.kafka.common.header.Header;
import org.apache.kafka.common.header.Headers;
import org.apache.kafka.common.serialization.Deserializer;
import org.jspecify.annotations.Nullable;

/**
 * Counts the bytes that one poll of a {@link BoundedConsumer} unpacks, as its key and value deserializer.
 *
 * <p>Once the budget is used up it throws at the next record. Kafka's consumer then returns the records that it has,
 * and offers the refused one again in the next poll. It also logs an error, so this is only the last defence, reached
 * by records larger than the consumer was told to expect. Kafka calls no deserializer for a record that has neither a
 * key nor a value: those are bounded by the consumer's step alone.
 */
final class MeteredDeserializer implements Deserializer<byte[]> {
    /** What a record and a header cost in objects, beyond their bytes. */
    private static final int RECORD_OVERHEAD_BYTES = 128;

    private static final int HEADER_OVERHEAD_BYTES = 64;

    private final long maxBytes;
    private long bytes;

    /** The same object comes with a record's key and with its value, so a new one means a new record. */
    private @Nullable Headers current;

    MeteredDeserializer(long maxBytes) {
        this.maxBytes = maxBytes;
    }

    void reset() {
        bytes = 0;
        current = null;
    }

    long bytes() {
        return bytes;
    }

    void countIfNotDeserialized(ConsumerRecord<byte[], byte[]> record) {
        if (record.key() == null && record.value() == null) {
            count(record.headers());
        }
    }

    @Override
    public byte[] deserialize(String topic, byte[] data) {
        return data;
    }

    @Override
    @SuppressWarnings("ReferenceEquality") // Two records may have equal headers.
    public byte[] deserialize(String topic, Headers headers, ByteBuffer data) {
        if (headers != current) {
            if (bytes >= maxBytes) {
                throw new SerializationException("this poll has used its budget; the record comes with the next one");
            }
            current = headers;
            count(headers);
        }
        byte[] copy = new byte[data.remaining()];
        data.get(data.position(), copy);
        bytes += copy.length;
        return copy;
    }

    /** Kafka puts this text in the error that it logs. */
    @Override
    public String toString() {
        return "a poll ended early at " + maxBytes + " unpacked bytes, because records are larger than"
                + " limits.record.bytes; nothing is lost";
    }

    private void count(Headers headers) {
        bytes += RECORD_OVERHEAD_BYTES;
        for (Header header : headers) {
            // Reading both parts also frees the buffer of the whole record, which an unread header keeps alive.
            byte[] value = header.value();
            bytes += HEADER_OVERHEAD_BYTES + header.key().length() + (value == null ? 0L : value.length);
        }
    }
}
