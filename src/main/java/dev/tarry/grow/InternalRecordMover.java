package dev.tarry.grow;

import dev.tarry.copier.TransactionalWriter;
import dev.tarry.format.InternalCommandCodec;
import dev.tarry.kafka.GroupOffsets;
import dev.tarry.kafka.HedgedAdmin;
import dev.tarry.kafka.PartitionOffsets;
import dev.tarry.kafka.RecordFinder;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.store.SavedOffsetsFinder;
import dev.tarry.store.entry.Entry;
import dev.tarry.topics.TopicNames;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;

/** Brings the internal topic's unapplied records to the partitions that their ids have under a higher count. */
record InternalRecordMover(
        TopicNames names,
        String topicId,
        int partitions,
        HedgedAdmin admin,
        RecordFinder finder,
        TransactionalWriter writer) {
    /** If one has to move, all are written again and the task is told to skip the originals, in one transaction. */
    void move(int partition, java.util.function.Consumer<String> progress) {
        TopicPartition changelog = new TopicPartition(names.changelog(), partition);
        TopicPartition internal = new TopicPartition(names.internal(), partition);
        RecordFinder.Range rows = PartitionOffsets.written(admin, changelog);
        // This waits until the last commit can be read.
        finder.forEach(rows.from(rows.end() - 1), record -> {});
        Entry.SavedOffsets saved = SavedOffsetsFinder.find(finder, changelog);
        RecordFinder.Range unapplied = unapplied(PartitionOffsets.written(admin, internal), saved);
        if (finder.first(unapplied, record -> TopicNames.homeOfInternal(record, partitions) != partition) == null) {
            return;
        }
        long[] latestMs = {saved.internal().appendedAtMs()};
        finder.forEach(unapplied, record -> {
            latestMs[0] = Math.max(latestMs[0], record.timestamp());
            byte[] value = InternalCommandCodec.forRewriting(record.value(), record.timestamp());
            if (value != null) {
                writer.send(new ProducerRecord<>(
                        internal.topic(), TopicNames.homeOfInternal(record, partitions), record.key(), value));
            }
        });
        CommandPosition skipped = new CommandPosition(saved.internal().partition(), unapplied.end() - 1, latestMs[0]);
        writer.send(SavedOffsetsFinder.toRecord(
                changelog, new Entry.SavedOffsets(saved.input(), skipped, saved.inputTopicId(), topicId)));
        progress.accept("Moving the unread records of " + internal);
        writer.commit();
    }

    private RecordFinder.Range unapplied(RecordFinder.Range written, Entry.SavedOffsets saved) {
        if (!saved.internalTopicId().isEmpty() && !saved.internalTopicId().equals(topicId)) {
            return written;
        }
        // An engine of an earlier release that was killed may have committed more than it had saved.
        OffsetAndMetadata committed =
                GroupOffsets.committed(admin, names.name()).get(written.partition());
        return written.from(Math.max(saved.internal().offset() + 1, committed == null ? 0 : committed.offset()));
    }
}
