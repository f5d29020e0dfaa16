package dev.tarry.http.routes;

import dev.tarry.error.Refusal;
import dev.tarry.format.CommandJson;
import dev.tarry.format.DeliveryRecords;
import dev.tarry.http.browse.OffsetCursor;
import dev.tarry.http.browse.TopicBrowser;
import dev.tarry.http.browse.TopicBrowser.Span;
import dev.tarry.http.cluster.SchedulePage;
import dev.tarry.http.server.ApiRequest;
import dev.tarry.http.server.ApiResponse;
import dev.tarry.http.server.QueryParams;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.text.Durations;
import dev.tarry.topics.TopicNames;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;

/** Shows what has been delivered on a route, for a caller who keeps coming back with the cursor. */
public final class DeliveryTailHandler {
    private static final int DEFAULT_ROWS = 100;

    private final TopicNames names;
    private final TopicBrowser browser;

    public DeliveryTailHandler(TopicNames names, TopicBrowser browser) {
        this.names = names;
        this.browser = browser;
    }

    public ApiResponse read(ApiRequest request) {
        Route route = request.sharedRoute();
        if (route.isUserTopic()) {
            // Permission to write to a topic is not permission to read it with Tarry's credentials.
            throw Refusal.forbidden("a topic: route is your own topic; read it with a Kafka client");
        }
        int limit = request.query().count("limit", DEFAULT_ROWS, SchedulePage.MAX_ROWS);
        List<Span> spans = browser.spans(names.topicOf(route));
        long[] offsets = start(request.query(), spans);
        List<byte[]> deliveries = new ArrayList<>();
        AtomicLong bytes = new AtomicLong();
        for (int i = 0; i < spans.size() && deliveries.size() < limit && bytes.get() <= SchedulePage.MAX_BYTES; i++) {
            // A share for each partition, so that a busy one does not hide the others.
            int most = deliveries.size() + Math.max(1, (limit - deliveries.size()) / (spans.size() - i));
            offsets[i] = browser.read(
                    new Span(spans.get(i).partition(), offsets[i], spans.get(i).end()), record -> {
                        if (deliveries.size() == most || bytes.get() > SchedulePage.MAX_BYTES) {
                            return false;
                        }
                        byte[] row = CommandJson.object(json -> {
                            CommandJson.writeFields(json, DeliveryRecords.read(route, record));
                            json.writeNumberField("time", record.timestamp());
                        });
                        deliveries.add(row);
                        bytes.addAndGet(row.length);
                        return true;
                    });
        }
        return ApiResponse.page("deliveries", deliveries, OffsetCursor.cursor(offsets));
    }

    private long[] start(QueryParams query, List<Span> spans) {
        String cursor = query.text("cursor");
        String since = query.text("since");
        if (cursor != null) {
            return OffsetCursor.resume(cursor, spans);
        }
        long fromMs = Math.max(0, System.currentTimeMillis() - (since == null ? 0 : Durations.parseMs(since)));
        return spans.stream().mapToLong(span -> browser.offsetAt(span, fromMs)).toArray();
    }
}
