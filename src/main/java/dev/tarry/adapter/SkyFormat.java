package dev.tarry.adapter;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.format.JsonValues;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Header;
import dev.tarry.schedule.text.Times;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.jspecify.annotations.Nullable;

/** The JSON records of sky-uk/kafka-message-scheduler. As there, unknown fields are ignored. */
final class SkyFormat implements ForeignFormat {
    private static final String EXPIRED = "schedule:expired";

    @Override
    public String name() {
        return "sky";
    }

    @Override
    public Request read(ConsumerRecord<byte[], byte[]> record) {
        try (JsonParser parser = JsonValues.open(record.value())) {
            startObject(parser);
            Request request = readFields(parser, ByteString.wrap(record.key()));
            if (parser.nextToken() != null) {
                throw malformed("there is more after the JSON object; send one schedule in a record");
            }
            return request;
        } catch (IOException e) {
            throw JsonValues.notJson(e);
        }
    }

    /** That scheduler cancels nothing for its own tombstones, since a new schedule may lie before one of them. */
    @Override
    public boolean endsPending(ConsumerRecord<byte[], byte[]> record) {
        return record.value() != null || !isMarkedExpired(record);
    }

    @Override
    public byte @Nullable [] deliveredKey(ConsumerRecord<byte[], byte[]> tombstone) {
        return isMarkedExpired(tombstone) ? tombstone.key() : null;
    }

    /** As there, letter case does not matter and the last header with a value counts. */
    private static boolean isMarkedExpired(ConsumerRecord<byte[], byte[]> record) {
        boolean expired = false;
        for (var header : record.headers()) {
            if (header.key().equalsIgnoreCase(EXPIRED) && header.value() != null) {
                expired = new String(header.value(), StandardCharsets.UTF_8).equalsIgnoreCase("true");
            }
        }
        return expired;
    }

    private static void startObject(JsonParser parser) {
        String problem = "the value is not a JSON object; send time, topic, key, value and headers as JSON, not Avro";
        try {
            if (parser.nextToken() != JsonToken.START_OBJECT) {
                throw malformed(problem);
            }
        } catch (IOException e) {
            throw malformed(problem);
        }
    }

    private static Request readFields(JsonParser parser, ByteString recordKey) throws IOException {
        String time = null;
        String topic = null;
        ByteString key = recordKey;
        ByteString value = null;
        List<Header> headers = List.of();
        while (parser.nextToken() == JsonToken.FIELD_NAME) {
            String name = parser.currentName();
            if (parser.nextToken() == JsonToken.VALUE_NULL) {
                continue;
            }
            switch (name) {
                case "time" -> time = JsonValues.scalar(parser, name);
                case "topic" -> topic = JsonValues.scalar(parser, name);
                case "key" -> key = JsonValues.base64(parser, name);
                case "value" -> value = JsonValues.base64(parser, name);
                case "headers" -> headers = headers(parser);
                default -> parser.skipChildren();
            }
        }
        if (time == null || topic == null) {
            throw malformed("the field " + (time == null ? "time" : "topic") + " is missing; add it");
        }
        return Request.of(topic, timeMs(time), key, value, headers);
    }

    /** That scheduler sends at once whatever number is past, however small, and its producers may count on it. */
    private static long timeMs(String text) {
        try {
            long ms = Long.parseLong(text);
            return ms <= Times.MAX_MS ? ms : Times.checkEpochMs(ms);
        } catch (NumberFormatException e) {
            return Times.parseMs(text, null);
        }
    }

    private static List<Header> headers(JsonParser parser) throws IOException {
        if (parser.currentToken() != JsonToken.START_OBJECT) {
            throw malformed("headers is not an object; give each name with its value as base64");
        }
        List<Header> headers = new ArrayList<>();
        while (parser.nextToken() == JsonToken.FIELD_NAME) {
            String name = parser.currentName();
            boolean isNull = parser.nextToken() == JsonToken.VALUE_NULL;
            headers.add(new Header(name, isNull ? null : JsonValues.base64(parser, "a header's value")));
        }
        return headers;
    }

    private static Refusal malformed(String message) {
        return new Refusal(ErrorCode.MALFORMED, message);
    }
}
