package dev.tarry.http.deadletters;

import dev.tarry.access.TokenGrant;
import dev.tarry.format.DeadLetterRecords;
import dev.tarry.http.browse.TopicBrowser;
import dev.tarry.http.server.ApiJson;
import dev.tarry.http.server.ApiRequest;
import dev.tarry.http.server.ApiResponse;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.LongStream;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;

/** Counts the newest dead letters that a token may see. Offsets would not do, since transactions take some. It reads each letter once. For one thread. */
public final class DeadLetterCounter {
    private static final int MAX_OFFSETS = 200_000;
    private static final int MAX_ROUTES = 10_000;
    private static final long READ_NANOS = TimeUnit.SECONDS.toNanos(1);

    private final TopicNames names;
    private final String topic;
    private final TopicBrowser browser;
    private final ReplayLog replays;

    /** The time of the letter at each offset, modulo its length, or 0 where there is none. Made on first use. */
    private long[] timesMs = new long[0];

    /** Likewise its route, or null. Letters of one route share one of {@link #knownRoutes}. */
    private @Nullable Route[] routes = new Route[0];

    private final Map<Route, Route> knownRoutes = new HashMap<>();
    private long readTo;
    private long lastLetter = -1;

    public DeadLetterCounter(TopicNames names, TopicBrowser browser, ReplayLog replays) {
        this.names = names;
        topic = names.deadLetters();
        this.browser = browser;
        this.replays = replays;
    }

    /** Tarry writes dead letters to partition 0 alone. */
    public ApiResponse count(ApiRequest request) {
        TopicBrowser.Span span = browser.spans(topic).stream()
                .findFirst()
                .orElse(new TopicBrowser.Span(new TopicPartition(topic, 0), 0, 0));
        if (timesMs.length == 0 || isAnotherTopic(span)) {
            timesMs = new long[MAX_OFFSETS];
            routes = new Route[MAX_OFFSETS];
            knownRoutes.clear();
            readTo = 0;
            lastLetter = -1;
        }
        long from = Math.max(span.start(), span.end() - MAX_OFFSETS);
        readOn(new TopicBrowser.Span(span.partition(), Math.max(from, readTo), span.end()));
        replays.refresh();
        TokenGrant grant = request.grant();
        Set<Route> allowed =
                knownRoutes.keySet().stream().filter(grant::allows).collect(Collectors.toCollection(HashSet::new));
        boolean knowsEveryRoute = grant.admin() || knownRoutes.size() < MAX_ROUTES;
        long total = 0;
        long notReplayed = 0;
        for (long offset = from; offset < readTo; offset++) {
            long atMs = grant.admin() || allowed.contains(routes[slot(offset)]) ? timesMs[slot(offset)] : 0;
            total += atMs == 0 ? 0 : 1;
            notReplayed += atMs != 0 && replays.replayedAtMs(0, offset, atMs) == null ? 1 : 0;
        }
        return ApiResponse.json(
                200,
                ApiJson.object()
                        .put("total", total)
                        .put("not_replayed", notReplayed)
                        .put("complete", from == span.start() && readTo == span.end() && knowsEveryRoute));
    }

    /** Whether the topic has been deleted and created again since the last count. */
    private boolean isAnotherTopic(TopicBrowser.Span span) {
        if (span.end() < readTo || lastLetter < Math.max(span.start(), readTo - MAX_OFFSETS)) {
            return span.end() < readTo;
        }
        ConsumerRecord<byte[], byte[]> last = browser.readOne(span.partition(), lastLetter);
        return last == null || last.timestamp() != timesMs[slot(lastLetter)];
    }

    private void readOn(TopicBrowser.Span unread) {
        LongStream.range(unread.start(), unread.end()).forEach(offset -> timesMs[slot(offset)] = 0);
        long endNanos = System.nanoTime() + READ_NANOS;
        readTo = browser.read(unread, record -> {
            if (System.nanoTime() - endNanos > 0) {
                return false;
            }
            timesMs[slot(record.offset())] = record.timestamp();
            routes[slot(record.offset())] = shared(DeadLetterAccess.routeOf(DeadLetterRecords.read(record), names));
            lastLetter = record.offset();
            return true;
        });
    }

    private @Nullable Route shared(@Nullable Route route) {
        if (route != null && knownRoutes.size() < MAX_ROUTES) {
            knownRoutes.putIfAbsent(route, route);
        }
        return knownRoutes.get(route);
    }

    private static int slot(long offset) {
        return (int) (offset % MAX_OFFSETS);
    }
}
