package dev.tarry.http.browse;

import dev.tarry.config.Settings;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.kafka.BoundedConsumer;
import dev.tarry.kafka.KafkaClients;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.Predicate;
import org.apache.kafka.clients.consumer.Consumer;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.OffsetAndTimestamp;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.AuthorizationException;
import org.apache.kafka.common.errors.TimeoutException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Reads committed records at any position. It joins no group, so it affects no other consumer. */
public final class TopicBrowser implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(TopicBrowser.class);
    private static final int POLL_BYTES = 16 << 20;
    private static final Duration WAIT = Duration.ofSeconds(5);
    private static final Duration POLL = Duration.ofMillis(20);

    private final Settings settings;
    private @Nullable BoundedConsumer consumer;

    /** What a partition holds; {@code end} is exclusive. */
    public record Span(TopicPartition partition, long start, long end) {}

    public TopicBrowser(Settings settings) {
        this.settings = settings;
    }

    /** In order of partition, and empty if the topic does not exist. */
    public List<Span> spans(String topic) {
        return using(kafka -> {
            List<TopicPartition> partitions = KafkaClients.partitionsOf(
                    topic, kafka.partitionsFor(topic, WAIT).size());
            Map<TopicPartition, Long> starts = kafka.beginningOffsets(partitions, WAIT);
            Map<TopicPartition, Long> ends = kafka.endOffsets(partitions, WAIT);
            return partitions.stream()
                    .map(each -> new Span(each, starts.getOrDefault(each, 0L), ends.getOrDefault(each, 0L)))
                    .toList();
        });
    }

    /** The first offset with this time or a later one, or the span's end. */
    public long offsetAt(Span span, long timeMs) {
        return using(kafka -> {
            OffsetAndTimestamp found = kafka.offsetsForTimes(Map.of(span.partition(), timeMs), WAIT)
                    .get(span.partition());
            return found == null ? span.end() : Math.min(found.offset(), span.end());
        });
    }

    /**
     * Offers the span's records in order, until {@code takes} turns one down.
     *
     * @return the offset to go on from
     */
    public long read(Span span, Predicate<ConsumerRecord<byte[], byte[]>> takes) {
        if (span.start() >= span.end()) {
            return span.end();
        }
        return using(kafka -> {
            kafka.assign(List.of(span.partition()));
            kafka.seek(span.partition(), span.start());
            long endNanos = System.nanoTime() + WAIT.toNanos();
            try {
                while (kafka.position(span.partition(), WAIT) < span.end()) {
                    if (System.nanoTime() - endNanos > 0) {
                        throw new TimeoutException("no records came");
                    }
                    for (ConsumerRecord<byte[], byte[]> record : kafka.poll(POLL)) {
                        if (record.offset() >= span.end() || !takes.test(record)) {
                            return Math.min(record.offset(), span.end());
                        }
                    }
                }
                return span.end();
            } finally {
                kafka.unsubscribe();
            }
        });
    }

    /** Null if there is no committed record at this offset. */
    public @Nullable ConsumerRecord<byte[], byte[]> readOne(TopicPartition partition, long offset) {
        List<ConsumerRecord<byte[], byte[]>> found = new ArrayList<>();
        read(new Span(partition, offset, offset + 1), found::add);
        return found.isEmpty() ? null : found.get(0);
    }

    @Override
    public synchronized void close() {
        KafkaClients.closeNow(consumer);
    }

    private synchronized <T> T using(Function<Consumer<byte[], byte[]>, T> work) {
        try {
            if (consumer != null && consumer.isOutdated()) {
                close();
                consumer = null;
            }
            if (consumer == null) {
                Map<String, Object> config = KafkaClients.consumerConfig(settings, "browser");
                // A fetch that waits at a topic's end holds up the next request on its connection.
                config.put(ConsumerConfig.FETCH_MAX_WAIT_MS_CONFIG, 5);
                consumer = new BoundedConsumer(config, POLL_BYTES, KafkaClients.largestRecordBytes(settings));
            }
            return work.apply(consumer);
        } catch (KafkaException e) {
            // All callers share the consumer, so Kafka's text may name the topic of an earlier caller's route.
            LOG.warn("Could not read a topic for the HTTP API: {}", e.toString());
            throw e instanceof AuthorizationException
                    ? new Refusal(ErrorCode.FORBIDDEN, "Kafka does not let Tarry read this topic; check its ACLs")
                    : new Refusal(ErrorCode.UNAVAILABLE, "Kafka did not answer; try again. The log has the cause");
        }
    }
}
