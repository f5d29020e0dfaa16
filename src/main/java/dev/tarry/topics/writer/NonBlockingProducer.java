package dev.tarry.topics.writer;

import dev.tarry.config.Settings;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.loop.Causes;
import dev.tarry.loop.Job;
import dev.tarry.loop.SupervisedLoop;
import dev.tarry.loop.Supervisor;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Function;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerConfig;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.apache.kafka.common.errors.RecordTooLargeException;
import org.apache.kafka.common.header.Header;
import org.jspecify.annotations.Nullable;

/**
 * A producer behind queues and threads, because {@code send} blocks when Kafka is away or its buffer is full. It also
 * blocks while the record's topic is missing, so each topic has its own queue: there are five at most.
 */
final class NonBlockingProducer implements AutoCloseable {
    /** For a write whose outcome is unknown. */
    static final String ADVICE =
            "try again with the same id. A schedule needs dedupe from its first try, or it can fire twice";

    private static final long MAX_QUEUED_NANOS = Duration.ofSeconds(5).toNanos();
    private static final long IDLE_NANOS = Duration.ofSeconds(1).toNanos();
    private static final Duration CLOSE_WAIT = Duration.ofSeconds(5);

    /** What a record costs in objects, beyond its bytes. */
    private static final int OVERHEAD_BYTES = 512;

    private final Producer<byte[], byte[]> producer;
    private final Supervisor supervisor;
    private final long maxBytes;
    private final AtomicLong heldBytes = new AtomicLong();
    private final Map<String, TopicQueue> queues = new ConcurrentHashMap<>();
    private volatile boolean closed;

    NonBlockingProducer(Settings settings, Supervisor supervisor) {
        this.supervisor = supervisor;
        Map<String, Object> config = KafkaClients.producerConfig(settings, "writer");
        config.putIfAbsent(ProducerConfig.LINGER_MS_CONFIG, 1);
        config.putIfAbsent(ProducerConfig.BATCH_SIZE_CONFIG, 128 << 10);
        config.putIfAbsent(ProducerConfig.MAX_BLOCK_MS_CONFIG, 4_000);
        if (!config.containsKey(ProducerConfig.REQUEST_TIMEOUT_MS_CONFIG)
                && !config.containsKey(ProducerConfig.DELIVERY_TIMEOUT_MS_CONFIG)) {
            config.put(ProducerConfig.REQUEST_TIMEOUT_MS_CONFIG, 4_000);
            config.put(ProducerConfig.DELIVERY_TIMEOUT_MS_CONFIG, 10_000);
        }
        long largest = KafkaClients.largestRecordBytes(settings);
        maxBytes = Math.max(Math.min(Runtime.getRuntime().maxMemory() / 8, 64L << 20), 4 * largest);
        if (!settings.kafka().containsKey(ProducerConfig.BUFFER_MEMORY_CONFIG)
                && !settings.kafka().containsKey("producer." + ProducerConfig.BUFFER_MEMORY_CONFIG)) {
            config.put(ProducerConfig.BUFFER_MEMORY_CONFIG, maxBytes / 2);
        }
        producer = KafkaClients.producer(config);
    }

    <T> CompletableFuture<T> send(ProducerRecord<byte[], byte[]> record, Function<RecordMetadata, T> result) {
        Entry<T> entry = new Entry<>(record, result);
        if (heldBytes.addAndGet(entry.bytes) > maxBytes) {
            entry.refuse("too many writes are waiting for Kafka; this one was not stored, so try again");
            return entry.future;
        }
        TopicQueue queue = queues.computeIfAbsent(record.topic(), topic -> new TopicQueue());
        queue.entries.add(entry);
        if (!closed) {
            queue.loop.start().wake();
        } else if (queue.entries.remove(entry)) {
            entry.refuseAsClosed();
        }
        return entry.future;
    }

    boolean isCrowded() {
        return heldBytes.get() > maxBytes / 2;
    }

    @Override
    public void close() {
        closed = true;
        queues.values().forEach(queue -> queue.loop.requestStop());
        queues.values().forEach(queue -> queue.loop.close());
        producer.close(CLOSE_WAIT);
        for (TopicQueue queue : queues.values()) {
            for (Entry<?> entry = queue.entries.poll(); entry != null; entry = queue.entries.poll()) {
                entry.refuseAsClosed();
            }
        }
    }

    private static long size(ProducerRecord<byte[], byte[]> record) {
        long bytes = OVERHEAD_BYTES + length(record.key()) + length(record.value());
        for (Header header : record.headers()) {
            bytes += 64L + header.key().length() + length(header.value());
        }
        return bytes;
    }

    private static long length(byte @Nullable [] bytes) {
        return bytes == null ? 0 : bytes.length;
    }

    private final class TopicQueue implements Job {
        final BlockingQueue<Entry<?>> entries = new LinkedBlockingQueue<>();
        final SupervisedLoop loop = supervisor.loop("tarry-writer", this);

        @Override
        public long step() {
            Entry<?> entry = entries.poll();
            if (entry == null) {
                return IDLE_NANOS;
            }
            entry.write();
            return 0;
        }

        /** Writes what is still queued, for some seconds. */
        @Override
        public void finish() {
            long deadlineNanos = System.nanoTime() + CLOSE_WAIT.toNanos();
            while (closed && !entries.isEmpty() && System.nanoTime() - deadlineNanos < 0) {
                step();
            }
        }

        @Override
        public Duration stopGrace() {
            return CLOSE_WAIT;
        }
    }

    private final class Entry<T> {
        final CompletableFuture<T> future = new CompletableFuture<>();
        final long bytes;
        private final ProducerRecord<byte[], byte[]> record;
        private final Function<RecordMetadata, T> result;
        private final long queuedAtNanos = System.nanoTime();

        Entry(ProducerRecord<byte[], byte[]> record, Function<RecordMetadata, T> result) {
            this.record = record;
            this.result = result;
            bytes = size(record);
        }

        @SuppressWarnings("FutureReturnValueIgnored") // The callback hears every outcome.
        void write() {
            if (System.nanoTime() - queuedAtNanos > MAX_QUEUED_NANOS) {
                refuse("Kafka is not taking writes; this one was not stored, so try again");
                return;
            }
            try {
                producer.send(record, this::answered);
            } catch (RuntimeException e) {
                failed(e);
            }
        }

        void refuseAsClosed() {
            refuse("the server is stopping; this was not stored, so try again");
        }

        void refuse(String why) {
            refuse(new Refusal(ErrorCode.UNAVAILABLE, why));
        }

        private void answered(RecordMetadata metadata, @Nullable Exception error) {
            if (error != null) {
                failed(error);
                return;
            }
            heldBytes.addAndGet(-bytes);
            try {
                future.complete(result.apply(metadata));
            } catch (RuntimeException e) {
                future.completeExceptionally(e);
            }
        }

        private void failed(Exception error) {
            String cause = Causes.rootMessage(error);
            refuse(
                    error instanceof RecordTooLargeException
                            ? new Refusal(
                                    ErrorCode.TOO_LARGE,
                                    "the topic " + record.topic() + " does not take a record this large (" + cause
                                            + "); send less, or raise its max.message.bytes")
                            : new Refusal(
                                    ErrorCode.UNAVAILABLE,
                                    "Kafka did not confirm the write (" + cause + "); it may or may not be stored, so "
                                            + ADVICE));
        }

        private void refuse(Refusal refusal) {
            heldBytes.addAndGet(-bytes);
            future.completeExceptionally(refusal);
        }
    }
}
