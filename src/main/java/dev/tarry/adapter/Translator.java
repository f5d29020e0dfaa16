package dev.tarry.adapter;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.format.CommandHeaders;
import dev.tarry.format.DeadLetterRecords;
import dev.tarry.format.DeliveryRecords;
import dev.tarry.format.RecordParts;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.RequestedTiming;
import dev.tarry.schedule.text.Times;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.setup.Installation;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.jspecify.annotations.Nullable;

/**
 * Turns a foreign record into Tarry's records.
 *
 * <p>A record first ends what was pending under its key, as it does in both other schedulers. That is a cancel
 * without a route, since the earlier schedule may have had another target. Both commands go to the id's
 * partition, where their order holds.
 */
final class Translator {
    /** The records to write, and the code if one of them is a dead letter. */
    record Translation(
            List<ProducerRecord<byte[], byte[]>> records,
            @Nullable ErrorCode refused) {
        static final Translation NOTHING = new Translation(List.of(), null);
    }

    private final Map<String, ForeignFormat> formats;
    private final Installation installation;
    private final Limits limits;

    Translator(Map<String, ForeignFormat> formatsByTopic, Installation installation, Limits limits) {
        this.formats = Map.copyOf(formatsByTopic);
        this.installation = installation;
        this.limits = limits;
    }

    Set<String> topics() {
        return formats.keySet();
    }

    /** A schedule that was due before {@code expiredBeforeMs} becomes a dead letter. */
    Translation translate(ConsumerRecord<byte[], byte[]> record, long expiredBeforeMs) {
        if (!formatOf(record).endsPending(record)) {
            return Translation.NOTHING;
        }
        List<ProducerRecord<byte[], byte[]>> records = new ArrayList<>(2);
        try {
            ByteString id = formatOf(record).idOf(record.key());
            if (id == null) {
                throw new Refusal(ErrorCode.MALFORMED, "the record has no key; the key is the schedule's id");
            }
            records.add(toInput(new Command.Cancel(null, id), id));
            if (record.value() == null) {
                return new Translation(records, null);
            }
            ForeignFormat.Request request = formatOf(record).read(record);
            Command.Submit submit = new Command.Submit(
                    request.route(), id, request.message(), RequestedTiming.at(request.atMs()), IfExists.REPLACE);
            limits.check(submit);
            if (request.atMs() < expiredBeforeMs) {
                records.add(toDeadLetters(expired(request, id, record)));
                return new Translation(records, ErrorCode.EXPIRED);
            }
            records.add(toInput(submit, id));
            return new Translation(records, null);
        } catch (Refusal refusal) {
            records.add(toDeadLetters(DeadLetterRecords.refused(
                    record.key(),
                    record.value(),
                    record.headers(),
                    refusal,
                    DeliveryRecords.position(record),
                    installation.deadLetterBytes())));
            return new Translation(records, refusal.code());
        }
    }

    private RecordParts expired(ForeignFormat.Request request, ByteString id, ConsumerRecord<byte[], byte[]> record) {
        String why = formatOf(record).leavesNoTombstone(record)
                ? "and the old scheduler does not record whether it delivered an empty value"
                : "over a day before its topic was taken over";
        Refusal refusal = new Refusal(
                ErrorCode.EXPIRED,
                DeliveryRecords.position(record) + " was due at " + Times.format(request.atMs()) + ", " + why
                        + "; replay it if it is still wanted");
        Delivery delivery = new Delivery(request.route(), id, request.message(), request.atMs(), 0, 1);
        return DeadLetterRecords.failed(delivery, refusal, installation.deadLetterBytes());
    }

    private ProducerRecord<byte[], byte[]> toInput(Command command, ByteString id) {
        return CommandHeaders.write(
                command, installation.names().schedules(), TopicNames.home(id, installation.partitions()));
    }

    private ProducerRecord<byte[], byte[]> toDeadLetters(RecordParts letter) {
        return new ProducerRecord<>(
                installation.names().deadLetters(), null, letter.key(), letter.value(), letter.headers());
    }

    ForeignFormat formatOf(ConsumerRecord<byte[], byte[]> record) {
        return Objects.requireNonNull(formats.get(record.topic()));
    }
}
