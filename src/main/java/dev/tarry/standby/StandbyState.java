package dev.tarry.standby;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.copier.TransactionalWriter;
import dev.tarry.kafka.RecordFinder;
import dev.tarry.topics.StartupException;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;

/** What the standby topic holds, with the changes that are yet to be committed. The format is in topology-docs/formats.md. For one thread. */
final class StandbyState {
    private static final int VERSION = 1;
    private static final ObjectMapper JSON = new ObjectMapper();

    /** The next offset to copy, by the source's partition. */
    final Map<TopicPartition, SourceOffset> offsets = new HashMap<>();

    /** The next offset that the source's reader of team inputs would have read. */
    final Map<TopicPartition, SourceOffset> readerOffsets = new HashMap<>();

    /** The timestamp from which a consumer group is to go on. */
    final Map<GroupPartition, Long> positions = new HashMap<>();

    private final String topic;
    private final Map<String, ObjectNode> changes = new LinkedHashMap<>();
    private @Nullable StandbyStatus status;

    record SourceOffset(String topicId, long offset) {}

    record GroupPartition(String group, TopicPartition partition) {}

    StandbyState(String topic) {
        this.topic = topic;
    }

    /** Call it after fencing whoever wrote last. */
    static StandbyState load(String topic, RecordFinder finder) {
        StandbyState state = new StandbyState(topic);
        finder.ranges(List.of(new TopicPartition(topic, 0)))
                .forEach(range -> finder.forEach(range, record -> state.read(record.key(), record.value())));
        return state;
    }

    static JsonNode parse(byte[] value) {
        try {
            JsonNode json = JSON.readTree(value);
            if (json.path("version").asInt() > VERSION) {
                throw new StartupException(
                        "A later release of Tarry has written the standby topic. Upgrade this process.");
            }
            return json;
        } catch (IOException e) {
            throw new StartupException("The standby topic has a record that Tarry did not write.", e);
        }
    }

    void read(byte[] key, byte[] value) {
        String[] words = new String(key, StandardCharsets.UTF_8).split(" ", 4);
        JsonNode json = parse(value);
        if (words[0].equals(StandbyStatus.KEY)) {
            status = StandbyStatus.read(json);
            return;
        }
        TopicPartition partition = new TopicPartition(words[1], Integer.parseInt(words[2]));
        if (words[0].equals("position")) {
            positions.put(
                    new GroupPartition(words[3], partition),
                    json.path("timestamp").asLong());
        } else {
            (words[0].equals("offset") ? offsets : readerOffsets)
                    .put(
                            partition,
                            new SourceOffset(
                                    json.path("topic_id").asText(),
                                    json.path("offset").asLong()));
        }
    }

    boolean hasStatus() {
        return status != null;
    }

    StandbyStatus status() {
        return Objects.requireNonNull(status);
    }

    /** -1 if nothing is known of the partition. */
    long nextOffset(TopicPartition partition) {
        SourceOffset known = offsets.get(partition);
        return known == null ? -1 : known.offset();
    }

    void setStatus(StandbyStatus next) {
        status = next;
        next.writeTo(change(StandbyStatus.KEY));
    }

    void setOffset(TopicPartition partition, SourceOffset offset) {
        set(offsets, "offset", partition, offset);
    }

    /** Within the topic that it has been copying. */
    void advance(TopicPartition partition, long offset) {
        setOffset(
                partition,
                new SourceOffset(Objects.requireNonNull(offsets.get(partition)).topicId(), offset));
    }

    void setReaderOffset(TopicPartition partition, SourceOffset offset) {
        set(readerOffsets, "reader", partition, offset);
    }

    void setPosition(GroupPartition of, Long timestampMs) {
        if (!timestampMs.equals(positions.put(of, timestampMs))) {
            change(key("position", of.partition()) + " " + of.group()).put("timestamp", timestampMs);
        }
    }

    /** Commits the changes together with whatever else the writer has sent. */
    void commit(TransactionalWriter writer) {
        takeChanges().forEach(writer::send);
        writer.commit();
    }

    List<ProducerRecord<byte[], byte[]>> takeChanges() {
        List<ProducerRecord<byte[], byte[]>> records = new ArrayList<>();
        changes.forEach((key, value) -> records.add(new ProducerRecord<>(
                topic, 0, key.getBytes(StandardCharsets.UTF_8), value.toString().getBytes(StandardCharsets.UTF_8))));
        changes.clear();
        return records;
    }

    private void set(
            Map<TopicPartition, SourceOffset> into, String kind, TopicPartition partition, SourceOffset offset) {
        if (!offset.equals(into.put(partition, offset))) {
            change(key(kind, partition)).put("topic_id", offset.topicId()).put("offset", offset.offset());
        }
    }

    private ObjectNode change(String key) {
        ObjectNode json = JSON.createObjectNode().put("version", VERSION);
        changes.put(key, json);
        return json;
    }

    private static String key(String kind, TopicPartition partition) {
        return kind + " " + partition.topic() + " " + partition.partition();
    }
}
