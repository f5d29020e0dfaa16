package dev.tarry.kafka;

import dev.tarry.config.Settings;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.apache.kafka.clients.consumer.CloseOptions;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.OffsetAndTimestamp;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.AuthorizationException;
import org.apache.kafka.common.errors.RetriableException;
import org.apache.kafka.common.errors.TimeoutException;
import org.jspecify.annotations.Nullable;

/** Reads a topic of one partition up to its current end, again and again. For one thread. Throws Kafka's exceptions. */
public final class TopicFollower implements AutoCloseable {
    private static final long MIN_WAIT_MS = 1_000;
    private static final long MAX_WAIT_MS = 30_000;
    private static final Duration POLL = Duration.ofMillis(20);
    private static final long POLL_BYTES = 4L << 20;
    private static final int USUAL_RECORD_BYTES = 4 << 10;

    private final Settings settings;
    private final String role;
    private final TopicPartition partition;
    private @Nullable BoundedConsumer consumer;
    private long position;

    /** A deleted topic shows only as a time-out, so this is short, but it grows on a slow cluster. */
    private long waitMs = MIN_WAIT_MS;

    public TopicFollower(Settings settings, String role, String topic) {
        this.settings = settings;
        this.role = role;
        partition = new TopicPartition(topic, 0);
    }

    /** False also if Kafka does not answer in time, as when the topic has been deleted. */
    public boolean isSurelyAtEnd() {
        try {
            return end() == position;
        } catch (RetriableException | AuthorizationException e) {
            return false;
        }
    }

    /** The offset of the next record to read. */
    public long position() {
        return position;
    }

    /** For a topic that has been created again. */
    public void rewind() {
        close();
        position = 0;
    }

    /** Goes on from the first record with this timestamp or a later one. */
    public void seekToTime(long timestampMs) {
        long end = end();
        OffsetAndTimestamp found = consumer()
                .offsetsForTimes(Map.of(partition, timestampMs), Duration.ofMillis(MAX_WAIT_MS))
                .get(partition);
        position = found == null ? end : found.offset();
    }

    /** A record that the handler throws for is offered again the next time. */
    public void readToEnd(Consumer<ConsumerRecord<byte[], byte[]>> handler) {
        readTo(end(), handler);
    }

    /** @param end exclusive */
    public void readTo(long end, Consumer<ConsumerRecord<byte[], byte[]>> handler) {
        if (position >= end) {
            return;
        }
        BoundedConsumer reading = consumer();
        reading.seek(partition, position);
        long progressNanos = System.nanoTime();
        while (position < end) {
            for (ConsumerRecord<byte[], byte[]> record : reading.poll(POLL)) {
                handler.accept(record);
                position = record.offset() + 1;
                progressNanos = System.nanoTime();
            }
            position = reading.position(partition, Duration.ofMillis(MAX_WAIT_MS));
            if (System.nanoTime() - progressNanos > TimeUnit.MILLISECONDS.toNanos(5 * waitMs)) {
                waitMs = Math.min(MAX_WAIT_MS, 2 * waitMs);
                throw new TimeoutException("no records came from " + partition.topic());
            }
        }
    }

    @Override
    public void close() {
        BoundedConsumer closing = consumer;
        consumer = null;
        if (closing != null) {
            boolean interrupted = Thread.interrupted();
            closing.close(CloseOptions.timeout(Duration.ZERO));
            if (interrupted) {
                Thread.currentThread().interrupt();
            }
        }
    }

    private long end() {
        long startNanos = System.nanoTime();
        try {
            return consumer()
                    .endOffsets(List.of(partition), Duration.ofMillis(waitMs))
                    .getOrDefault(partition, 0L);
        } finally {
            long tookMs = TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - startNanos);
            waitMs = Math.max(MIN_WAIT_MS, Math.min(MAX_WAIT_MS, 3 * tookMs));
        }
    }

    private BoundedConsumer consumer() {
        if (consumer != null && consumer.isOutdated()) {
            close();
        }
        if (consumer == null) {
            Map<String, Object> config = KafkaClients.consumerConfig(settings, role);
            // Nothing here is written in a transaction. A fetch that waits would hold up the next request.
            config.put(ConsumerConfig.ISOLATION_LEVEL_CONFIG, "read_uncommitted");
            config.put(ConsumerConfig.FETCH_MAX_WAIT_MS_CONFIG, 0);
            config.put(ConsumerConfig.FETCH_MIN_BYTES_CONFIG, 1);
            config.putIfAbsent(ConsumerConfig.REQUEST_TIMEOUT_MS_CONFIG, 10_000);
            consumer = new BoundedConsumer(config, POLL_BYTES, USUAL_RECORD_BYTES);
            consumer.assign(List.of(partition));
        }
        return consumer;
    }
}
