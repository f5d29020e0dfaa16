package dev.tarry.bench.load;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.tarry.bench.Waiting;
import dev.tarry.bench.processes.Broker;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.jspecify.annotations.Nullable;

/** A {@code read_committed} consumer of everything that is written after its construction. It reads nothing until started. */
public final class Receiver implements AutoCloseable {
    /** What lateness is counted from. */
    public enum Since {
        /** The due time. */
        DUE,
        /** The record's timestamp, which the copy takes over from the broker's append of its input. */
        APPEND,
        /** The due time, up to the record's timestamp: the deliveries are read after the clock has stopped. */
        DUE_TO_FIRING,
        /** The header {@code tarry-due-at}, which a delay pair works out from the broker's append of its input. */
        DUE_HEADER,
        NOT_TIMED
    }

    private final Broker broker;
    private final Arrivals arrivals;
    private final Since since;
    private final Map<TopicPartition, Long> starts;
    private volatile @Nullable Map<TopicPartition, Long> ends;
    private volatile boolean closed;
    private List<Future<?>> reading = List.of();

    public Receiver(Broker broker, List<TopicPartition> partitions, Arrivals arrivals, Since since) throws Exception {
        this.broker = broker;
        this.arrivals = arrivals;
        this.since = since;
        this.starts = broker.ends(partitions, IsolationLevel.READ_COMMITTED);
    }

    public static Map<String, Object> config(String address) {
        Map<String, Object> config = Broker.client(address);
        config.put("isolation.level", "read_committed");
        config.put("enable.auto.commit", false);
        config.put("max.poll.records", 5_000);
        config.put("fetch.max.bytes", 16 << 20);
        config.put("receive.buffer.bytes", -1);
        return config;
    }

    public void start() {
        reading = List.of(Waiting.inBackground("receiver", this::read));
    }

    public void awaitAll() throws Exception {
        arrivals.awaitAll(reading);
    }

    /** Reads on to the end of the topics, where a duplicate would be, and checks the whole. */
    public void finish() throws Exception {
        awaitAll();
        ends = broker.ends(starts.keySet(), IsolationLevel.READ_UNCOMMITTED);
        reading.get(0).get(60, TimeUnit.SECONDS);
        arrivals.check();
    }

    @Override
    public void close() {
        closed = true;
    }

    private boolean read() {
        try (var consumer = new KafkaConsumer<>(
                config(broker.address()), new ByteArrayDeserializer(), new ByteArrayDeserializer())) {
            consumer.assign(starts.keySet());
            starts.forEach(consumer::seek);
            while (!closed && !isAtEnd(consumer)) {
                ConsumerRecords<byte[], byte[]> records = consumer.poll(Duration.ofMillis(100));
                long nowMicros = Waiting.nowMicros();
                for (ConsumerRecord<byte[], byte[]> record : records) {
                    take(record, nowMicros);
                }
            }
        }
        return true;
    }

    private void take(ConsumerRecord<byte[], byte[]> record, long nowMicros) {
        String id = new String(record.key(), US_ASCII);
        switch (since) {
            case DUE -> {
                arrivals.checkTimestamp(id, record.timestamp());
                arrivals.arrive(id, record.value(), nowMicros);
            }
            case APPEND -> arrivals.arrive(id, record.value(), nowMicros, record.timestamp());
            case DUE_TO_FIRING -> arrivals.arrive(id, record.value(), 1_000 * record.timestamp());
            case DUE_HEADER ->
                arrivals.arrive(
                        id,
                        record.value(),
                        nowMicros,
                        Long.parseLong(new String(
                                record.headers().lastHeader("tarry-due-at").value(), US_ASCII)));
            case NOT_TIMED -> arrivals.arrive(id, record.value(), nowMicros);
        }
    }

    private boolean isAtEnd(KafkaConsumer<byte[], byte[]> consumer) {
        Map<TopicPartition, Long> wanted = ends;
        return wanted != null
                && wanted.entrySet().stream().allMatch(end -> consumer.position(end.getKey()) >= end.getValue());
    }
}
