package dev.tarry.http.deadletters;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.config.Settings;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.error.SpellingSuggestions;
import dev.tarry.format.DeadLetter;
import dev.tarry.format.DeadLetterRecords;
import dev.tarry.http.browse.OffsetCursor;
import dev.tarry.http.browse.ReversePartitionReader;
import dev.tarry.http.browse.TopicBrowser;
import dev.tarry.http.browse.TopicBrowser.Span;
import dev.tarry.http.cluster.ScheduleCursor;
import dev.tarry.http.server.ApiJson;
import dev.tarry.http.server.ApiRequest;
import dev.tarry.http.server.ApiResponse;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.ValueChecks;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.writer.CommandWriter;
import java.util.Arrays;
import java.util.Base64;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.jspecify.annotations.Nullable;

/** Sends dead letters again, and then notes that in the {@link ReplayLog}. For one thread. */
public final class ReplayHandler {
    private static final int MAX_REPLAYED = 100;
    private static final int MAX_REPLAYED_BYTES = 32 << 20;

    /** One request of a replay of all. If the engine dies between sending these and noting them, they are sent again. */
    private static final int STEP_LETTERS = 500;

    private static final int STEP_BYTES = 8 << 20;
    private static final long STEP_NANOS = TimeUnit.SECONDS.toNanos(1);
    private static final List<String> FIELDS = List.of("all", "route", "code", "id", "id_base64", "again", "cursor");

    private final Settings settings;
    private final String topic;
    private final TopicBrowser browser;
    private final CommandWriter writer;
    private final ReplayLog log;
    private final Supplier<ReplayForecast> forecasts;

    public ReplayHandler(
            Settings settings,
            TopicNames names,
            TopicBrowser browser,
            CommandWriter writer,
            ReplayLog log,
            Supplier<ReplayForecast> forecasts) {
        this.settings = settings;
        topic = names.deadLetters();
        this.browser = browser;
        this.writer = writer;
        this.log = log;
        this.forecasts = forecasts;
    }

    public ApiResponse replay(ApiRequest request) {
        JsonNode body = ApiJson.readSmall(request.body());
        return ApiResponse.json(
                202, flag(body, "all") ? replayAll(body, request) : replayNamed(positions(body), request));
    }

    /**
     * What the same request to {@link #replay} would do. Nothing is sent. A step of all has {@code start}, the cursor with
     * which a replay takes these letters and none that came later.
     */
    public ApiResponse preview(ApiRequest request) {
        JsonNode body = ApiJson.readSmall(request.body());
        ObjectNode answer = ApiJson.object();
        if (flag(body, "all")) {
            Step step = readStep(body, request);
            step.forecast.addCountsTo(
                    step.describe(answer, step.sends.size(), 0).put("start", step.start));
        } else {
            ReplayForecast forecast = forecasts.get();
            answer.put("replayed", readNamed(positions(body), forecast, request).size());
            forecast.addCountsTo(answer);
        }
        return ApiResponse.json(200, answer);
    }

    /** Every dead letter is read and checked before the first is sent. */
    private ReplayBatch readNamed(Set<String> positions, ReplayForecast forecast, ApiRequest request) {
        List<Span> spans = browser.spans(topic);
        ReplayBatch sends = new ReplayBatch(writer, request.audit(), accessOf(request));
        Set<String> added = new HashSet<>();
        long bytes = 0;
        for (String position : positions) {
            ConsumerRecord<byte[], byte[]> record =
                    DeadLetterHandler.find(browser, position, spans, accessOf(request), ". Nothing was sent");
            if (!added.add(positionOf(record))) {
                continue;
            }
            bytes += ReversePartitionReader.size(record);
            if (bytes > MAX_REPLAYED_BYTES && sends.size() > 0) {
                throw new Refusal(ErrorCode.TOO_LARGE, "these letters are over 32 MiB together; replay fewer at once");
            }
            try {
                DeadLetter letter = DeadLetterRecords.read(record);
                sends.add(positionOf(record), letter, forecast);
            } catch (Refusal refusal) {
                throw new Refusal(refusal.code(), position + ": " + refusal.getMessage() + ". Nothing was sent");
            }
        }
        return sends;
    }

    private ObjectNode replayNamed(Set<String> positions, ApiRequest request) {
        ReplayForecast forecast = forecasts.get();
        ReplayBatch sends = readNamed(positions, forecast, request);
        ObjectNode answer = ApiJson.object().put("replayed", sends.size());
        forecast.addWarningsTo(answer);
        ReplayBatch.Sent sent = sends.send();
        try {
            log.ensureTopic();
            log.append(sent.positions());
        } catch (Refusal refusal) {
            ApiJson.warn(answer, "the letters will not show as replayed: " + refusal.getMessage());
        }
        if (!sent.failures().isEmpty()) {
            throw sent.failures().get(0);
        }
        return answer;
    }

    private ObjectNode replayAll(JsonNode body, ApiRequest request) {
        Step step = readStep(body, request);
        log.ensureTopic();
        ReplayBatch.Sent sent = step.sends.send();
        log.append(sent.positions());
        for (Refusal failure : sent.failures()) {
            if (failure.code() == ErrorCode.UNAVAILABLE) {
                throw failure;
            }
        }
        ObjectNode answer = step.describe(
                ApiJson.object(), sent.positions().size(), sent.failures().size());
        step.forecast.addWarningsTo(answer);
        return answer;
    }

