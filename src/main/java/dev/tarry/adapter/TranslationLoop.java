package dev.tarry.adapter;

import dev.tarry.copier.TransactionSize;
import dev.tarry.kafka.BoundedConsumer;
import dev.tarry.kafka.KafkaClients;
import io.micrometer.core.instrument.Counter;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Translates for as long as one assignment lasts. What it writes and the offsets it read are one transaction, so after
 * any failure the next loop starts from the committed offsets.
 *
 * <p>A topic's history is read twice: once to index the last record of each key, then to translate only those. Nothing
 * that was delivered or cancelled ever reaches the engine, so it does not matter how long that takes.
 */
final class TranslationLoop implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(TranslationLoop.class);

    private final AdapterConsumer member;
    private final BoundedConsumer consumer;
    private final int rebalances;
    private final Translator translator;
    private final TransactionalWriter writer;
    private final TransactionSize size;
    private final Path indexFolder;
    private final Counter lostRecords;
    private @Nullable PendingScheduleFilter history;

    TranslationLoop(
            AdapterConsumer member,
            Translator translator,
            TransactionalWriter writer,
            TransactionSize size,
            Path indexFolder,
            Counter lostRecords) {
        this.member = member;
        this.translator = translator;
        this.writer = writer;
        this.size = size;
        this.indexFolder = indexFolder;
        this.lostRecords = lostRecords;
        consumer = member.consumer();
        rebalances = member.rebalances();
    }

    /** Returns when the assignment changes, the consumer is outdated, or a topic has been deleted and created again. */
    void run() {
        writer.fencePredecessor();
        Set<TopicPartition> partitions = consumer.assignment();
        Map<String, String> topicIds = member.lookUpTopicIds();
        TranslationOffsets offsets = new TranslationOffsets(consumer, partitions, topicIds, System.currentTimeMillis());
        writer.commit(List.of(), offsets.all(), consumer.groupMetadata());
        lostRecords.increment((double) offsets.lostRecords());
        if (!offsets.topicsBeingTakenOver().isEmpty() && !indexHistory(offsets.topicsBeingTakenOver())) {
            return;
        }
        consumer.resume(partitions);
        offsets.offsets().forEach(consumer::seek);
        TimestampMerger merger = new TimestampMerger(consumer, partitions, KafkaClients.pollBytes());
        while (true) {
            ConsumerRecords<byte[], byte[]> polled = merger.hasMoreReady() ? member.pollNow() : member.poll();
            if (!isCurrent() || member.hasTopicIdChanged(topicIds)) {
                return;
            }
            List<Translator.Translation> translations = merger.pass(polled, size.bytes()).stream()
                    .map(record -> translate(record, offsets))
                    .toList();
            Map<TopicPartition, OffsetAndMetadata> moved = offsets.advance(merger::nextOffset);
            if (!moved.isEmpty()) {
                long startNanos = System.nanoTime();
                writer.commit(translations, moved, consumer.groupMetadata());
                double tookMs = (System.nanoTime() - startNanos) / 1e6;
                size.committed(tookMs / writer.transactionTimeoutMs(), merger.hasMoreReady());
            }
            if (history != null && offsets.topicsBeingTakenOver().isEmpty()) {
                LOG.info("The takeover is complete");
                close();
            }
        }
    }

    /** Removes the history's index. */
    @Override
    public void close() {
        PendingScheduleFilter open = history;
        history = null;
        if (open != null) {
            open.close();
        }
    }

    private boolean isCurrent() {
        return member.rebalances() == rebalances && !member.isOutdated();
    }

    /** Reads these topics from their start to their present end. Returns false if the assignment changed first. */
    private boolean indexHistory(Set<String> topics) {
        LOG.info("Taking over {}: reading the history to find what is still pending", topics);
        PendingScheduleFilter read = new PendingScheduleFilter(LastRecordIndex.open(indexFolder), translator);
        history = read;
        Map<TopicPartition, Long> unread = new HashMap<>(consumer.endOffsets(consumer.assignment().stream()
                .filter(partition -> topics.contains(partition.topic()))
                .collect(Collectors.toSet())));
        consumer.pause(consumer.assignment());
        consumer.seekToBeginning(unread.keySet());
        consumer.resume(unread.keySet());
        while (!unread.isEmpty()) {
            ConsumerRecords<byte[], byte[]> polled = member.poll();
            if (!isCurrent()) {
                return false;
            }
            polled.forEach(read::add);
            unread.entrySet().removeIf(end -> consumer.position(end.getKey()) >= end.getValue());
        }
        return true;
    }

    private Translator.Translation translate(ConsumerRecord<byte[], byte[]> record, TranslationOffsets offsets) {
        TakeoverPoint takeover =
                offsets.takeoverAt(new TopicPartition(record.topic(), record.partition()), record.offset());
        return takeover == null || history == null
                ? translator.translate(record, Long.MIN_VALUE)
                : history.translate(record, takeover);
    }
}
