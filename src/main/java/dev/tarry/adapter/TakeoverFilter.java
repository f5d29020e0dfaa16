package dev.tarry.adapter;

import dev.tarry.error.Refusal;
import dev.tarry.schedule.ByteString;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.OptionalLong;
import org.apache.kafka.clients.consumer.ConsumerRecord;

/**
 * Decides which of the schedules in another scheduler's topics are still pending when Tarry takes them over. It is given
 * every record once, and then asked about each.
 */
final class TakeoverFilter implements AutoCloseable {
    /** How far the clock that stamped a tombstone may be behind the one by which the scheduler delivered. */
    private static final long CLOCK_SKEW_MS = 5000;

    /** A schedule that is more overdue than this when the takeover starts has expired. */
    private static final long GRACE_MS = Duration.ofDays(1).toMillis();

    private final LastRecordIndex index;
    private final Translator translator;

    /** By topic: when the old scheduler last wrote that it had delivered something. */
    private final Map<String, Long> lastDeliveryMs = new HashMap<>();

    TakeoverFilter(LastRecordIndex index, Translator translator) {
        this.index = index;
        this.translator = translator;
    }

    /** Takes a partition's records in the order of their offsets. */
    void add(ConsumerRecord<byte[], byte[]> record) {
        ForeignFormat format = translator.formatOf(record);
        ByteString id = format.idOf(record.key());
        if (id != null && format.endsPending(record)) {
            index.add(id, LastRecordIndex.Kind.ENDS_PENDING, record);
        }
        ByteString delivered = record.value() == null ? format.idOf(format.deliveredKey(record)) : null;
        if (delivered != null) {
            lastDeliveryMs.merge(record.topic(), record.timestamp(), Math::max);
            if (!delivered.equals(id) || !format.endsPending(record)) {
                index.add(delivered, LastRecordIndex.Kind.ENDS_DUE, record);
            }
        }
    }

    Translator.Translation translate(ConsumerRecord<byte[], byte[]> record, TranslationOffsets.TakeoverPoint takeover) {
        ForeignFormat format = translator.formatOf(record);
        ByteString id = format.idOf(record.key());
        if (record.value() == null) {
            return Translator.Translation.NOTHING;
        }
        if (id == null) {
            return translator.translate(record, takeover.startedAtMs() - GRACE_MS);
        }
        LastRecordIndex.Later later = index.after(id, record);
        OptionalLong deliveredAtMs = later.lastDeliveryMs();
        if (later.endsPending() || (deliveredAtMs.isPresent() && wasDue(record, deliveredAtMs.getAsLong()))) {
            return Translator.Translation.NOTHING;
        }
        if (!format.leavesNoTombstone(record)) {
            return translator.translate(record, takeover.startedAtMs() - GRACE_MS);
        }
        // It was delivered if the scheduler still ran afterwards. If it is due and nothing shows that, nobody can tell.
        OptionalLong dueMs = dueMs(record);
        long ranUntilMs = lastDeliveryMs.getOrDefault(record.topic(), Long.MIN_VALUE);
        return dueMs.isPresent() && Math.max(dueMs.getAsLong(), record.timestamp()) + CLOCK_SKEW_MS < ranUntilMs
                ? Translator.Translation.NOTHING
                : translator.translate(record, takeover.startedAtMs());
    }

    @Override
    public void close() {
        index.close();
    }

    /**
     * Whether a delivery at that time was this schedule's. It was an earlier schedule's if this one was written between
     * that delivery and its tombstone. One written long before cannot be such a case, so it is allowed the clock skew.
     */
    private boolean wasDue(ConsumerRecord<byte[], byte[]> schedule, long deliveredAtMs) {
        long skewMs = schedule.timestamp() < deliveredAtMs - CLOCK_SKEW_MS ? CLOCK_SKEW_MS : 0;
        // The old scheduler may have read what Tarry cannot, such as Avro.
        return dueMs(schedule).orElse(0) <= deliveredAtMs + skewMs;
    }

    private OptionalLong dueMs(ConsumerRecord<byte[], byte[]> schedule) {
        try {
            return OptionalLong.of(translator.formatOf(schedule).read(schedule).atMs());
        } catch (Refusal unreadable) {
            return OptionalLong.empty();
        }
    }
}
