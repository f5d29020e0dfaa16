package dev.tarry.http.deadletters;

import dev.tarry.config.Settings;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.format.CommandJson;
import dev.tarry.format.DeadLetter;
import dev.tarry.format.DeadLetterRecords;
import dev.tarry.http.browse.OffsetCursor;
import dev.tarry.http.browse.ReversePartitionReader;
import dev.tarry.http.browse.TopicBrowser;
import dev.tarry.http.browse.TopicBrowser.Span;
import dev.tarry.http.cluster.SchedulePage;
import dev.tarry.http.server.ApiRequest;
import dev.tarry.http.server.ApiResponse;
import dev.tarry.schedule.ByteString;
import dev.tarry.topics.TopicNames;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.OptionalLong;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.jspecify.annotations.Nullable;

/** Browses dead letters, newest first. */
public final class DeadLetterHandler {
    private static final int DEFAULT_ROWS = 100;

    /** How long one page may pass over letters that its filter turns down. */
    private static final long FILTER_NANOS = TimeUnit.SECONDS.toNanos(1);
    /** For the records that have been read but not yet chosen, of all partitions together. */
    private static final int MAX_CACHED_BYTES = 16 << 20;

    private final Settings settings;
    private final String topic;
    private final TopicBrowser browser;
    private final ReplayLog replays;

    public DeadLetterHandler(Settings settings, TopicNames names, TopicBrowser browser, ReplayLog replays) {
        this.settings = settings;
        topic = names.deadLetters();
        this.browser = browser;
        this.replays = replays;
    }

    public ApiResponse browse(ApiRequest request) {
        int limit = request.query().count("limit", DEFAULT_ROWS, SchedulePage.MAX_ROWS);
        String cursor = request.query().text("cursor");
        DeadLetterFilter filter = DeadLetterFilter.of(
                request.query().text("route"),
                request.query().text("code"),
                request.query().id(),
                new DeadLetterAccess(settings, request.grant()));
        boolean filtered = !filter.matchesAll();
        replays.refresh();
        List<Span> spans = browser.spans(topic);
        long[] ends =
                cursor == null ? spans.stream().mapToLong(Span::end).toArray() : OffsetCursor.resume(cursor, spans);
        List<ReversePartitionReader> partitions = spans.stream()
                .map(span -> new ReversePartitionReader(
                        browser,
                        span,
                        ends[span.partition().partition()],
                        filtered ? SchedulePage.MAX_ROWS : limit,
                        MAX_CACHED_BYTES / spans.size()))
                .toList();
        List<byte[]> rows = new ArrayList<>();
        long bytes = 0;
        long endNanos = System.nanoTime() + FILTER_NANOS;
        while (rows.size() < limit && bytes < SchedulePage.MAX_BYTES) {
            ReversePartitionReader newest = newest(partitions);
            if (newest == null) {
                break;
            }
            ConsumerRecord<byte[], byte[]> record = newest.take();
            if (record != null && filter.matches(DeadLetterRecords.read(record))) {
                byte[] row = describe(record);
                rows.add(row);
                bytes += row.length;
            } else if (System.nanoTime() - endNanos > 0) {
                break;
            }
        }
        boolean more = partitions.stream().anyMatch(ReversePartitionReader::hasMore);
        long[] next = partitions.stream().mapToLong(ReversePartitionReader::end).toArray();
        return ApiResponse.page("dead_letters", rows, more ? OffsetCursor.cursor(next) : null);
    }

    /** One letter, for a link to it. */
    public ApiResponse show(ApiRequest request) {
        String position = Objects.requireNonNullElse(request.query().text("position"), "");
        replays.refresh();
        return ApiResponse.json(
                200,
                describe(find(
                        browser, position, browser.spans(topic), new DeadLetterAccess(settings, request.grant()), "")));
    }

    /** @param consequence ends the message if there is no such letter */
    static ConsumerRecord<byte[], byte[]> find(
            TopicBrowser browser, String position, List<Span> spans, DeadLetterAccess access, String consequence) {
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
        if (found == null || !access.isVisible(DeadLetterRecords.read(found))) {
            throw new Refusal(
                    ErrorCode.NOT_FOUND,
                    "there is no dead letter at " + position
                            + (access.grant().admin() ? "" : " for this token's routes")
                            + "; retention may have removed it" + consequence);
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

    private byte[] describe(ConsumerRecord<byte[], byte[]> record) {
        DeadLetter letter = DeadLetterRecords.read(record);
        return CommandJson.object(json -> {
            json.writeStringField("position", record.partition() + "@" + record.offset());
            json.writeNumberField("time", record.timestamp());
            json.writeStringField("code", letter.code());
            json.writeStringField("message", letter.message());
            json.writeStringField("source", letter.source());
            json.writeStringField("input", letter.input());
            json.writeStringField("route_key", letter.routeKey());
            CommandJson.writeBytes(json, "id", letter.id());
            CommandJson.writeBytes(json, "key", ByteString.wrapNullable(record.key()));
            json.writeFieldName("payload_base64");
            if (record.value() == null) {
                json.writeNull();
            } else {
                json.writeBinary(record.value());
            }
            CommandJson.writeHeaders(json, letter.headers());
            json.writeBooleanField("value_omitted", letter.valueOmitted());
            Long replayedAtMs = replays.replayedAtMs(record.partition(), record.offset(), record.timestamp());
            json.writeFieldName("replayed_at");
            if (replayedAtMs == null) {
                json.writeNull();
            } else {
                json.writeNumber(replayedAtMs);
            }
        });
    }
}
