package dev.tarry.http;

import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.format.Deliveries;
import dev.tarry.format.JsonForm;
import dev.tarry.http.TopicBrowser.Span;
import dev.tarry.schedule.Durations;
import dev.tarry.schedule.ErrorCode;
import dev.tarry.schedule.Refusal;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;

/** Shows what has been delivered on a route, for a caller who keeps coming back with the cursor. */
final class DeliveryTailHandler {
    private static final int DEFAULT_ROWS = 100;

    private final TopicNames names;
    private final TopicBrowser reader;

    DeliveryTailHandler(TopicNames names, TopicBrowser reader) {
        this.names = names;
        this.reader = reader;
    }

    ApiResponse read(ApiRequest request) {
        Route route = request.sharedRoute();
        if (route.isUserTopic()) {
            // Leave to write to a topic is not leave to read it with Tarry's credentials.
            throw new Refusal(ErrorCode.FORBIDDEN, "a topic: route is your own topic; read it with a Kafka client");
        }
        int limit = request.query().count("limit", DEFAULT_ROWS, SchedulePage.MAX_ROWS);
        List<Span> spans = reader.spans(names.topicOf(route));
        long[] offsets = start(request.query(), spans);
        ObjectNode answer = ApiJson.object();
        ArrayNode deliveries = answer.putArray("deliveries");
        AtomicLong bytes = new AtomicLong();
        for (int i = 0; i < spans.size() && deliveries.size() < limit; i++) {
            // A share for each partition, so that a busy one does not hide the others.
            int most = deliveries.size() + Math.max(1, (limit - deliveries.size()) / (spans.size() - i));
            offsets[i] = reader.read(
                    new Span(spans.get(i).partition(), offsets[i], spans.get(i).end()), record -> {
                        if (deliveries.size() == most || bytes.get() > SchedulePage.MAX_BYTES) {
                            return false;
                        }
                        bytes.addAndGet(Deliveries.recordBytes(record.key(), record.value(), record.headers()));
                        deliveries.add(ApiJson.written(json -> {
                            JsonForm.writeFields(json, Deliveries.read(route, record));
                            json.writeNumberField("time", record.timestamp());
                        }));
                        return true;
                    });
        }
        return ApiResponse.json(200, answer.put("cursor", OffsetCursor.cursor(offsets)));
    }

    private long[] start(QueryParams query, List<Span> spans) {
        String cursor = query.text("cursor");
        String since = query.text("since");
        if (cursor != null) {
            return OffsetCursor.resume(cursor, spans);
        }
        long fromMs = Math.max(0, System.currentTimeMillis() - (since == null ? 0 : Durations.parseMs(since)));
        return spans.stream().mapToLong(span -> reader.offsetAt(span, fromMs)).toArray();
    }
}
