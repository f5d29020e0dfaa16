package dev.tarry.http.deadletters;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.config.Settings;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.http.server.ApiJson;
import dev.tarry.http.server.WriteFutures;
import dev.tarry.kafka.TopicFollower;
import dev.tarry.loop.Causes;
import dev.tarry.topics.setup.OptionalTopics;
import dev.tarry.topics.writer.CommandWriter;
import java.util.Comparator;
import java.util.List;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.KafkaException;
import org.jspecify.annotations.Nullable;

/**
 * When dead letters were replayed. Each replay appends {@code {"version":1,"letters":["0@17"]}} to the replays topic, and
 * this reads that topic into memory when it is asked. For one thread.
 */
public final class ReplayLog implements AutoCloseable {
    private static final int CHUNK_OFFSETS = 256;

    /** 16 MiB, which is two million offsets of the dead-letter topic. The lowest are forgotten first. */
    private static final int MAX_CHUNKS = 8_192;

    private static final Pattern POSITION = Pattern.compile("(\\d{1,9})@(\\d{1,18})");

    private record Chunk(long number, int partition) {}

    private final String topic;
    private final OptionalTopics cluster;
    private final CommandWriter writer;
    private final TopicFollower reader;
    private final NavigableMap<Chunk, long[]> timesMs =
            new TreeMap<>(Comparator.comparingLong(Chunk::number).thenComparingInt(Chunk::partition));
    private long forgottenBefore;

    public ReplayLog(Settings settings, String topic, OptionalTopics cluster, CommandWriter writer) {
        this.topic = topic;
        this.cluster = cluster;
        this.writer = writer;
        reader = TopicFollower.readingUncommitted(settings, "replays", topic);
    }

    /** Reads what any engine has appended since the last call. */
    synchronized void refresh() {
        TopicDescription found = cluster.describe(topic);
        if (found == null) {
            return;
        }
        reader.follow(found.topicId());
        try {
            reader.readToEnd(this::remember);
        } catch (KafkaException e) {
            throw new Refusal(
                    ErrorCode.UNAVAILABLE, "cannot read " + topic + " (" + Causes.rootMessage(e) + "); try again");
        }
    }

    /** Null if it has not been. A replay from before the letter was of another, in a topic that has since been deleted. */
    @Nullable
    Long replayedAtMs(int partition, long offset, long letterMs) {
        long[] chunk = timesMs.get(new Chunk(offset / CHUNK_OFFSETS, partition));
        long atMs = chunk == null ? 0 : chunk[(int) (offset % CHUNK_OFFSETS)];
        return atMs == 0 || atMs < letterMs ? null : atMs;
    }

    /** Whether a replay of the letter at this offset would still be known. */
    boolean covers(long offset) {
        return offset >= forgottenBefore;
    }

    /** @throws Refusal if the topic cannot be created */
    void ensureTopic() {
        cluster.ensureReplays();
    }

    /** @param positions each as {@code partition@offset} */
    void append(List<String> positions) {
        if (!positions.isEmpty()) {
            ObjectNode json = ApiJson.object().put("version", 1);
            positions.forEach(json.putArray("letters")::add);
            WriteFutures.await(writer.append(topic, null, ApiJson.write(json)));
        }
    }

    @Override
    public synchronized void close() {
        reader.close();
    }

    private void remember(ConsumerRecord<byte[], byte[]> record) {
        JsonNode letters;
        try {
            letters = ApiJson.readSmall(record.value() == null ? new byte[0] : record.value())
                    .path("letters");
        } catch (Refusal notWrittenByTarry) {
            return;
        }
        for (JsonNode letter : letters) {
            Matcher position = POSITION.matcher(letter.asText());
            if (position.matches()) {
                long offset = Long.parseLong(position.group(2));
                Chunk chunk = new Chunk(offset / CHUNK_OFFSETS, Integer.parseInt(position.group(1)));
                timesMs.computeIfAbsent(chunk, key -> new long[CHUNK_OFFSETS])[(int) (offset % CHUNK_OFFSETS)] =
                        record.timestamp();
            }
            if (timesMs.size() > MAX_CHUNKS) {
                forgottenBefore = Math.max(
                        forgottenBefore, (timesMs.pollFirstEntry().getKey().number() + 1) * CHUNK_OFFSETS);
            }
        }
    }
}
