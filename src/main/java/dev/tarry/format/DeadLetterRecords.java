package dev.tarry.format;

import dev.tarry.error.Refusal;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Delivery;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.header.Header;
import org.apache.kafka.common.header.Headers;
import org.apache.kafka.common.header.internals.RecordHeaders;
import org.jspecify.annotations.Nullable;

/**
 * Records of the dead-letter topic. The original's headers come first and untouched, and those about the error start at
 * the last {@code tarry-error}, so the two can always be told apart.
 */
public final class DeadLetterRecords {
    private static final String ERROR = "tarry-error";
    private static final String MESSAGE = "tarry-error-message";
    private static final String SOURCE = "tarry-source";
    private static final String INPUT = "tarry-input";
    private static final String VALUE_OMITTED = "tarry-value-omitted";
    private static final int MAX_MESSAGE_CHARS = 1000;

    private DeadLetterRecords() {}

    /**
     * A record that was never accepted.
     *
     * @param source {@code topic-partition@offset}
     * @param maxBytes the largest record that the dead-letter topic takes
     */
    public static RecordParts refused(
            byte @Nullable [] key,
            byte @Nullable [] value,
            Headers headers,
            Refusal refusal,
            String source,
            int maxBytes) {
        return withinSizeLimit(new RecordParts(key, value, headers), refusal, source, null, maxBytes);
    }

    /** @param input the label of the team input that it came from, or null */
    public static RecordParts refused(
            RecordParts original, Refusal refusal, String source, @Nullable String input, int maxBytes) {
        return withinSizeLimit(original, refusal, source, input, maxBytes);
    }

    /** A delivery that could not be made. It names its route and partition, so that it can be sent again. */
    public static RecordParts failed(Delivery delivery, Refusal refusal, int maxBytes) {
        Headers headers = DeliveryRecords.headers(delivery);
        if (!delivery.route().isConnection()) {
            headers.add(
                    CommandField.ROUTE.header,
                    CommandHeaders.bytes(delivery.route().key()));
        }
        Integer partition = delivery.message().partition();
        if (partition != null) {
            headers.add(CommandField.PARTITION.header, DeliveryRecords.digits(partition));
        }
        byte[] payload = ByteString.unwrap(delivery.message().payload());
        return withinSizeLimit(
                new RecordParts(delivery.key().array(), payload, headers), refusal, null, null, maxBytes);
    }

    /** Reads any record of the dead-letter topic, whoever wrote it. */
    public static DeadLetter read(ConsumerRecord<byte[], byte[]> record) {
        return read(new RecordParts(record.key(), record.value(), record.headers()));
    }

    public static DeadLetter read(RecordParts letter) {
        Header[] all = letter.headers().toArray();
        int split = all.length;
        for (int i = 0; i < all.length; i++) {
            if (all[i].key().equals(ERROR)) {
                split = i;
            }
        }
        Headers errorHeaders = new RecordHeaders(Arrays.copyOfRange(all, split, all.length));
        String code = DeliveryRecords.lastText(errorHeaders, ERROR);
        String message = DeliveryRecords.lastText(errorHeaders, MESSAGE);
        return new DeadLetter(
                code == null ? "" : code,
                message == null ? "" : message,
                DeliveryRecords.lastText(errorHeaders, SOURCE),
                DeliveryRecords.lastText(errorHeaders, INPUT),
                errorHeaders.lastHeader(VALUE_OMITTED) != null,
                new RecordParts(letter.key(), letter.value(), new RecordHeaders(Arrays.copyOf(all, split))));
    }

    /** A record that is too large would fail its transaction, so drop the value, and if need be the headers and key. */
    private static RecordParts withinSizeLimit(
            RecordParts original, Refusal refusal, @Nullable String source, @Nullable String input, int maxBytes) {
        byte[] key = original.key();
        byte[] value = original.value();
        Headers headers = withErrorHeaders(original.headers().toArray(), refusal, source, input);
        if (DeliveryRecords.recordBytes(key, value, headers) <= maxBytes) {
            return new RecordParts(key, value, headers);
        }
        byte[] omitted = DeliveryRecords.digits(value == null ? 0 : value.length);
        headers.add(VALUE_OMITTED, omitted);
        if (DeliveryRecords.recordBytes(key, null, headers) <= maxBytes) {
            return new RecordParts(key, null, headers);
        }
        Header[] identity = Arrays.stream(original.headers().toArray())
                .filter(header -> header.key().equals(CommandField.ID.header)
                        || header.key().equals(CommandField.ROUTE.header))
                .filter(header -> isShort(header.value()))
                .limit(2)
                .toArray(Header[]::new);
        return new RecordParts(
                isShort(key) ? key : null,
                null,
                withErrorHeaders(identity, refusal, source, input).add(VALUE_OMITTED, omitted));
    }

    private static Headers withErrorHeaders(
            Header[] original, Refusal refusal, @Nullable String source, @Nullable String input) {
        String message = refusal.getMessage();
        Headers headers = new RecordHeaders(original);
        headers.add(ERROR, utf8(refusal.code().code()));
        headers.add(MESSAGE, utf8(message.substring(0, Math.min(message.length(), MAX_MESSAGE_CHARS))));
        if (source != null) {
            headers.add(SOURCE, utf8(source));
        }
        return input == null ? headers : headers.add(INPUT, utf8(input));
    }

    private static boolean isShort(byte @Nullable [] bytes) {
        return bytes == null || bytes.length <= Command.MAX_ID_BYTES;
    }

    private static byte[] utf8(String text) {
        return text.getBytes(StandardCharsets.UTF_8);
    }
}
