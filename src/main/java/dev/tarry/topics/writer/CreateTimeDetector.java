package dev.tarry.topics.writer;

import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.clients.producer.RecordMetadata;

/**
 * Tells a writer that a topic has been set to {@code CreateTime}. Kafka's answer to a write has no timestamp type, but it
 * then repeats the record's own timestamp. So each record is sent with one that the broker's clock is unlikely to match. It is
 * a little in the future, so that an engine of release 0.2, which counts from it, is late and not early.
 */
public final class CreateTimeDetector {
    private static final long MIN_LEAD_MS = 1_000;
    private static final long MAX_LEAD_MS = 2_000;
    private static final long RECENT_NANOS = TimeUnit.SECONDS.toNanos(1);

    /** Among many writes one may match by chance, so a match soon after an append time counts only if the next does too. */
    private long believeMatchAtNanos = System.nanoTime();

    CreateTimeDetector() {}

    /** The cause and the remedy, with no full stop. */
    public static String explain(String topic) {
        return "the topic " + topic + " has message.timestamp.type=CreateTime; set it to LogAppendTime, also in"
                + " whatever manages the topic, such as a Strimzi KafkaTopic";
    }

    static ProducerRecord<byte[], byte[]> mark(ProducerRecord<byte[], byte[]> record, long nowMs) {
        long timestamp = nowMs + ThreadLocalRandom.current().nextLong(MIN_LEAD_MS, MAX_LEAD_MS);
        return new ProducerRecord<>(
                record.topic(), record.partition(), timestamp, record.key(), record.value(), record.headers());
    }

    /** @param marked as {@link #mark} returned it */
    synchronized boolean keptSendersTimestamp(ProducerRecord<byte[], byte[]> marked, RecordMetadata answer) {
        long nanos = System.nanoTime();
        boolean matches = answer.timestamp() == marked.timestamp();
        boolean believed = matches && nanos - believeMatchAtNanos >= 0;
        believeMatchAtNanos = matches ? nanos : nanos + RECENT_NANOS;
        return believed;
    }
}
