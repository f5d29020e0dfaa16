package dev.tarry.store;

import dev.tarry.format.BinaryReader;
import dev.tarry.kafka.RecordFinder;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.store.entry.Entry;
import dev.tarry.store.entry.StoreEntryCodec;
import java.util.Arrays;
import java.util.List;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;

/** Reads a task's saved offsets from the end of its changelog. Its methods block. */
public final class SavedOffsetsFinder {
    private static final CommandPosition NOTHING = new CommandPosition(-1, -1, 0);

    private SavedOffsetsFinder() {}

    /** Those of a task that has applied nothing. */
    public static Entry.SavedOffsets none(String inputTopicId, String internalTopicId) {
        return new Entry.SavedOffsets(NOTHING, NOTHING, inputTopicId, internalTopicId);
    }

    public static Entry.SavedOffsets find(RecordFinder finder, TopicPartition changelog) {
        for (RecordFinder.Range range : finder.ranges(List.of(changelog))) {
            ConsumerRecord<byte[], byte[]> record = lastRecord(finder, range);
            if (record != null && record.value() != null) {
                return read(record);
            }
        }
        return none("", "");
    }

    public static @Nullable ConsumerRecord<byte[], byte[]> lastRecord(
            RecordFinder finder, RecordFinder.Range changelog) {
        byte[] key = StoreEntryCodec.savedOffsetsKey();
        return finder.last(changelog, record -> Arrays.equals(record.key(), key));
    }

    public static Entry.SavedOffsets read(ConsumerRecord<byte[], byte[]> record) {
        return (Entry.SavedOffsets) StoreEntryCodec.read(record.key(), new BinaryReader(record.value()), null);
    }

    public static ProducerRecord<byte[], byte[]> toRecord(TopicPartition changelog, Entry.SavedOffsets offsets) {
        return new ProducerRecord<>(
                changelog.topic(),
                changelog.partition(),
                StoreEntryCodec.savedOffsetsKey(),
                StoreEntryCodec.value(offsets, 0));
    }
}
