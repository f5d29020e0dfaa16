package dev.tarry.inputs;

import dev.tarry.format.DeliveryRecords;
import dev.tarry.kafka.GroupOffsets;
import dev.tarry.kafka.KafkaErrors;
import dev.tarry.topics.TopicNames;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.ListConsumerGroupOffsetsOptions;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.apache.kafka.common.KafkaFuture;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a bulk load in its own topic. The internal topic is read in order, so whatever waits there delays every input.
 *
 * <p>An input may always have a small amount there that the engines have not applied. Beyond that, all inputs together may
 * have what the engines apply in 0.4 s. For one thread, and no call blocks.
 */
final class UnappliedCommandLimit {
    /** About 2,000 small commands. */
    private static final long ALWAYS_ALLOWED_BYTES = 1 << 20;

    /** Applying a command costs about as much as this many bytes of payload do. */
    private static final int BYTES_PER_COMMAND = 400;

    private static final double ALLOWED_SECONDS = 0.4;
    private static final long SECOND_NANOS = TimeUnit.SECONDS.toNanos(1);
    private static final long ASK_OFTEN_NANOS = TimeUnit.MILLISECONDS.toNanos(25);

    /** If the internal topic is created again, the engines never reach the old one's offsets. */
    private static final long FORGET_NANOS = TimeUnit.SECONDS.toNanos(30);

    private static final int TIMEOUT_MS = 10_000;

    private final Admin admin;
    private final String enginesGroup;
    private final String internalTopic;
    private final Deque<Transaction> unapplied = new ArrayDeque<>();
    private final Deque<Applied> appliedInLastSecond = new ArrayDeque<>();
    private final Map<String, Long> unappliedBytesByInput = new HashMap<>();
    private long unappliedBytes;
    private long appliedBytes;
    private Transaction open = new Transaction();
    private @Nullable KafkaFuture<Map<TopicPartition, OffsetAndMetadata>> request;
    private long askedAtNanos = System.nanoTime();

    private record Applied(long atNanos, long bytes) {}

    private static final class Transaction {
        final Map<String, Long> bytesByInput = new HashMap<>();
        final Map<Integer, Future<RecordMetadata>> lastByPartition = new HashMap<>();
        long committedAtNanos;
    }

    UnappliedCommandLimit(Admin admin, TopicNames names) {
        this.admin = admin;
        enginesGroup = names.name();
        internalTopic = names.internal();
    }

    static long weightOf(ProducerRecord<byte[], byte[]> record) {
        return BYTES_PER_COMMAND + DeliveryRecords.recordBytes(record.key(), record.value(), record.headers());
    }

    boolean allows(String inputTopic) {
        return !isReached() || unappliedBytesByInput.getOrDefault(inputTopic, 0L) < ALWAYS_ALLOWED_BYTES;
    }

    /** Whether some input may be held back. */
    boolean isReached() {
        return unappliedBytes >= Math.max(ALWAYS_ALLOWED_BYTES, ALLOWED_SECONDS * (double) appliedBytes);
    }

    /** Dead letters do not count, since no engine reads them. */
    void sent(String inputTopic, ProducerRecord<byte[], byte[]> record, Future<RecordMetadata> result) {
        if (record.topic().equals(internalTopic)) {
            long bytes = weightOf(record);
            open.bytesByInput.merge(inputTopic, bytes, Long::sum);
            open.lastByPartition.put(record.partition(), result);
            unappliedBytesByInput.merge(inputTopic, bytes, Long::sum);
            unappliedBytes += bytes;
        }
    }

    void committed() {
        if (!open.bytesByInput.isEmpty()) {
            open.committedAtNanos = System.nanoTime();
            unapplied.add(open);
            open = new Transaction();
        }
    }

    /** Takes in what the engines have committed, and asks again when it is time. */
    void update() {
        long now = System.nanoTime();
        if (request != null && request.isDone()) {
            // After a failure the limit only stays lower. The engines report it if their group cannot be read.
            Map<TopicPartition, OffsetAndMetadata> committed =
                    request.isCompletedExceptionally() ? Map.of() : KafkaErrors.await(request);
            request = null;
            while (!unapplied.isEmpty() && isApplied(unapplied.getFirst(), committed)) {
                long bytes = removeOldest();
                appliedInLastSecond.add(new Applied(now, bytes));
                appliedBytes += bytes;
            }
        }
        while (!unapplied.isEmpty() && now - unapplied.getFirst().committedAtNanos > FORGET_NANOS) {
            removeOldest();
        }
        while (!appliedInLastSecond.isEmpty()
                && now - appliedInLastSecond.getFirst().atNanos() > SECOND_NANOS) {
            appliedBytes -= appliedInLastSecond.removeFirst().bytes();
        }
        long gapNanos = unappliedBytes > ALWAYS_ALLOWED_BYTES / 2 ? ASK_OFTEN_NANOS : SECOND_NANOS;
        if (request == null && !unapplied.isEmpty() && now - askedAtNanos >= gapNanos) {
            askedAtNanos = now;
            request = GroupOffsets.request(
                    admin, enginesGroup, new ListConsumerGroupOffsetsOptions().timeoutMs(TIMEOUT_MS));
        }
    }

    private boolean isApplied(Transaction transaction, Map<TopicPartition, OffsetAndMetadata> committed) {
        return transaction.lastByPartition.entrySet().stream().allMatch(last -> {
            OffsetAndMetadata next = committed.get(new TopicPartition(internalTopic, last.getKey()));
            return next != null
                    && next.offset() > KafkaErrors.await(last.getValue()).offset();
        });
    }

    private long removeOldest() {
        long total = 0;
        for (Map.Entry<String, Long> input :
                unapplied.removeFirst().bytesByInput.entrySet()) {
            unappliedBytesByInput.merge(input.getKey(), -input.getValue(), Long::sum);
            total += input.getValue();
        }
        unappliedBytes -= total;
        return total;
    }
}
