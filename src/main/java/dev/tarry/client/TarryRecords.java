package dev.tarry.client;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.format.CommandHeaders;
import dev.tarry.format.DeliveryRecords;
import dev.tarry.schedule.ByteString;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.ExecutionException;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.DescribeTopicsOptions;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.errors.InterruptException;
import org.apache.kafka.common.errors.RetriableException;
import org.apache.kafka.common.errors.TimeoutException;
import org.apache.kafka.common.errors.UnknownTopicOrPartitionException;
import org.jspecify.annotations.Nullable;

/**
 * Schedules and cancels as records for your own producer, so that they can join your own transaction. It opens no
 * connection of its own, and is safe for any thread. An invalid request throws {@link TarryException}; one that only
 * the server can refuse becomes a dead letter.
 */
public final class TarryRecords {
    private static final Duration ASK_EVERY = Duration.ofMillis(200);
    private static final int ANSWER_TIMEOUT_MS = 5_000;

    private final String topic;

    /** For an installation with the default name, {@code tarry}. */
    public TarryRecords() {
        this("tarry");
    }

    /** @param name the installation's {@code name} setting */
    public TarryRecords(String name) {
        this(name, ".schedules");
    }

    private TarryRecords(String start, String end) {
        topic = start + end;
    }

    /** For a team's own input topic, {@code inputs.<label>.topic}. Its user needs no right on the schedules topic. */
    public static TarryRecords forInputTopic(String topic) {
        return new TarryRecords(checkInputTopic(topic), "");
    }

    static String checkInputTopic(String topic) {
        RetryRecords.require(
                topic.matches("[A-Za-z0-9._-]{1,249}"),
                "the input topic " + Refusal.quote(topic) + " is not a Kafka topic name");
        return topic;
    }

    /**
     * Waits until an engine has created the topic that these records go to. Call it before the first send if your
     * program may start before the first engine. A producer makes a broker with {@code auto.create.topics.enable}
     * create the topic with the broker's default partition count, which the installation then keeps.
     *
     * @param limit Kafka is asked at least once, and its last answer may take five seconds more
     * @throws TimeoutException if the topic is still missing, or Kafka does not answer
     */
    public void awaitTopic(Admin admin, Duration limit) {
        long startNanos = System.nanoTime();
        try {
            for (Throwable problem = describeTopic(admin); problem != null; problem = describeTopic(admin)) {
                if (!(problem instanceof RetriableException)) {
                    throw problem instanceof KafkaException refusal ? refusal : new KafkaException(problem);
                } else if (Duration.ofNanos(System.nanoTime() - startNanos).compareTo(limit) >= 0) {
                    throw problem instanceof UnknownTopicOrPartitionException
                            ? new TimeoutException(
                                    "The topic " + topic + " does not exist. Start a Tarry engine on"
                                            + " this cluster, which creates it, or correct the installation's name or the input topic")
                            : new TimeoutException("Kafka does not say whether " + topic + " exists", problem);
                }
                Thread.sleep(ASK_EVERY.toMillis());
            }
        } catch (InterruptedException e) {
            throw new InterruptException(e);
        }
    }

    public ProducerRecord<byte[], byte[]> schedule(ScheduleRequest request) {
        return CommandHeaders.write(request.toCommand(), topic, null);
    }

    /**
     * For a producer with {@code String} keys and values of any type. The record's key is the request's key, or else its
     * id.
     *
     * @param value the payload, which your producer's serializer writes. The request must have none of its own
     */
    public <V> ProducerRecord<String, V> schedule(ScheduleRequest request, @Nullable V value) {
        ProducerRecord<byte[], byte[]> record = withoutPayload(request);
        String key = ByteString.wrap(record.key()).text();
        if (key == null) {
            throw new TarryException(
                    ErrorCode.MALFORMED, "the request's key is not UTF-8; pass the key as an argument");
        }
        return typed(record, key, value);
    }

