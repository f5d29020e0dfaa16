package dev.tarry.kafka;

import dev.tarry.config.Settings;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.OffsetAndTimestamp;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.errors.AuthorizationException;
import org.apache.kafka.common.errors.RetriableException;
import org.apache.kafka.common.errors.TimeoutException;
import org.jspecify.annotations.Nullable;

/**
 * Reads a topic from a position to its end and onwards, without a consumer group. It keeps the position itself, so that
 * it survives an error and a new consumer. A position that retention has removed means the oldest record that is left.
 *
 * <p>A position belongs to one topic id: see {@link TopicWatcher}. The owner describes or creates the topic, since only it
 * knows how often to and what a missing topic means, and passes the answer to {@link #follow} or {@link #followAll}.
 *
 * <p>It has no thread, and is for one. Its methods block, and throw Kafka's exceptions.
 */
public final class TopicFollower implements AutoCloseable {
    private static final long MIN_WAIT_MS = 1_000;
    private static final long MAX_WAIT_MS = 30_000;
    private static final Duration POLL = Duration.ofMillis(20);
    private static final long POLL_BYTES = 4L << 20;
    private static final int USUAL_RECORD_BYTES = 4 << 10;

    private final String topic;
    private final Supplier<BoundedConsumer> consumers;
    private @Nullable BoundedConsumer consumer;
    private String topicId = "";
    private List<TopicPartition> partitions;
    private long[] offsets = {0};

    /** Whether the consumer stands where the last {@link #poll} left {@link #offsets}. */
    private boolean polling;

    /** A deleted topic shows only as a time-out, so this is short, but it grows on a slow cluster. */
    private long waitMs = MIN_WAIT_MS;

    /** @param offsets of the next record to read, by partition */
    public record Position(String topicId, long[] offsets) {
        /** False if the topic is missing, was created again, or has more partitions now. */
        public boolean isIn(@Nullable TopicDescription topic) {
            return topic != null
                    && topic.topicId().toString().equals(topicId)
                    && topic.partitions().size() == offsets.length;
        }
    }

    /** @param consumers makes one when it is first needed, and again after closing or a step back of the system clock */
    public TopicFollower(String topic, Supplier<BoundedConsumer> consumers) {
        this.topic = topic;
        this.consumers = consumers;
        partitions = List.of(new TopicPartition(topic, 0));
    }

    /** For a topic of small records that are not written in transactions, whose reader asks where it ends. */
    public static TopicFollower readingUncommitted(Settings settings, String role, String topic) {
        return new TopicFollower(topic, () -> {
            Map<String, Object> config = KafkaClients.consumerConfig(settings, role);
            config.put(ConsumerConfig.ISOLATION_LEVEL_CONFIG, "read_uncommitted");
            // A fetch that waits would hold up the next request.
            config.put(ConsumerConfig.FETCH_MAX_WAIT_MS_CONFIG, 0);
            config.put(ConsumerConfig.FETCH_MIN_BYTES_CONFIG, 1);
            config.putIfAbsent(ConsumerConfig.REQUEST_TIMEOUT_MS_CONFIG, 10_000);
            return new BoundedConsumer(config, POLL_BYTES, USUAL_RECORD_BYTES);
        });
    }

    /** Reads partition 0 of the topic with this id. Returns whether the id is new, so that it starts from the beginning. */
    public boolean follow(Uuid id) {
        boolean isNew = !id.toString().equals(topicId);
        if (isNew) {
            startAt(id.toString(), new long[1]);
        }
        return isNew;
    }

    /** Reads every partition. Returns whether the saved position is of no use, so that it starts from the beginning. */
    public boolean followAll(TopicDescription found, @Nullable Position saved) {
        long[] kept = saved != null && saved.isIn(found) ? saved.offsets().clone() : null;
        startAt(
                found.topicId().toString(),
                kept != null ? kept : new long[found.partitions().size()]);
        return kept == null;
    }

    public Position position() {
        return new Position(topicId, offsets.clone());
    }

    /** Goes back to the beginning, and gives up its connections. */
    public void rewind() {
        startAt(topicId, new long[offsets.length]);
    }

