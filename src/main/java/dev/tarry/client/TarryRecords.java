package dev.tarry.client;

import dev.tarry.format.RecordForm;
import java.nio.charset.StandardCharsets;
import java.util.Objects;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.header.Header;
import org.jspecify.annotations.Nullable;

/**
 * Schedules and cancels as records for your own producer, so that they can join your own transaction. It opens no
 * connection, and is safe for any thread. An invalid request throws {@link TarryException}; one that only
 * the server can refuse becomes a dead letter.
 */
public final class TarryRecords {
    private final String topic;

    /** For an installation with the default name, {@code tarry}. */
    public TarryRecords() {
        this("tarry");
    }

    /** @param name the installation's {@code name} setting */
    public TarryRecords(String name) {
        topic = name + ".schedules";
    }

    public ProducerRecord<byte[], byte[]> schedule(ScheduleRequest request) {
        return RecordForm.write(request.toCommand(), topic, null);
    }

    /** Changing what is not pending is no error. */
    public ProducerRecord<byte[], byte[]> change(ScheduleChange change) {
        return RecordForm.write(change.toCommand(), topic, null);
    }

    /** Cancelling what is not pending is no error. */
    public ProducerRecord<byte[], byte[]> cancel(String route, String id) {
        return RecordForm.write(ScheduleRequest.cancel(Objects.requireNonNull(route), id), topic, null);
    }

    /** Cancels the schedules with this id on every route. */
    public ProducerRecord<byte[], byte[]> cancelOnAllRoutes(String id) {
        return RecordForm.write(ScheduleRequest.cancel(null, id), topic, null);
    }

    /**
     * The payload of a delivery that you consumed from a route's topic, decompressed if its sender compressed it.
     *
     * @throws TarryException if it is damaged, or decompresses to more than {@code maxUnpackedBytes}
     */
    public static byte @Nullable [] payload(ConsumerRecord<?, byte[]> delivery, int maxUnpackedBytes) {
        Header compressed = delivery.headers().lastHeader("tarry-compression");
        if (compressed == null || compressed.value() == null || delivery.value() == null) {
            return delivery.value();
        }
        return Compression.named(new String(compressed.value(), StandardCharsets.UTF_8))
                .decompress(delivery.value(), maxUnpackedBytes);
    }
}
