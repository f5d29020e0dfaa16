package dev.tarry.engine.processor;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.format.CommandHeaders;
import dev.tarry.format.DeadLetterRecords;
import dev.tarry.format.DeliveryRecords;
import dev.tarry.format.InternalCommand;
import dev.tarry.format.InternalCommandCodec;
import dev.tarry.format.RecordParts;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Delivery;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.TopicState;
import dev.tarry.topics.routes.RouteTopics;
import dev.tarry.topics.setup.Installation;
import java.time.Clock;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.header.Headers;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.jspecify.annotations.Nullable;

/** Everything but events that a task writes to a topic, all within its transaction. */
public final class DeliveryWriter {

    private final ProcessorContext<byte[], OutputRecord> context;
    private final Installation installation;
    private final String internalTopic;
    private final RouteTopics routes;
    private final Clock clock;
    private final ScheduleEventListener events;

    /** A record's value, and where it goes. */
    public record OutputRecord(String topic, int partition, byte @Nullable [] value) {}

    DeliveryWriter(
            ProcessorContext<byte[], OutputRecord> context, TaskDependencies shared, ScheduleEventListener events) {
        this.events = events;
        this.context = context;
        installation = shared.installation();
        internalTopic = installation.names().internal();
        routes = shared.routes();
        clock = shared.clock().clock();
    }

    /** What the broker would refuse becomes a dead letter, since that write would fail the whole transaction. */
    void deliver(Delivery delivery, TopicState.Ready topic, long nowMs) {
        Integer chosen = delivery.message().partition();
        if (chosen != null && chosen >= topic.partitions() && delivery.attempt() == 1) {
            deadLetter(
                    delivery,
                    new Refusal(
                            ErrorCode.BAD_ROUTE,
                            "partition " + chosen + " was asked for, but " + topic.topic() + " has "
                                    + topic.partitions()
                                    + ", from 0; add partitions and replay this, or name another"));
            return;
        }
        byte[] key = delivery.key().array();
        byte[] value = ByteString.unwrap(delivery.message().payload());
        Headers headers = DeliveryRecords.headers(delivery);
        long bytes = DeliveryRecords.recordBytes(key, value, headers);
        if (bytes > topic.maxRecordBytes()) {
            deadLetter(
                    delivery,
                    new Refusal(
                            ErrorCode.TOO_LARGE,
                            "the delivery takes " + bytes + " bytes, and " + topic.topic() + " accepts "
                                    + topic.maxRecordBytes() + "; raise its max.message.bytes and replay this"));
            return;
        }
        int partition = chosen != null && chosen < topic.partitions()
                ? chosen
                : topic.partitions() == 1 ? 0 : TopicNames.home(delivery.key(), topic.partitions());
        context.forward(new Record<>(key, new OutputRecord(topic.topic(), partition, value), nowMs, headers));
        events.delivered(delivery, topic.topic(), nowMs);
    }

    void deadLetter(Delivery delivery, Refusal refusal) {
        sendDeadLetter(DeadLetterRecords.failed(delivery, refusal, deadLetterBytes()));
        events.deadLettered(delivery, refusal.code());
    }

    void deadLetter(ConsumerRecord<byte[], byte[]> record, Refusal refusal) {
        deadLetter(
                new RecordParts(record.key(), record.value(), record.headers()),
                DeliveryRecords.position(record),
                null,
                refusal);
    }

    /**
     * For a change that was forwarded. The letter has it as headers, so that it can be read and replayed.
     *
     * @param input the label of the team input that it came from, or null
     */
    void deadLetter(Command.Change change, String source, @Nullable String input, Refusal refusal) {
        ProducerRecord<byte[], byte[]> record = CommandHeaders.write(change, internalTopic, null);
        deadLetter(new RecordParts(record.key(), record.value(), record.headers()), source, input, refusal);
    }

    private void deadLetter(RecordParts original, String source, @Nullable String input, Refusal refusal) {
        RecordParts letter = DeadLetterRecords.refused(original, refusal, source, input, deadLetterBytes());
        sendDeadLetter(letter);
        events.refused(letter, refusal.code());
    }

    void sendInternal(int partition, ByteString id, InternalCommand internalCommand) {
        OutputRecord outputRecord =
                new OutputRecord(internalTopic, partition, InternalCommandCodec.encode(internalCommand));
        context.forward(new Record<>(id.array(), outputRecord, clock.millis()));
    }

    private int deadLetterBytes() {
        return routes.deadLetterBytes(installation);
    }

    /** Dead letters share one partition, so that they can be read in the order they happened. */
    private void sendDeadLetter(RecordParts letter) {
        OutputRecord outputRecord = new OutputRecord(installation.names().deadLetters(), 0, letter.value());
        context.forward(new Record<>(letter.key(), outputRecord, clock.millis(), letter.headers()));
    }
}