    /** Goes on from the first record with this timestamp or a later one. */
    public void seekToTime(long timestampMs) {
        long[] next = ends();
        Map<TopicPartition, OffsetAndTimestamp> found = consumer()
                .offsetsForTimes(
                        partitions.stream().collect(Collectors.toMap(each -> each, each -> timestampMs)),
                        Duration.ofMillis(MAX_WAIT_MS));
        found.forEach((partition, first) ->
                next[partition.partition()] = first == null ? next[partition.partition()] : first.offset());
        offsets = next;
        polling = false;
    }

    /** Asks Kafka. False also if it does not answer in time, as when the topic has been deleted. */
    public boolean isSurelyAtEnd() {
        try {
            return Arrays.equals(ends(), offsets);
        } catch (RetriableException | AuthorizationException e) {
            return false;
        }
    }

    /** Reads all that was written before the call. A record that the handler throws for is offered again the next time. */
    public void readToEnd(Consumer<ConsumerRecord<byte[], byte[]>> handler) {
        readTo(ends(), handler);
    }

    /** The same, for at least the records before these offsets, by partition. */
    public void readTo(long[] ends, Consumer<ConsumerRecord<byte[], byte[]>> handler) {
        if (hasReached(ends)) {
            return;
        }
        polling = false;
        BoundedConsumer reading = positionedConsumer();
        long progressNanos = System.nanoTime();
        while (!hasReached(ends)) {
            for (ConsumerRecord<byte[], byte[]> record : reading.poll(POLL)) {
                handler.accept(record);
                offsets[record.partition()] = record.offset() + 1;
                progressNanos = System.nanoTime();
            }
            partitions.forEach(
                    each -> offsets[each.partition()] = reading.position(each, Duration.ofMillis(MAX_WAIT_MS)));
            if (System.nanoTime() - progressNanos > TimeUnit.MILLISECONDS.toNanos(5 * waitMs)) {
                waitMs = Math.min(MAX_WAIT_MS, 2 * waitMs);
                throw new TimeoutException("no records came from " + topic);
            }
        }
    }

    /** The next records, which the position is then past. It waits for records, and does not ask where the topic ends. */
    public ConsumerRecords<byte[], byte[]> poll(Duration timeout) {
        BoundedConsumer reading = positionedConsumer();
        polling = true;
        ConsumerRecords<byte[], byte[]> records = reading.poll(timeout);
        records.forEach(record -> offsets[record.partition()] = record.offset() + 1);
        return records;
    }

    /** The partitions that {@link #poll} has read as far as they went at their last fetch. It asks Kafka nothing. */
    public IntStream partitionsWithoutLag() {
        BoundedConsumer reading = consumer;
        return partitions.stream()
                .filter(each -> reading != null && reading.currentLag(each).orElse(1) == 0)
                .mapToInt(TopicPartition::partition);
    }

    /** Gives up its connections, and keeps the position. */
    @Override
    public void close() {
        BoundedConsumer closing = consumer;
        consumer = null;
        polling = false;
        KafkaClients.closeNow(closing);
    }

    private void startAt(String id, long[] next) {
        close();
        topicId = id;
        offsets = next;
        partitions = KafkaClients.partitionsOf(topic, next.length);
    }

    private boolean hasReached(long[] ends) {
        return IntStream.range(0, offsets.length).allMatch(partition -> offsets[partition] >= ends[partition]);
    }

    private long[] ends() {
        long startNanos = System.nanoTime();
        try {
            Map<TopicPartition, Long> ends = consumer().endOffsets(partitions, Duration.ofMillis(waitMs));
            return partitions.stream()
                    .mapToLong(each -> ends.getOrDefault(each, 0L))
                    .toArray();
        } finally {
            long tookMs = TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - startNanos);
            waitMs = Math.max(MIN_WAIT_MS, Math.min(MAX_WAIT_MS, 3 * tookMs));
        }
    }

    /** A seek drops what has been fetched, so there is none between two polls. */
    private BoundedConsumer positionedConsumer() {
        BoundedConsumer reading = consumer();
        if (!polling) {
            partitions.forEach(each -> reading.seek(each, offsets[each.partition()]));
        }
        return reading;
    }

    private BoundedConsumer consumer() {
        if (consumer != null && consumer.isOutdated()) {
            close();
        }
        if (consumer == null) {
            consumer = consumers.get();
            consumer.assign(partitions);
        }
        return consumer;
    }
}