    /** One step, oldest first, through the letters that were there at the first step. A replay can make new ones. */
    private Step readStep(JsonNode body, ApiRequest request) {
        body.fieldNames().forEachRemaining(name -> {
            if (!FIELDS.contains(name)) {
                throw new Refusal(
                        ErrorCode.MALFORMED,
                        "a replay of all has no field " + Refusal.quote(name) + "; the nearest is "
                                + SpellingSuggestions.nearest(name, FIELDS));
            }
        });
        Step step = new Step(
                DeadLetterFilter.of(text(body, "route"), text(body, "code"), id(body), accessOf(request)),
                flag(body, "again"),
                new ReplayBatch(writer, request.audit(), accessOf(request)));
        String cursor = text(body, "cursor");
        if (cursor != null && !cursor.contains("_")) {
            throw ScheduleCursor.badCursor(cursor);
        }
        List<Span> spans = browser.spans(topic);
        long[] next = cursor == null
                ? spans.stream().mapToLong(Span::start).toArray()
                : OffsetCursor.resume(cursor.split("_", 2)[0], spans);
        long[] ends = cursor == null
                ? spans.stream().mapToLong(Span::end).toArray()
                : OffsetCursor.resume(cursor.split("_", 2)[1], spans);
        step.start = cursor(next, ends);
        log.refresh();
        for (int i = 0; i < spans.size(); i++) {
            next[i] = browser.read(new Span(spans.get(i).partition(), next[i], ends[i]), step::take);
        }
        step.next = Arrays.equals(next, ends) ? null : cursor(next, ends);
        return step;
    }

    private static String cursor(long[] next, long[] ends) {
        return OffsetCursor.cursor(next) + "_" + OffsetCursor.cursor(ends);
    }

    private final class Step {
        final ReplayBatch sends;
        final ReplayForecast forecast = forecasts.get();

        @Nullable
        String start;

        @Nullable
        String next;

        private int alreadyReplayed;
        private int notReplayable;
        private final DeadLetterFilter filter;
        private final boolean again;
        private long bytes;
        private @Nullable Long endNanos;

        Step(DeadLetterFilter filter, boolean again, ReplayBatch sends) {
            this.sends = sends;
            this.filter = filter;
            this.again = again;
        }

        ObjectNode describe(ObjectNode answer, int replayed, int failed) {
            return answer.put("replayed", replayed)
                    .put("already_replayed", alreadyReplayed)
                    .put("not_replayable", notReplayable + failed)
                    .put("cursor", next);
        }

        /** Returns false once the step is full. */
        boolean take(ConsumerRecord<byte[], byte[]> record) {
            endNanos = endNanos != null ? endNanos : System.nanoTime() + STEP_NANOS;
            if (sends.size() == STEP_LETTERS || bytes > STEP_BYTES || System.nanoTime() - endNanos > 0) {
                return false;
            }
            DeadLetter letter = DeadLetterRecords.read(record);
            if (!filter.matches(letter)) {
                return true;
            } else if (!again && !log.covers(record.offset())) {
                throw new Refusal(
                        ErrorCode.CONFLICT,
                        "so many letters have been replayed that those up to " + positionOf(record)
                                + " are no longer known; delete them with kafka-delete-records.sh, or replay again whatever was replayed before");
            } else if (!again && log.replayedAtMs(record.partition(), record.offset(), record.timestamp()) != null) {
                alreadyReplayed++;
                return true;
            }
            try {
                sends.add(positionOf(record), letter, forecast);
                bytes += ReversePartitionReader.size(record);
            } catch (Refusal incomplete) {
                notReplayable++;
            }
            return true;
        }
    }

    private DeadLetterAccess accessOf(ApiRequest request) {
        return new DeadLetterAccess(settings, request.grant());
    }

    private static String positionOf(ConsumerRecord<byte[], byte[]> record) {
        return record.partition() + "@" + record.offset();
    }

    private static @Nullable String text(JsonNode body, String name) {
        if (body.hasNonNull(name)
                && (!body.get(name).isValueNode() || body.get(name).asText().isEmpty())) {
            throw new Refusal(
                    ErrorCode.MALFORMED, name + " is empty, a list or an object; give one value, or leave it out");
        }
        return body.hasNonNull(name) ? body.get(name).asText() : null;
    }

    private static @Nullable ByteString id(JsonNode body) {
        String id = text(body, "id");
        String base64 = text(body, "id_base64");
        if (base64 == null) {
            return id == null ? null : ByteString.utf8(id);
        } else if (id != null) {
            throw new Refusal(ErrorCode.MALFORMED, "both id and id_base64 are given; give one");
        }
        try {
            return ByteString.wrap(Base64.getDecoder().decode(base64));
        } catch (IllegalArgumentException e) {
            throw new Refusal(ErrorCode.MALFORMED, "id_base64 is not base64; give text as id");
        }
    }

    private static boolean flag(JsonNode body, String name) {
        String text = text(body, name);
        return text != null && ValueChecks.parseFlag(name, text);
    }

    private static Set<String> positions(JsonNode body) {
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
}
