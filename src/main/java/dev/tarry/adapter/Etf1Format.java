package dev.tarry.adapter;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Header;
import dev.tarry.schedule.text.Times;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.jspecify.annotations.Nullable;

/** The records of etf1/kafka-message-scheduler: the time and target are headers, and the value is the payload. */
final class Etf1Format implements ForeignFormat {
    private static final String EPOCH = "scheduler-epoch";
    private static final String TARGET_TOPIC = "scheduler-target-topic";
    private static final String TARGET_KEY = "scheduler-target-key";
    private static final String ORIGINAL_KEY = "scheduler-key";

    @Override
    public String name() {
        return "etf1";
    }

    @Override
    public Request read(ConsumerRecord<byte[], byte[]> record) {
        long atMs = epochMs(required(record, EPOCH));
        String topic = required(record, TARGET_TOPIC);
        List<Header> headers = new ArrayList<>();
        for (var header : record.headers()) {
            headers.add(new Header(header.key(), ByteString.wrapNullable(header.value())));
        }
        String writtenAt = Long.toString(Math.floorDiv(record.timestamp(), 1000));
        headers.add(new Header("scheduler-timestamp", ByteString.utf8(writtenAt)));
        headers.add(new Header(ORIGINAL_KEY, ByteString.wrap(record.key())));
        headers.add(new Header("scheduler-topic", ByteString.utf8(record.topic())));
        byte[] key = Objects.requireNonNullElse(first(record, TARGET_KEY), record.key());
        return Request.of(topic, atMs, ByteString.wrap(key), ByteString.wrap(record.value()), headers);
    }

    /**
     * That scheduler appends this header to a delivery, and copies it to the tombstone. The tombstone's own key is the
     * first such header, which is another one if the producer had copied it from an earlier delivery.
     */
    @Override
    public byte @Nullable [] deliveredKey(ConsumerRecord<byte[], byte[]> tombstone) {
        var header = tombstone.headers().lastHeader(ORIGINAL_KEY);
        return header == null ? null : header.value();
    }

    /** That scheduler mistakes the acknowledgement of an empty delivery for that of a tombstone. */
    @Override
    public boolean leavesNoTombstone(ConsumerRecord<byte[], byte[]> schedule) {
        return schedule.value().length == 0;
    }

    private static long epochMs(String text) {
        long seconds;
        try {
            seconds = Long.parseLong(text);
        } catch (NumberFormatException e) {
            throw notSeconds(text);
        }
        if (seconds < 0) {
            throw notSeconds(text);
        }
        if (seconds > Times.MAX_MS / 1000) {
            throw new Refusal(
                    ErrorCode.TOO_FAR, EPOCH + " is " + seconds + ", which is after the year 9999; send epoch seconds");
        }
        return seconds * 1000;
    }

    private static Refusal notSeconds(String text) {
        return new Refusal(
                ErrorCode.BAD_TIME, EPOCH + " is " + Refusal.quote(text) + "; send epoch seconds as decimal digits");
    }

    private static String required(ConsumerRecord<byte[], byte[]> record, String name) {
        byte[] value = first(record, name);
        if (value == null) {
            throw new Refusal(
                    ErrorCode.MALFORMED, "the header " + name + " is missing; add it, or send a null value to cancel");
        }
        return new String(value, StandardCharsets.UTF_8).strip();
    }

    /** Of a repeated header, that scheduler takes the first. */
    private static byte @Nullable [] first(ConsumerRecord<byte[], byte[]> record, String name) {
        var named = record.headers().headers(name).iterator();
        return named.hasNext() ? named.next().value() : null;
    }
}
