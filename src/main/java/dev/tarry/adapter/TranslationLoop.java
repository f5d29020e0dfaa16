package dev.tarry.adapter;

import dev.tarry.config.Keys;
import dev.tarry.config.Settings;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.ErrorCode;
import dev.tarry.topics.KafkaClients;
import io.micrometer.core.instrument.MeterRegistry;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import org.apache.kafka.clients.consumer.Consumer;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerConfig;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Translates for as long as one assignment lasts. What it writes and the offsets it read are one transaction, so after
 * any failure the next relay simply starts from the committed offsets.
 *
 * <p>A topic's history is read twice: once to index the last record of each key, then to translate only those. Nothing
 * that was delivered or cancelled ever reaches the engine, so it does not matter how long that takes.
 */
final class TranslationLoop implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(TranslationLoop.class);
    private static final Duration CLOSING = Duration.ofSeconds(5);

    private final AdapterConsumer membership;
    private final Consumer<byte[], byte[]> consumer;
    private final int rebalances;
    private final Translator translator;
    private final MeterRegistry meters;
    private final Path indexFolder;
    private final Producer<byte[], byte[]> producer;
    private @Nullable HistoryIndex history;

    TranslationLoop(
            Settings settings,
            String transactionalId,
            AdapterConsumer membership,
            Translator translator,
            MeterRegistry meters) {
        this.membership = membership;
        this.translator = translator;
        this.meters = meters;
        consumer = membership.consumer();
        rebalances = membership.rebalances();
        indexFolder = settings.get(Keys.DATA_DIR).resolve("takeover");
        Map<String, Object> config = KafkaClients.producerConfig(settings, "adapters");
        config.put(ProducerConfig.TRANSACTIONAL_ID_CONFIG, transactionalId);
        // An open transaction hides the input behind it from the engine, so a dead relay's must end soon.
        config.putIfAbsent(ProducerConfig.TRANSACTION_TIMEOUT_CONFIG, 10_000);
        config.putIfAbsent(ProducerConfig.BATCH_SIZE_CONFIG, 128 << 10);
        config.putIfAbsent(ProducerConfig.RETRY_BACKOFF_MS_CONFIG, 10);
        producer = new KafkaProducer<>(config);
    }

    /** Returns when the assignment changes. */
    void run() {
        // This fences the relay before and ends its transaction, so the offsets read next are final.
        producer.initTransactions();
        Set<TopicPartition> partitions = consumer.assignment();
        TranslationOffsets progress = new TranslationOffsets(consumer, partitions, System.currentTimeMillis());
        commit(List.of(), progress.all());
        meters.counter("tarry.adapter.lost.records").increment((double) progress.lostRecords());
        if (!progress.topicsBeingTakenOver().isEmpty() && !indexHistory(progress.topicsBeingTakenOver())) {
            return;
        }
        progress.offsets().forEach(consumer::seek);
        consumer.resume(partitions);
        TimestampMerger order = new TimestampMerger(consumer, partitions);
        for (var polled = membership.poll(); isCurrent(); polled = membership.poll()) {
            List<Translator.Translation> translations = order.pass(polled).stream()
                    .map(record -> translate(record, progress))
                    .toList();
            Map<TopicPartition, OffsetAndMetadata> moved = progress.advance(order::nextOffset);
            if (!moved.isEmpty()) {
                commit(translations, moved);
            }
            if (history != null && progress.topicsBeingTakenOver().isEmpty()) {
                LOG.info("The takeover is complete");
                dropHistory();
            }
        }
    }

    @Override
    public void close() {
        try {
            producer.close(CLOSING);
        } finally {
            dropHistory();
        }
    }

    private boolean isCurrent() {
        return membership.rebalances() == rebalances;
    }

    /** Reads these topics from their start to their present end. Returns false if the assignment changed first. */
    private boolean indexHistory(Set<String> topics) {
        LOG.info("Taking over {}: reading the history to find what is still pending", topics);
        HistoryIndex index = HistoryIndex.open(indexFolder);
        history = index;
        Map<TopicPartition, Long> unread = new HashMap<>(consumer.endOffsets(consumer.assignment().stream()
                .filter(partition -> topics.contains(partition.topic()))
                .collect(Collectors.toSet())));
        consumer.pause(consumer.assignment());
        consumer.seekToBeginning(unread.keySet());
        consumer.resume(unread.keySet());
        while (!unread.isEmpty()) {
            ConsumerRecords<byte[], byte[]> polled = membership.poll();
            if (!isCurrent()) {
                return false;
            }
            for (ConsumerRecord<byte[], byte[]> record : polled) {
                ByteString id = translator.idOf(record);
                if (id != null) {
                    index.add(id, record);
                }
            }
            unread.entrySet().removeIf(end -> consumer.position(end.getKey()) >= end.getValue());
        }
        return true;
    }

    private Translator.Translation translate(ConsumerRecord<byte[], byte[]> record, TranslationOffsets progress) {
        Takeover takeover =
                progress.takeoverAt(new TopicPartition(record.topic(), record.partition()), record.offset());
        if (takeover == null || history == null) {
            return translator.translate(record, Long.MIN_VALUE);
        }
        ByteString id = translator.idOf(record);
        boolean settled = record.value() == null || (id != null && history.isSuperseded(id, record));
        return settled
                ? new Translator.Translation(List.of(), null)
                : translator.translate(record, takeover.expiredBeforeMs());
    }

    @SuppressWarnings("FutureReturnValueIgnored") // A failed send fails the commit.
    private void commit(List<Translator.Translation> translations, Map<TopicPartition, OffsetAndMetadata> offsets) {
        producer.beginTransaction();
        translations.forEach(translation -> translation.records().forEach(record -> producer.send(record)));
        producer.sendOffsetsToTransaction(offsets, consumer.groupMetadata());
        producer.commitTransaction();
        meters.counter("tarry.adapter.records").increment(translations.size());
        for (Translator.Translation translation : translations) {
            ErrorCode code = translation.refused();
            if (code != null) {
                meters.counter("tarry.dead.letters", "code", code.code()).increment();
            }
        }
    }

    private void dropHistory() {
        HistoryIndex index = history;
        history = null;
        if (index != null) {
            index.close();
        }
    }
}
