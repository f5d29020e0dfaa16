package dev.tarry.spring;

import dev.tarry.client.ScheduleChange;
import dev.tarry.client.ScheduleRequest;
import dev.tarry.client.TarryRecords;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.header.Header;
import org.apache.kafka.common.utils.Utils;
import org.jspecify.annotations.Nullable;
import org.springframework.kafka.core.KafkaOperations;
import org.springframework.kafka.support.SendResult;

/**
 * Schedules and cancels through the application's own {@code KafkaTemplate}, so with its serializers, in its transaction
 * and in its traces. Each future completes when Kafka has acknowledged the record.
 *
 * <pre>{@code
 * tarry.schedule(ScheduleRequest.to("payment-timeout").id(order.id()).after(Duration.ofMinutes(30)), order);
 * tarry.cancel("payment-timeout", order.id());
 * }</pre>
 *
 * <p>An invalid request throws {@link dev.tarry.client.TarryException}. One that only the engine can refuse becomes a
 * dead letter of Tarry's. Until the first engine has started, each method waits for the producer's
 * {@code max.block.ms} and then throws Kafka's {@code TimeoutException}.
 */
public final class TarryTemplate {
    private final KafkaOperations<Object, Object> kafka;
    private final TarryRecords records;
    private final InputTopicWaiter input;

    /** @param name the installation's {@code name} setting, which is {@code tarry} by default */
    public TarryTemplate(KafkaOperations<?, ?> kafka, String name) {
        this(kafka, new TarryRecords(name));
    }

    /** @param records such as {@link TarryRecords#forInputTopic} */
    @SuppressWarnings("unchecked") // A value of the wrong type is refused by the serializer, as in any other send.
    public TarryTemplate(KafkaOperations<?, ?> kafka, TarryRecords records) {
        this.kafka = (KafkaOperations<Object, Object>) kafka;
        this.records = records;
        input = new InputTopicWaiter(kafka, records);
    }

    /** The delivery's key is the request's id, as UTF-8, unless the request has a key. */
    public CompletableFuture<SendResult<Object, Object>> schedule(ScheduleRequest request, @Nullable Object value) {
        ProducerRecord<String, Object> record = records.schedule(request, value);
        // With no key the engine delivers the id as the key, and the application's key serializer may be of any type.
        boolean keyIsId = Arrays.equals(record.key().getBytes(StandardCharsets.UTF_8), idOf(record));
        return send(record, keyIsId ? null : record.key());
    }

    /** @param key the delivery's key, which the application's key serializer writes */
    public CompletableFuture<SendResult<Object, Object>> schedule(
            ScheduleRequest request, Object key, @Nullable Object value) {
        return send(records.schedule(request, key, value), key);
    }

    /** Cancelling what is not pending is no error. */
    public CompletableFuture<SendResult<Object, Object>> cancel(String route, String id) {
        return send(records.cancel(route, id, null), null);
    }

    /**
     * Like {@link #cancel}, and also ends that id's replays and TCP retries that wait in the engine. The retries of
     * {@link TarryRetry} are schedules with a route and ids of their own, which this leaves alone.
     */
    public CompletableFuture<SendResult<Object, Object>> cancelWithRetries(String route, String id) {
        return send(records.cancelWithRetries(route, id, null), null);
    }

    /** Postpones, pauses or resumes a pending schedule. Changing what is not pending is no error. */
    public CompletableFuture<SendResult<Object, Object>> change(ScheduleChange change) {
        return send(records.change(change, null), null);
    }

    /** All records for one id go to one partition, so they keep their order whatever their keys. */
    private CompletableFuture<SendResult<Object, Object>> send(ProducerRecord<?, Object> record, @Nullable Object key) {
        input.await();
        int partitions =
                Objects.requireNonNull(kafka.partitionsFor(record.topic())).size();
        int home = Utils.toPositive(Utils.murmur2(idOf(record))) % partitions;
        return kafka.send(new ProducerRecord<>(record.topic(), home, key, record.value(), record.headers()));
    }

    private static byte[] idOf(ProducerRecord<?, ?> record) {
        Header id = record.headers().lastHeader("tarry-id");
        return id.value();
    }
}
