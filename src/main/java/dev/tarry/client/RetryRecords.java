package dev.tarry.client;

import dev.tarry.format.DeliveryRecords;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.header.Headers;
import org.apache.kafka.common.header.internals.RecordHeaders;
import org.apache.kafka.common.record.TimestampType;
import org.jspecify.annotations.Nullable;

/**
 * Gives a record that your consumer failed on back to it later, without blocking its partition. Retries arrive on one
 * topic for each consumer group, so no other group sees them.
 *
 * <pre>{@code
 * RetryRecords retries = RetryRecords.forGroup("mailer").attempts(5);
 * consumer.subscribe(List.of("orders", retries.topic()));
 * for (ConsumerRecord<String, String> record : consumer.poll(timeout)) {
 *     try {
 *         handle(retries.original(record));
 *     } catch (RuntimeException e) {
 *         producer.send(retries.afterFailure(record, e)).get();
 *     }
 * }
 * consumer.commitSync();
 * }</pre>
 *
 * <p>The consumer needs {@code isolation.level=read_committed} and {@code auto.offset.reset=earliest}, and the producer
 * must write the types that the consumer reads. It opens no connection, never changes, and is safe for any thread.
 */
public final class RetryRecords {
    static final String ROUTE_PREFIX = "retry-";
    private static final int MAX_GROUP_CHARS = 80;
    private static final int MAX_MESSAGE_CHARS = 1000;

    private final String installation;
    private final @Nullable String inputTopic;
    private final String group;
    private final String listener;
    private final int attempts;
    private final RetryBackoff backoff;
    private final String route;

    private RetryRecords(
            String installation,
            @Nullable String inputTopic,
            String group,
            String listener,
            int attempts,
            RetryBackoff backoff) {
        this.installation = installation;
        this.inputTopic = inputTopic;
        this.group = group;
        this.listener = listener;
        this.attempts = attempts;
        this.backoff = backoff;
        route = routeOf(group);
    }

    /** With 3 attempts, a first delay of 10 seconds that doubles up to an hour, and the installation {@code tarry}. */
    public static RetryRecords forGroup(String group) {
        require(!group.isBlank(), "the consumer group is empty");
        return new RetryRecords("tarry", null, group, "default", 3, RetryBackoff.DEFAULT);
    }

    /** @param name the installation's {@code name} setting */
    public RetryRecords installation(String name) {
        return new RetryRecords(name, inputTopic, group, listener, attempts, backoff);
    }

    /** Sends retries to a team's own input topic, whose routes must include {@link #route}. */
    public RetryRecords inputTopic(String topic) {
        return new RetryRecords(installation, TarryRecords.checkInputTopic(topic), group, listener, attempts, backoff);
    }

    /** Tells the retries of several kinds of consumer in one group apart. It must stay the same across restarts. */
    public RetryRecords listener(String id) {
        require(!id.isBlank(), "the listener's id is empty");
        return new RetryRecords(installation, inputTopic, group, id, attempts, backoff);
    }

    /** @param count includes the first attempt */
    public RetryRecords attempts(int count) {
        require(count >= 1, "attempts is " + count + "; it counts the first attempt, so it must be at least 1");
        return new RetryRecords(installation, inputTopic, group, listener, count, backoff);
    }

    /** The first retry comes after {@code first}, and each later one waits {@code factor} times as long, up to {@code max}. */
    public RetryRecords backoff(Duration first, double factor, Duration max) {
        return new RetryRecords(
                installation, inputTopic, group, listener, attempts, new RetryBackoff(first, factor, max));
    }

    /** The group's route: {@code retry-} and the group's name. A name that is long or has odd characters gets a hash. */
    public String route() {
        return route;
    }

    /** Where the group's retries arrive. */
    public String topic() {
        return installation + ".route." + route;
    }

    /** Whether a record of {@link #topic} with these headers is a retry for this {@link #listener}. */
    public boolean isForThisListener(Headers headers) {
        return listener.equals(DeliveryRecords.lastText(headers, RetryHeaders.LISTENER));
    }

    /** 1 for a record that is not a retry, 2 for its first retry, and so on. */
    public int attempt(ConsumerRecord<?, ?> record) {
        long number = isRetry(record) ? RetryHeaders.number(record.headers(), RetryHeaders.ATTEMPT, 1) : 1;
        return (int) Math.max(1, Math.min(number, Integer.MAX_VALUE));
    }

    /** Whether a failure of this record would be retried. */
    public boolean hasAttemptsLeft(ConsumerRecord<?, ?> record) {
        return attempt(record) < attempts;
    }

