package dev.tarry.clock;

import dev.tarry.config.Settings;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.kafka.KafkaErrors;
import dev.tarry.topics.setup.LogAppendTimeCheck;
import dev.tarry.topics.writer.CreateTimeDetector;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerConfig;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.PartitionInfo;
import org.apache.kafka.common.errors.InterruptException;
import org.apache.kafka.common.errors.TimeoutException;
import org.jspecify.annotations.Nullable;

/**
 * Reads the brokers' clocks by writing a ping to each broker that leads a partition of the internal topic. It has a producer
 * of its own, since an engine that owns no partition still copies delay topics and expires history. For one thread.
 */
final class AppendTimeProbe implements AutoCloseable {
    private static final int TIMEOUT_MS = 8_000;

    /** A ping is sent with a timestamp this old. Getting that back shows that the broker did not set its own. */
    private static final long BACKDATED_MS = 123_456_789;

    private final Settings settings;
    private final String topic;
    private @Nullable Producer<byte[], byte[]> producer;

    /** The broker did not set its own time on a ping. */
    static final class TimestampKeptException extends KafkaException {
        private static final long serialVersionUID = 1;

        final String topic;

        private TimestampKeptException(String topic) {
            super(CreateTimeDetector.explain(topic));
            this.topic = topic;
        }
    }

    AppendTimeProbe(Settings settings, String topic) {
        this.settings = settings;
        this.topic = topic;
    }

    /** Tells the check of the broker whose clock is furthest behind. Throws Kafka's exception if none answers. */
    void compare(ClockSkewGate check) {
        try {
            compare(check, producer());
        } catch (RuntimeException e) {
            // A producer's timers follow the system clock, so after a step back it may not reconnect. A new one does.
            close();
            throw e;
        }
    }

    private void compare(ClockSkewGate check, Producer<byte[], byte[]> pings) {
        Map<Integer, Integer> partitionByBroker = new HashMap<>();
        for (PartitionInfo partition : pings.partitionsFor(topic)) {
            if (partition.leader() != null) {
                partitionByBroker.merge(partition.leader().id(), partition.partition(), Math::min);
            }
        }
        ClockSkewGate.Reading before = check.read();
        long sentMs = Math.max(0, before.systemMs() - BACKDATED_MS);
        Map<Integer, Future<RecordMetadata>> writes = new HashMap<>();
        partitionByBroker.forEach((broker, partition) ->
                writes.put(broker, pings.send(LogAppendTimeCheck.ping(topic, partition, sentMs))));

        KafkaException failure = new KafkaException("no partition of " + topic + " has a leader");
        long deadlineNanos = System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(TIMEOUT_MS);
        long earliestMs = Long.MAX_VALUE;
        int earliestBroker = -1;
        for (Map.Entry<Integer, Future<RecordMetadata>> write : writes.entrySet()) {
            try {
                long appendedAtMs = await(write.getValue(), deadlineNanos).timestamp();
                if (appendedAtMs == sentMs) {
                    failure = new TimestampKeptException(topic);
                } else if (appendedAtMs < earliestMs) {
                    earliestMs = appendedAtMs;
                    earliestBroker = write.getKey();
                }
            } catch (InterruptException e) {
                throw e;
            } catch (KafkaException e) {
                failure = e;
            }
        }
        if (earliestMs == Long.MAX_VALUE) {
            throw failure;
        } else if (check.read().monotonicMs() - before.monotonicMs() > 2 * TIMEOUT_MS) {
            throw new KafkaException("this process was paused while it waited for the answer");
        }
        check.compared(before, earliestMs, earliestBroker);
    }

    /** Gives up its connections. The next comparison opens them again. */
    @Override
    public void close() {
        Producer<byte[], byte[]> closing = producer;
        producer = null;
        KafkaClients.closeNow(closing);
    }

    private RecordMetadata await(Future<RecordMetadata> write, long deadlineNanos) {
        try {
            return write.get(Math.max(0, deadlineNanos - System.nanoTime()), TimeUnit.NANOSECONDS);
        } catch (InterruptedException e) {
            throw new InterruptException(e);
        } catch (ExecutionException e) {
            return KafkaErrors.await(write);
        } catch (java.util.concurrent.TimeoutException e) {
            throw new TimeoutException("a ping to " + topic + " was not answered in " + TIMEOUT_MS + " ms");
        }
    }

    private Producer<byte[], byte[]> producer() {
        if (producer == null) {
            Map<String, Object> config = KafkaClients.producerConfig(settings, "clock");
            // Only the leader's answer matters, and a ping may be lost or doubled.
            config.put(ProducerConfig.ENABLE_IDEMPOTENCE_CONFIG, false);
            config.put(ProducerConfig.ACKS_CONFIG, "1");
            config.put(ProducerConfig.LINGER_MS_CONFIG, 0);
            config.put(ProducerConfig.MAX_BLOCK_MS_CONFIG, TIMEOUT_MS);
            config.put(ProducerConfig.REQUEST_TIMEOUT_MS_CONFIG, TIMEOUT_MS);
            config.put(ProducerConfig.DELIVERY_TIMEOUT_MS_CONFIG, TIMEOUT_MS);
            producer = new KafkaProducer<>(config);
        }
        return producer;
    }
}
