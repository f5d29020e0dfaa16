package dev.tarry.grow;

import dev.tarry.copier.TransactionalWriter;
import dev.tarry.format.BinaryReader;
import dev.tarry.kafka.HedgedAdmin;
import dev.tarry.kafka.PartitionOffsets;
import dev.tarry.kafka.RecordFinder;
import dev.tarry.schedule.ByteString;
import dev.tarry.store.SavedOffsetsFinder;
import dev.tarry.store.entry.Entry;
import dev.tarry.store.entry.StoreEntryCodec;
import dev.tarry.topics.TopicNames;
import java.util.stream.IntStream;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;

/** Moves the changelog's rows to the partitions that their ids have under a higher count. It keeps none of them in memory. */
final class RowMover {
    private static final long TRANSACTION_MS = 3_000;

    private final String changelog;
    private final int from;
    private final int to;
    private final HedgedAdmin admin;
    private final RecordFinder finder;
    private final TransactionalWriter writer;
    private final java.util.function.Consumer<String> progress;

    RowMover(
            String changelog,
            int from,
            int to,
            HedgedAdmin admin,
            RecordFinder finder,
            TransactionalWriter writer,
            java.util.function.Consumer<String> progress) {
        this.changelog = changelog;
        this.from = from;
        this.to = to;
        this.admin = admin;
        this.finder = finder;
        this.writer = writer;
        this.progress = progress;
    }

    /**
     * Leaves the old partitions as they are. It does nothing if an earlier run has finished this.
     *
     * @param noOffsets become the last partition's saved offsets at the end, as the sign of that
     */
    void copyToNewPartitions(Entry.SavedOffsets noOffsets) {
        TopicPartition last = new TopicPartition(changelog, to - 1);
        if (SavedOffsetsFinder.lastRecord(finder, PartitionOffsets.written(admin, last)) != null) {
            return;
        }
        // An interrupted run may have copied a row whose tombstone Kafka has removed since.
        IntStream.range(from, to)
                .forEach(partition -> read(partition, "Emptying", record -> {
                    if (record.value() != null) {
                        write(partition, record.key(), null);
                    }
                }));
        IntStream.range(0, from).forEach(partition -> read(partition, "Copying from", this::copy));
        writer.send(SavedOffsetsFinder.toRecord(last, noOffsets));
        writer.commit();
    }

    void deleteFromOldPartitions() {
        IntStream.range(0, from)
                .forEach(partition -> read(partition, "Deleting moved rows from", record -> {
                    if (record.value() != null && homeOf(record) != partition) {
                        write(partition, record.key(), null);
                    }
                }));
    }

    private void copy(ConsumerRecord<byte[], byte[]> record) {
        byte[] key = record.key();
        // The tombstone of a retry does not name its schedule's id.
        if (StoreEntryCodec.isOfTeamInputOffset(key)
                || (record.value() == null && StoreEntryCodec.isOfRedelivery(key))) {
            for (int partition = record.partition() + from; partition < to; partition += from) {
                write(partition, key, record.value());
            }
        } else if (homeOf(record) != record.partition()) {
            write(homeOf(record), key, record.value());
        }
    }

    private int homeOf(ConsumerRecord<byte[], byte[]> record) {
        byte[] key = record.key();
        if (StoreEntryCodec.isOfSavedOffsets(key) || StoreEntryCodec.isOfTeamInputOffset(key)) {
            return record.partition();
        }
        ByteString id = StoreEntryCodec.isOfRedelivery(key)
                ? ((Entry.Redelivery) StoreEntryCodec.read(key, new BinaryReader(record.value()), null))
                        .delivery()
                        .id()
                : StoreEntryCodec.idIn(key);
        int home = TopicNames.home(id, to);
        // A row that was not at home before stays, since it could overwrite another there.
        return home % from == record.partition() ? home : record.partition();
    }

    private void read(
            int partition, String action, java.util.function.Consumer<ConsumerRecord<byte[], byte[]>> visitor) {
        RecordFinder.Range range = PartitionOffsets.written(admin, new TopicPartition(changelog, partition));
        if (range.start() == range.end()) {
            return;
        }
        String step = action + " " + range.partition();
        finder.forEach(range, record -> {
            visitor.accept(record);
            if (writer.ageMs() > TRANSACTION_MS) {
                writer.commit();
                progress.accept(step + ": " + 100 * record.offset() / range.end() + "%");
            }
        });
        progress.accept(step + ": 100%");
        writer.commit();
    }

    private void write(int partition, byte[] key, byte @Nullable [] value) {
        writer.send(new ProducerRecord<>(changelog, partition, key, value));
    }
}
