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
 * have what the engines apply in 0.4 s. A partition that has no engine does not count, so that the others go on. For one thread, and no call blocks.
 */
final class UnappliedCommandLimit {
    /** About 2,000 small commands. */
    private static final long ALWAYS_ALLOWED_BYTES = 1 << 20;

    /** Applying a command costs about as much as this many bytes of payload do. */
    private static final int BYTES_PER_COMMAND = 400;

    private static final double ALLOWED_SECONDS = 0.4;
    private static final long SECOND_NANOS = TimeUnit.SECONDS.toNanos(1);
    private static final long ASK_OFTEN_NANOS = TimeUnit.MILLISECONDS.toNanos(25);

    /** A partition that stands still for this long, while another goes on, has no engine. */
    private static final long STALLED_NANOS = TimeUnit.MILLISECONDS.toNanos(1_500);

    /** If the internal topic is created again, the engines never reach the old one's offsets. */
    private static final long FORGET_NANOS = TimeUnit.SECONDS.toNanos(30);

    private static final int TIMEOUT_MS = 2_000;
    private static final int TIMEOUT_AFTER_FAILURE_MS = 15_000;

    private final Admin admin;
    private final String enginesGroup;
    private final String internalTopic;
    private final Map<Integer, InternalPartition> partitions = new HashMap<>();
    private final Deque<Applied> appliedInLastSecond = new ArrayDeque<>();
    private final Map<String, Long> unappliedBytesByInput = new HashMap<>();
    private long unappliedBytes;
    private long appliedBytes;

    /** When the newest transaction was committed that any partition has applied. */
    private long appliedThroughNanos = System.nanoTime();

    private @Nullable KafkaFuture<Map<TopicPartition, OffsetAndMetadata>> request;
    private long askedAtNanos = System.nanoTime();
    private int timeoutMs = TIMEOUT_MS;

    private record Applied(long atNanos, long bytes) {}

    /** What one transaction wrote to one partition. */
    private record Written(Map<String, Long> bytesByInput, long lastOffset, long committedAtNanos) {}

    private static final class InternalPartition {
        final Deque<Written> unapplied = new ArrayDeque<>();
        Map<String, Long> openBytesByInput = new HashMap<>();

        @Nullable
        Future<RecordMetadata> lastSent;

        long committedOffset = -1;
        long movedAtNanos = System.nanoTime();
        boolean stalled;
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

    /** Whether over about 10,000 commands a second are being applied. */
    boolean isBusy() {
        return appliedBytes > 5 * ALWAYS_ALLOWED_BYTES;
    }

    /** Dead letters do not count, since no engine reads them. */
    void sent(String inputTopic, ProducerRecord<byte[], byte[]> record, Future<RecordMetadata> result) {
        if (record.topic().equals(internalTopic)) {
            long bytes = weightOf(record);
            InternalPartition partition =
                    partitions.computeIfAbsent(record.partition(), number -> new InternalPartition());
            partition.openBytesByInput.merge(inputTopic, bytes, Long::sum);
            partition.lastSent = result;
            unappliedBytesByInput.merge(inputTopic, bytes, Long::sum);
            unappliedBytes += bytes;
        }
    }

    void committed() {
        long now = System.nanoTime();
        for (InternalPartition partition : partitions.values()) {
            if (partition.lastSent != null) {
                partition.unapplied.add(new Written(
                        partition.openBytesByInput,
                        KafkaErrors.await(partition.lastSent).offset(),
                        now));
                partition.openBytesByInput = new HashMap<>();
                partition.lastSent = null;
            }
        }
    }

    /** Takes in what the engines have committed, and asks again when it is time. */
    void update() {
        long now = System.nanoTime();
        if (request != null && request.isDone()) {
            // After a failure the limit only stays lower. The engines report it if their group cannot be read.
            boolean failed = request.isCompletedExceptionally();
            timeoutMs = failed || now - askedAtNanos > SECOND_NANOS ? TIMEOUT_AFTER_FAILURE_MS : TIMEOUT_MS;
            if (!failed) {
                take(KafkaErrors.await(request), now);
            }
            request = null;
        }
        while (!appliedInLastSecond.isEmpty()
                && now - appliedInLastSecond.getFirst().atNanos() > SECOND_NANOS) {
            appliedBytes -= appliedInLastSecond.removeFirst().bytes();
        }
        long gapNanos = unappliedBytes > ALWAYS_ALLOWED_BYTES / 2 ? ASK_OFTEN_NANOS : SECOND_NANOS;
        if (request == null && unappliedBytes > 0 && now - askedAtNanos >= gapNanos) {
            askedAtNanos = now;
            request = GroupOffsets.request(
                    admin, enginesGroup, new ListConsumerGroupOffsetsOptions().timeoutMs(timeoutMs));
        }
    }

    private void take(Map<TopicPartition, OffsetAndMetadata> committed, long now) {
        long before = unappliedBytes;
        partitions.forEach((number, partition) -> {
            OffsetAndMetadata next = committed.get(new TopicPartition(internalTopic, number));
            if (next != null && next.offset() != partition.committedOffset) {
                partition.committedOffset = next.offset();
                partition.movedAtNanos = now;
                partition.stalled = false;
            }
            while (!partition.unapplied.isEmpty()
                    && partition.unapplied.getFirst().lastOffset() < partition.committedOffset) {
                long committedAtNanos = removeOldest(partition).committedAtNanos();
                appliedThroughNanos += Math.max(0, committedAtNanos - appliedThroughNanos);
            }
        });
        appliedInLastSecond.add(new Applied(now, before - unappliedBytes));
        appliedBytes += before - unappliedBytes;
        partitions.values().forEach(partition -> forgetIfStalled(partition, now));
    }

    private void forgetIfStalled(InternalPartition partition, long now) {
        Written oldest = partition.unapplied.peekFirst();
        if (oldest != null && appliedThroughNanos - oldest.committedAtNanos() >= 0) {
            partition.stalled |=
                    Math.min(now - oldest.committedAtNanos(), now - partition.movedAtNanos) > STALLED_NANOS;
        }
        while (!partition.unapplied.isEmpty()
                && (partition.stalled || now - partition.unapplied.getFirst().committedAtNanos() > FORGET_NANOS)) {
            removeOldest(partition);
        }
    }

    private Written removeOldest(InternalPartition partition) {
        Written oldest = partition.unapplied.removeFirst();
        oldest.bytesByInput().forEach((input, bytes) -> {
            unappliedBytesByInput.merge(input, -bytes, Long::sum);
            unappliedBytes -= bytes;
        });
        return oldest;
    }
}