    /**
     * For a producer with keys and values of any type. The request must have no key and no payload of its own.
     *
     * @param key the delivery's key. With null, that is the bytes of the id
     */
    public <K, V> ProducerRecord<K, V> schedule(ScheduleRequest request, @Nullable K key, @Nullable V value) {
        if (request.hasKey()) {
            throw new TarryException(ErrorCode.MALFORMED, "there are two keys; remove the request's own");
        }
        return typed(withoutPayload(request), key, value);
    }

    /** Changing what is not pending is no error. */
    public ProducerRecord<byte[], byte[]> change(ScheduleChange change) {
        return CommandHeaders.write(change.toCommand(), topic, null);
    }

    /** For a typed producer. Pass the key that the schedule was sent with, so that both go to one partition. */
    public <K, V> ProducerRecord<K, V> change(ScheduleChange change, @Nullable K key) {
        return typed(change(change), key, null);
    }

    /** For a typed producer. Pass the key that the schedule was sent with, so that both go to one partition. */
    public <K, V> ProducerRecord<K, V> cancel(String route, String id, @Nullable K key) {
        return typed(cancel(route, id), key, null);
    }

    /** Cancelling what is not pending is no error. */
    public ProducerRecord<byte[], byte[]> cancel(String route, String id) {
        return CommandHeaders.write(ScheduleRequest.cancel(Objects.requireNonNull(route), id, false), topic, null);
    }

    /**
     * Like {@link #cancel(String, String, Object)}, and also ends that id's bridge retries and replays that wait in the
     * engine.
     */
    public <K, V> ProducerRecord<K, V> cancelWithRetries(String route, String id, @Nullable K key) {
        return typed(
                CommandHeaders.write(ScheduleRequest.cancel(Objects.requireNonNull(route), id, true), topic, null),
                key,
                null);
    }

    /** Cancels the schedules with this id on every route. On a team's input topic that means the input's routes. */
    public ProducerRecord<byte[], byte[]> cancelOnAllRoutes(String id) {
        return CommandHeaders.write(ScheduleRequest.cancel(null, id, false), topic, null);
    }

    /**
     * The payload of a delivery that you consumed from a route's topic, decompressed if its sender compressed it.
     *
     * @throws TarryException if it is damaged, or decompresses to more than {@code maxUnpackedBytes}
     */
    public static byte @Nullable [] payload(ConsumerRecord<?, byte[]> delivery, int maxUnpackedBytes) {
        String compression = DeliveryRecords.lastText(delivery.headers(), "tarry-compression");
        return compression == null || delivery.value() == null
                ? delivery.value()
                : Compression.named(compression).decompress(delivery.value(), maxUnpackedBytes);
    }

    /** When a delivery that you consumed was due, or null if Tarry did not write the record. */
    public static @Nullable Instant dueAt(ConsumerRecord<?, ?> delivery) {
        String text = DeliveryRecords.lastText(delivery.headers(), "tarry-due-at");
        return text != null && text.matches("[0-9]{1,18}") ? Instant.ofEpochMilli(Long.parseLong(text)) : null;
    }

    /** Returns null if it exists. Unlike a producer's question, this one never creates it. */
    private @Nullable Throwable describeTopic(Admin admin) throws InterruptedException {
        try {
            admin.describeTopics(List.of(topic), new DescribeTopicsOptions().timeoutMs(ANSWER_TIMEOUT_MS))
                    .allTopicNames()
                    .get();
            return null;
        } catch (ExecutionException e) {
            return Objects.requireNonNullElse(e.getCause(), e);
        }
    }

    private ProducerRecord<byte[], byte[]> withoutPayload(ScheduleRequest request) {
        if (request.hasPayload()) {
            throw new TarryException(
                    ErrorCode.MALFORMED,
                    "the value is the payload; remove payload() and compression() from the request");
        }
        return schedule(request);
    }

    private static <K, V> ProducerRecord<K, V> typed(
            ProducerRecord<byte[], byte[]> record, @Nullable K key, @Nullable V value) {
        return new ProducerRecord<>(record.topic(), null, key, value, record.headers());
    }
}
