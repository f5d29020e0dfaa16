package dev.tarry.http.deadletters;

import dev.tarry.access.TokenGrant;
import dev.tarry.config.Settings;
import dev.tarry.format.DeadLetterRecords;
import dev.tarry.http.browse.TopicBrowser;
import dev.tarry.http.server.ApiJson;
import dev.tarry.http.server.ApiRequest;
import dev.tarry.http.server.ApiResponse;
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
    private static final int MAX_OWNERS = 10_000;
    private static final long READ_NANOS = TimeUnit.SECONDS.toNanos(1);

    private final Settings settings;
    private final TopicNames names;
    private final String topic;
    private final TopicBrowser browser;
    private final ReplayLog replays;

    /** The time of the letter at each offset, modulo its length, or 0 where there is none. Made on first use. */
    private long[] timesMs = new long[0];

    /** Likewise its owner, or null. Letters of one owner share one of {@link #knownOwners}. */
    private @Nullable DeadLetterOwner[] owners = new DeadLetterOwner[0];

    private final Map<DeadLetterOwner, DeadLetterOwner> knownOwners = new HashMap<>();
    private long readTo;
    private long lastLetter = -1;

    public DeadLetterCounter(Settings settings, TopicNames names, TopicBrowser browser, ReplayLog replays) {
        this.settings = settings;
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
            owners = new DeadLetterOwner[MAX_OFFSETS];
            knownOwners.clear();
            readTo = 0;
            lastLetter = -1;
        }
        long from = Math.max(span.start(), span.end() - MAX_OFFSETS);
        readOn(new TopicBrowser.Span(span.partition(), Math.max(from, readTo), span.end()));
        replays.refresh();
        TokenGrant grant = request.grant();
        Set<DeadLetterOwner> allowed = knownOwners.keySet().stream()
                .filter(new DeadLetterAccess(settings, grant)::allows)
                .collect(Collectors.toCollection(HashSet::new));
        boolean knowsEveryOwner = grant.admin() || knownOwners.size() < MAX_OWNERS;
        long total = 0;
        long notReplayed = 0;
        for (long offset = from; offset < readTo; offset++) {
            long atMs = grant.admin() || allowed.contains(owners[slot(offset)]) ? timesMs[slot(offset)] : 0;
            total += atMs == 0 ? 0 : 1;
            notReplayed += atMs != 0 && replays.replayedAtMs(0, offset, atMs) == null ? 1 : 0;
        }
        return ApiResponse.json(
                200,
                ApiJson.object()
                        .put("total", total)
                        .put("not_replayed", notReplayed)
                        .put("complete", from == span.start() && readTo == span.end() && knowsEveryOwner));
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
            owners[slot(record.offset())] = shared(DeadLetterOwner.of(DeadLetterRecords.read(record), names));
            lastLetter = record.offset();
            return true;
        });
    }

    private @Nullable DeadLetterOwner shared(@Nullable DeadLetterOwner owner) {
        if (owner != null && knownOwners.size() < MAX_OWNERS) {
            knownOwners.putIfAbsent(owner, owner);
        }
        return knownOwners.get(owner);
    }

    private static int slot(long offset) {
        return (int) (offset % MAX_OFFSETS);
    }
}
