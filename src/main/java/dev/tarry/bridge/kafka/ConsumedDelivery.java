package dev.tarry.bridge.kafka;

import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Header;
import java.util.function.LongConsumer;
import org.apache.kafka.clients.consumer.ConsumerRecord;

/**
 * A delivery that has been read from Kafka and is not settled. It has one holder at a time, who either passes it on or
 * ends it, by exactly one of {@link #settle} and {@link #drop}.
 *
 * @param timestampMs of its record
 * @param release gives its bytes back to whatever counts them
 */
public record ConsumedDelivery(
        Delivery delivery, AssignedPartition assigned, long offset, long timestampMs, int bytes, LongConsumer release) {
    private static final int OVERHEAD_BYTES = 480;
    private static final int HEADER_OVERHEAD_BYTES = 128;

    /** Marks the offset as open in the partition's {@link OffsetTracker}. */
    static ConsumedDelivery open(
            Delivery delivery,
            AssignedPartition assigned,
            ConsumerRecord<?, ?> record,
            int bytes,
            LongConsumer release) {
        assigned.offsetTracker().open(record.offset());
        return new ConsumedDelivery(delivery, assigned, record.offset(), record.timestamp(), bytes, release);
    }

    /** What the delivery takes on the heap. */
    static int sizeOf(Delivery delivery) {
        int bytes = OVERHEAD_BYTES + delivery.id().size() + delivery.key().size();
        ByteString payload = delivery.message().payload();
        bytes += payload == null ? 0 : payload.size();
        for (Header header : delivery.message().headers()) {
            ByteString value = header.value();
            bytes += HEADER_OVERHEAD_BYTES + header.name().length() + (value == null ? 0 : value.size());
        }
        return bytes;
    }

    /** Lets the offset move past it. */
    public void settle() {
        assigned.offsetTracker().settle(offset);
        drop();
    }

    /** Lets go of it unsettled, so that it is read again. */
    public void drop() {
        release.accept(bytes);
    }
}
