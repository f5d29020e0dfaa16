package dev.tarry.http;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.format.DeadLetter;
import dev.tarry.format.DeadLetters;
import dev.tarry.format.Envelope;
import dev.tarry.format.JsonForm;
import dev.tarry.format.Letter;
import dev.tarry.http.TopicBrowser.Span;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.ErrorCode;
import dev.tarry.schedule.Refusal;
import dev.tarry.topics.CommandWriter;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.OptionalLong;
import java.util.Set;
import java.util.concurrent.Future;
import java.util.function.Supplier;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.jspecify.annotations.Nullable;

/** Browses dead letters, newest first, and sends them again. */
final class DeadLetterHandler {
    private static final int DEFAULT_ROWS = 100;
    private static final int MAX_REPLAYED = 100;
    private static final int MAX_REPLAYED_BYTES = 32 << 20;
    /** For the records that have been read but not yet chosen, of all partitions together. */
    private static final int MAX_CACHED_BYTES = 16 << 20;

    private final String topic;
    private final TopicBrowser browser;
    private final CommandWriter writer;

    DeadLetterHandler(String topic, TopicBrowser browser, CommandWriter writer) {
        this.topic = topic;
        this.browser = browser;
        this.writer = writer;
    }

    ApiResponse browse(ApiRequest request) {
        int limit = request.query().count("limit", DEFAULT_ROWS, SchedulePage.MAX_ROWS);
        String cursor = request.query().text("cursor");
        List<Span> spans = browser.spans(topic);
        long[] ends =
                cursor == null ? spans.stream().mapToLong(Span::end).toArray() : OffsetCursor.resume(cursor, spans);
        List<ReversePartitionReader> partitions = spans.stream()
                .map(span -> new ReversePartitionReader(
                        browser, span, ends[span.partition().partition()], limit, MAX_CACHED_BYTES / spans.size()))
                .toList();
        List<byte[]> rows = new ArrayList<>();
        long bytes = 0;
        while (rows.size() < limit && bytes < SchedulePage.MAX_BYTES) {
            ReversePartitionReader newest = newest(partitions);
            if (newest == null) {
                break;
            }
            ConsumerRecord<byte[], byte[]> record = newest.take();
            if (record != null) {
                byte[] row = describe(record);
                rows.add(row);
                bytes += row.length;
            }
        }
        boolean more = partitions.stream().anyMatch(ReversePartitionReader::hasMore);
        long[] next = partitions.stream().mapToLong(ReversePartitionReader::end).toArray();
        return ApiResponse.page("dead_letters", rows, more ? OffsetCursor.cursor(next) : null);
    }

    /** Every dead letter is read and checked before the first is sent. */
    ApiResponse replay(ApiRequest request) {
        Set<String> positions = positions(request);
        List<Span> spans = browser.spans(topic);
        List<Supplier<Future<?>>> sends = new ArrayList<>();
        long bytes = 0;
        for (String position : positions) {
            ConsumerRecord<byte[], byte[]> record = find(position, spans);
            bytes += ReversePartitionReader.size(record);
            if (bytes > MAX_REPLAYED_BYTES && !sends.isEmpty()) {
                throw new Refusal(ErrorCode.TOO_LARGE, "these letters are over 32 MiB together; replay fewer at once");
            }
            try {
                sends.add(sender(DeadLetters.read(record)));
            } catch (Refusal refusal) {
                throw new Refusal(refusal.code(), position + ": " + refusal.getMessage() + ". Nothing was sent");
            }
        }
        List<Future<?>> writes = sends.stream().<Future<?>>map(Supplier::get).toList();
        writes.forEach(WriteFutures::await);
        return ApiResponse.json(202, ApiJson.object().put("replayed", writes.size()));
    }

    private Supplier<Future<?>> sender(DeadLetter letter) {
        letter.checkReplayable();
        if (letter.wasRefused()) {
            Letter original = letter.original();
            return () -> writer.resubmit(original.key(), original.value(), original.headers());
        }
        Delivery delivery = letter.delivery();
        return () -> writer.send(delivery.id(), new Envelope.Replay(delivery));
    }

    private static Set<String> positions(ApiRequest request) {
        JsonNode body = ApiJson.readSmall(request.body());
        Set<String> positions = new LinkedHashSet<>();
        (body.isArray() ? body : body.path("letters")).forEach(position -> positions.add(position.asText()));
        if (positions.isEmpty()) {
            throw new Refusal(ErrorCode.MALFORMED, "name the letters by partition@offset: {\"letters\":[\"0@17\"]}");
        }
        if (positions.size() > MAX_REPLAYED) {
            throw new Refusal(ErrorCode.TOO_LARGE, "replay at most " + MAX_REPLAYED + " letters at once");
        }
        return positions;
    }

    private ConsumerRecord<byte[], byte[]> find(String position, List<Span> spans) {
        if (!position.matches("\\d{1,9}@\\d{1,18}")) {
            throw new Refusal(ErrorCode.MALFORMED, Refusal.quote(position) + " is not partition@offset, such as 0@17");
        }
        int partition = Integer.parseInt(position.split("@")[0]);
        long offset = Long.parseLong(position.split("@")[1]);
        ConsumerRecord<byte[], byte[]> found = null;
        if (partition < spans.size()
                && offset >= spans.get(partition).start()
                && offset < spans.get(partition).end()) {
            found = browser.readOne(spans.get(partition).partition(), offset);
        }
        if (found == null) {
            throw new Refusal(
                    ErrorCode.NOT_FOUND,
                    "there is no dead letter at " + position + "; retention may have removed it. Nothing was sent");
        }
        return found;
    }

    private static @Nullable ReversePartitionReader newest(List<ReversePartitionReader> partitions) {
        ReversePartitionReader newest = null;
        long newestMs = Long.MIN_VALUE;
        for (ReversePartitionReader partition : partitions) {
            OptionalLong timestampMs = partition.nextTimestampMs();
            if (timestampMs.isPresent() && timestampMs.getAsLong() > newestMs) {
                newest = partition;
                newestMs = timestampMs.getAsLong();
            }
        }
        return newest;
    }

    private static byte[] describe(ConsumerRecord<byte[], byte[]> record) {
        DeadLetter letter = DeadLetters.read(record);
        return JsonForm.object(json -> {
            json.writeStringField("position", record.partition() + "@" + record.offset());
            json.writeNumberField("time", record.timestamp());
            json.writeStringField("code", letter.code());
            json.writeStringField("message", letter.message());
            json.writeStringField("source", letter.source());
            json.writeStringField("route_key", letter.routeKey());
            JsonForm.writeBytes(json, "id", letter.id());
            JsonForm.writeBytes(json, "key", ByteString.wrapNullable(record.key()));
            json.writeFieldName("payload_base64");
            if (record.value() == null) {
                json.writeNull();
            } else {
                json.writeBinary(record.value());
            }
            JsonForm.writeHeaders(json, letter.headers());
            json.writeBooleanField("value_omitted", letter.valueOmitted());
        });
    }
}
