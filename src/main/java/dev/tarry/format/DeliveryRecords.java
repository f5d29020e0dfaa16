package dev.tarry.format;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Header;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.PayloadCompression;
import dev.tarry.schedule.Route;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.header.Headers;
import org.apache.kafka.common.header.internals.RecordHeaders;
import org.jspecify.annotations.Nullable;

/** A delivery as a record of its route's topic: its key, its payload, and the headers that are made here. */
public final class DeliveryRecords {
    private static final String ATTEMPT = "tarry-attempt";

    /** A batch's header, and the most that a record spends on lengths, attributes, timestamp and offset. */
    private static final int RECORD_OVERHEAD_BYTES = 61 + 21 + 15;

    private DeliveryRecords() {}

    /** The user's headers as they came, then Tarry's. */
    public static Headers headers(Delivery delivery) {
        Headers headers = new RecordHeaders();
        Message message = delivery.message();
        CommandHeaders.addUsers(headers, UniqueHeaders.of(delivery));
        headers.add(CommandField.ID.header, delivery.id().array());
        headers.add(CommandField.DUE_AT.header, digits(delivery.dueAtMs()));
        if (delivery.occurrence() > 0) {
            headers.add(CommandField.OCCURRENCE.header, digits(delivery.occurrence()));
        }
        if (message.compression() != PayloadCompression.NONE) {
            headers.add(
                    CommandField.COMPRESSION.header,
                    CommandHeaders.bytes(CommandFieldRules.spell(message.compression())));
        }
        if (delivery.route().isConnection()) {
            headers.add(
                    CommandField.ROUTE.header,
                    CommandHeaders.bytes(delivery.route().key()));
        }
        if (delivery.attempt() > 1) {
            headers.add(ATTEMPT, digits(delivery.attempt()));
        }
        return headers;
    }

    /**
     * Reads any record of a route's topic. One that Tarry did not write has its key, or else its position, as its id,
     * and its timestamp as its due time.
     *
     * @param route null on the topic that connection routes share, where each record names its own
     * @throws Refusal only if {@code route} is null and the record names none
     */
    public static Delivery read(@Nullable Route route, ConsumerRecord<byte[], byte[]> record) {
        ByteString id = CommandFieldRules.firstId(
                ByteString.wrapNullable(last(record.headers(), CommandField.ID.header)),
                ByteString.wrapNullable(record.key()));
        return read(
                route != null ? route : namedRoute(record.headers()),
                id != null ? id : ByteString.utf8(position(record)),
                record.key(),
                record.value(),
                record.headers(),
                Math.max(0, record.timestamp()));
    }

    /** {@code topic-partition@offset}. */
    public static String position(ConsumerRecord<?, ?> record) {
        return record.topic() + "-" + record.partition() + "@" + record.offset();
    }

    /** At least what a producer and a broker count for this record, alone in a batch and not compressed. */
    public static long recordBytes(byte @Nullable [] key, byte @Nullable [] value, Headers headers) {
        long bytes = (long) RECORD_OVERHEAD_BYTES + length(key) + length(value);
        for (var header : headers) {
            bytes += withPrefix(header.key().getBytes(StandardCharsets.UTF_8).length)
                    + withPrefix(length(header.value()));
        }
        return bytes;
    }

    static Delivery read(
            Route route, ByteString id, byte @Nullable [] key, byte @Nullable [] value, Headers headers, long atMs) {
        List<Header> users = new ArrayList<>();
        for (var header : headers.toArray()) {
            if (!CommandField.isReserved(header.key())) {
                users.add(new Header(header.key(), ByteString.wrapNullable(header.value())));
            }
        }
        long partition = number(headers, CommandField.PARTITION.header, -1, Integer.MAX_VALUE);
        ByteString recordKey = ByteString.wrapNullable(key);
        Message message = new Message(
                id.equals(recordKey) ? null : recordKey,
                ByteString.wrapNullable(value),
                users,
                compression(headers),
                partition < 0 ? null : (int) partition);
        return new Delivery(
                route,
                id,
                message,
                number(headers, CommandField.DUE_AT.header, atMs, Long.MAX_VALUE),
                number(headers, CommandField.OCCURRENCE.header, 0, Long.MAX_VALUE),
                (int) Math.max(1, number(headers, ATTEMPT, 1, Integer.MAX_VALUE - 1)));
    }

    static Route namedRoute(Headers headers) {
        String key = CommandHeaders.text(CommandField.ROUTE, last(headers, CommandField.ROUTE.header));
        if (key == null) {
            throw new Refusal(ErrorCode.BAD_ROUTE, "the record has no tarry-route header, so Tarry did not write it");
        }
        return new Route(key);
    }

    /** The last header of this name, as UTF-8. */
    public static @Nullable String lastText(Headers headers, String name) {
        byte[] value = last(headers, name);
        return value == null ? null : new String(value, StandardCharsets.UTF_8);
    }

    static byte @Nullable [] last(Headers headers, String name) {
        var header = headers.lastHeader(name);
        return header == null ? null : header.value();
    }

    static byte[] digits(long number) {
        return Long.toString(number).getBytes(StandardCharsets.ISO_8859_1);
    }

    private static PayloadCompression compression(Headers headers) {
        String name = CommandHeaders.text(CommandField.COMPRESSION, last(headers, CommandField.COMPRESSION.header));
        for (PayloadCompression compression : PayloadCompression.values()) {
            if (compression.name().equalsIgnoreCase(name)) {
                return compression;
            }
        }
        return PayloadCompression.NONE;
    }

    private static long number(Headers headers, String name, long fallback, long max) {
        byte[] value = last(headers, name);
        try {
            long number = value == null ? -1 : Long.parseLong(new String(value, StandardCharsets.ISO_8859_1));
            return number < 0 || number > max ? fallback : number;
        } catch (NumberFormatException e) {
            return fallback;
        }
    }

    private static int length(byte @Nullable [] bytes) {
        return bytes == null ? 0 : bytes.length;
    }

    private static long withPrefix(int length) {
        return length + (length < 64 ? 1L : length < 8192 ? 2L : 5L);
    }
}