    /**
     * A retry as it first arrived: with its topic, partition, offset, timestamp, key and headers, and the header
     * {@code tarry.retry.attempt}. Any other record is returned as it is. Never commit the result's offset.
     */
    public <K, V> ConsumerRecord<K, V> original(ConsumerRecord<K, V> record) {
        Headers headers = record.headers();
        String topic = DeliveryRecords.lastText(headers, RetryHeaders.TOPIC);
        if (!isRetry(record) || topic == null) {
            return record;
        }
        boolean hasKey = headers.lastHeader(RetryHeaders.NULL_KEY) == null;
        return new ConsumerRecord<>(
                topic,
                (int) RetryHeaders.number(headers, RetryHeaders.PARTITION, 0),
                RetryHeaders.number(headers, RetryHeaders.OFFSET, 0),
                RetryHeaders.number(headers, RetryHeaders.TIMESTAMP, record.timestamp()),
                TimestampType.CREATE_TIME,
                hasKey ? record.serializedKeySize() : ConsumerRecord.NULL_SIZE,
                record.serializedValueSize(),
                hasKey ? record.key() : null,
                record.value(),
                RetryHeaders.restore(headers),
                Optional.empty());
    }

    /**
     * What to send after a failure: the next retry or, after the last attempt, a record for {@code <topic>-dlt} with the
     * headers that Spring Kafka gives a dead letter. Wait until Kafka has acknowledged it before you commit the offset.
     *
     * @param failed as the consumer returned it
     */
    public <K, V> ProducerRecord<K, V> afterFailure(ConsumerRecord<K, V> failed, Exception cause) {
        return hasAttemptsLeft(failed) ? retry(failed) : deadLetter(original(failed), cause);
    }

    /**
     * The schedule of the next attempt, however many there have been. Sending it twice leaves one retry pending.
     *
     * @param failed as the consumer returned it
     */
    public <K, V> ProducerRecord<K, V> retry(ConsumerRecord<K, V> failed) {
        ConsumerRecord<K, V> first = original(failed);
        int attempt = attempt(failed);
        long delayMs = backoff.delayMs(attempt);
        Headers headers = RetryHeaders.save(first.headers());
        RetryHeaders.put(headers, RetryHeaders.LISTENER, listener);
        RetryHeaders.put(headers, RetryHeaders.ATTEMPT, attempt + 1L);
        RetryHeaders.put(headers, RetryHeaders.TOPIC, first.topic());
        RetryHeaders.put(headers, RetryHeaders.PARTITION, first.partition());
        RetryHeaders.put(headers, RetryHeaders.OFFSET, first.offset());
        RetryHeaders.put(headers, RetryHeaders.TIMESTAMP, first.timestamp());
        if (first.key() == null) {
            RetryHeaders.put(headers, RetryHeaders.NULL_KEY, true);
        }
        // The id comes from the record's position, so that two records with one key never replace each other.
        String position = List.of(
                        listener, first.topic(), first.partition(), first.offset(), first.timestamp(), attempt)
                .toString();
        RetryHeaders.put(headers, "tarry-id", hash(position));
        RetryHeaders.put(headers, "tarry-route", route);
        RetryHeaders.put(headers, "tarry-delay", delayMs + "ms");
        RetryHeaders.put(headers, "tarry-spread", RetryBackoff.jitterMs(delayMs) + "ms");
        return new ProducerRecord<>(
                inputTopic != null ? inputTopic : installation + ".schedules",
                null,
                first.key(),
                first.value(),
                headers);
    }

    private <K, V> ProducerRecord<K, V> deadLetter(ConsumerRecord<K, V> first, Exception cause) {
        Headers headers = new RecordHeaders(first.headers().toArray());
        String message = String.valueOf(cause.getMessage());
        RetryHeaders.put(headers, "kafka_dlt-exception-fqcn", cause.getClass().getName());
        RetryHeaders.put(
                headers,
                "kafka_dlt-exception-message",
                message.substring(0, Math.min(message.length(), MAX_MESSAGE_CHARS)));
        RetryHeaders.put(headers, "kafka_dlt-original-consumer-group", group);
        RetryHeaders.put(headers, "kafka_dlt-original-topic", first.topic());
        headers.add(
                "kafka_dlt-original-partition",
                ByteBuffer.allocate(Integer.BYTES).putInt(first.partition()).array());
        headers.add(
                "kafka_dlt-original-offset",
                ByteBuffer.allocate(Long.BYTES).putLong(first.offset()).array());
        headers.add(
                "kafka_dlt-original-timestamp",
                ByteBuffer.allocate(Long.BYTES).putLong(first.timestamp()).array());
        return new ProducerRecord<>(first.topic() + "-dlt", null, first.key(), first.value(), headers);
    }

    /** By its topic, since a record that someone copied from a retry still has the headers. */
    private boolean isRetry(ConsumerRecord<?, ?> record) {
        return record.topic().equals(topic());
    }

    /** Kafka refuses two topics whose names differ only in . and _, so a name with _ gets a hash too. */
    private static String routeOf(String group) {
        String plain = group.replaceAll("[^A-Za-z0-9.-]", "-");
        return plain.equals(group) && group.length() <= MAX_GROUP_CHARS
                ? ROUTE_PREFIX + group
                : ROUTE_PREFIX + plain.substring(0, Math.min(plain.length(), MAX_GROUP_CHARS)) + "-"
                        + hash(group).substring(0, 13);
    }

    private static String hash(String text) {
        return UUID.nameUUIDFromBytes(text.getBytes(StandardCharsets.UTF_8)).toString();
    }

    static void require(boolean valid, String problem) {
        if (!valid) {
            throw new IllegalArgumentException(problem);
        }
    }
}
