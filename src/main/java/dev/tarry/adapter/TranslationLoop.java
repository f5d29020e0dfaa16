package dev.tarry.adapter;

import dev.tarry.copier.ExactlyOnceCopier;
import dev.tarry.copier.TransactionalWriter;
import dev.tarry.error.ErrorCode;
import dev.tarry.kafka.BoundedConsumer;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.kafka.TopicWatcher;
import io.micrometer.core.instrument.MeterRegistry;
import java.nio.file.Path;
import java.time.Duration;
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
 * Translates for as long as one assignment lasts.
 *
 * <p>A topic's history is read twice: once to index the last record of each key, then to translate only those. Nothing
 * that was delivered or cancelled ever reaches the engine, so it does not matter how long that takes.
 */
final class TranslationLoop implements AutoCloseable {
    static final String RECORDS = "tarry.adapter.records";
    static final String LOST_RECORDS = "tarry.adapter.lost.records";

    private static final Logger LOG = LoggerFactory.getLogger(TranslationLoop.class);

    private final ExactlyOnceCopier copier;
    private final BoundedConsumer consumer;
    private final Translator translator;
    private final TransactionalWriter writer;
    private final Path indexFolder;
    private final MeterRegistry meters;
    private @Nullable TakeoverFilter history;

    TranslationLoop(
            ExactlyOnceCopier copier,
            Translator translator,
            TransactionalWriter writer,
            Path indexFolder,
            MeterRegistry meters) {
        this.copier = copier;
        this.translator = translator;
        this.writer = writer;
        this.indexFolder = indexFolder;
        this.meters = meters;
        consumer = copier.consumer();
    }

    /** Returns when the copier says so, or a topic has been deleted and created again. */
    void run() {
        writer.fencePredecessor();
        Set<TopicPartition> partitions = consumer.assignment();
        TopicWatcher watcher = new TopicWatcher(copier.admin());
        Map<String, String> topicIds =
                watcher.lookUp(partitions.stream().map(TopicPartition::topic).collect(Collectors.toSet()));
        TranslationOffsets offsets = new TranslationOffsets(consumer, partitions, topicIds, System.currentTimeMillis());
        commit(List.of(), offsets.all(), false);
        meters.counter(LOST_RECORDS).increment((double) offsets.lostRecords());
        if (!offsets.topicsBeingTakenOver().isEmpty() && !indexHistory(offsets.topicsBeingTakenOver())) {
            return;
        }
        consumer.resume(partitions);
        offsets.offsets().forEach(consumer::seek);
        TimestampMerger merger = new TimestampMerger(consumer, partitions, KafkaClients.pollBytes());
        while (copier.keepGoing()) {
            ConsumerRecords<byte[], byte[]> polled =
                    consumer.poll(merger.hasMoreReady() ? Duration.ZERO : ExactlyOnceCopier.POLL);
            if (copier.isRevoked() || isAnyReplaced(watcher, topicIds)) {
                return;
            }
            List<Translator.Translation> translations = merger.pass(polled, writer.maxBytes()).stream()
                    .map(record -> translate(record, offsets))
                    .toList();
            Map<TopicPartition, OffsetAndMetadata> moved = offsets.advance(merger::nextOffset);
            if (!moved.isEmpty()) {
                commit(translations, moved, merger.hasMoreReady());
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
        TakeoverFilter open = history;
        history = null;
        if (open != null) {
            open.close();
        }
    }

    private void commit(
            List<Translator.Translation> translations, Map<TopicPartition, OffsetAndMetadata> offsets, boolean full) {
        translations.forEach(translation -> translation.records().forEach(writer::send));
        writer.commit(offsets, consumer.groupMetadata(), full);
        meters.counter(RECORDS).increment(translations.size());
        for (Translator.Translation translation : translations) {
            ErrorCode code = translation.refused();
            if (code != null) {
                meters.counter("tarry.dead.letters", "code", code.code()).increment();
            }
        }
    }

    private static boolean isAnyReplaced(TopicWatcher watcher, Map<String, String> topicIds) {
        TopicWatcher.Answer answer = watcher.poll(topicIds::keySet, false);
        return answer != null
                && topicIds.entrySet().stream().anyMatch(id -> answer.isReplaced(id.getKey(), id.getValue()));
    }

    /** Reads these topics from their start to their present end. Returns false if the copy must end first. */
    private boolean indexHistory(Set<String> topics) {
        LOG.info("Taking over {}: reading the history to find what is still pending", topics);
        TakeoverFilter read = new TakeoverFilter(LastRecordIndex.open(indexFolder), translator);
        history = read;
        Map<TopicPartition, Long> unread = new HashMap<>(consumer.endOffsets(consumer.assignment().stream()
                .filter(partition -> topics.contains(partition.topic()))
                .collect(Collectors.toSet())));
        consumer.pause(consumer.assignment());
        consumer.seekToBeginning(unread.keySet());
        consumer.resume(unread.keySet());
        while (!unread.isEmpty() && copier.keepGoing()) {
            ConsumerRecords<byte[], byte[]> polled = consumer.poll(ExactlyOnceCopier.POLL);
            if (copier.isRevoked()) {
                return false;
            }
            polled.forEach(read::add);
            unread.entrySet().removeIf(end -> consumer.position(end.getKey()) >= end.getValue());
        }
        return unread.isEmpty();
    }

    private Translator.Translation translate(ConsumerRecord<byte[], byte[]> record, TranslationOffsets offsets) {
        TranslationOffsets.TakeoverPoint takeover =
                offsets.takeoverAt(new TopicPartition(record.topic(), record.partition()), record.offset());
        return takeover == null || history == null
                ? translator.translate(record, Long.MIN_VALUE)
                : history.translate(record, takeover);
    }
}
