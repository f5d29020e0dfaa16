package dev.tarry.adapter;

import dev.tarry.config.Settings;
import dev.tarry.error.ErrorCode;
import dev.tarry.kafka.KafkaClients;
import io.micrometer.core.instrument.MeterRegistry;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.consumer.ConsumerGroupMetadata;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerConfig;
import org.apache.kafka.common.TopicPartition;

/**
 * Commits translated records together with the offsets that they were read from.
 *
 * <p>All processes use one transactional id. So {@link #fencePredecessor} returns only once the previous owner's
 * transaction has been committed or aborted, and none of its requests that arrive later can count.
 */
final class TransactionalWriter implements AutoCloseable {
    /** Closing waits only after a failure, and the next owner aborts whatever is left. */
    private static final Duration CLOSING = Duration.ofSeconds(1);

    private final Producer<byte[], byte[]> producer;
    private final MeterRegistry meters;
    private final long timeoutMs;

    TransactionalWriter(Settings settings, String transactionalId, MeterRegistry meters) {
        this.meters = meters;
        Map<String, Object> config = KafkaClients.producerConfig(settings, "adapters");
        config.put(ProducerConfig.TRANSACTIONAL_ID_CONFIG, transactionalId);
        // An open transaction hides the input behind it from the engine, so a dead process's must end soon.
        config.putIfAbsent(ProducerConfig.TRANSACTION_TIMEOUT_CONFIG, 10_000);
        config.putIfAbsent(ProducerConfig.BATCH_SIZE_CONFIG, 128 << 10);
        config.putIfAbsent(ProducerConfig.RETRY_BACKOFF_MS_CONFIG, 10);
        timeoutMs = Long.parseLong(String.valueOf(config.get(ProducerConfig.TRANSACTION_TIMEOUT_CONFIG))
                .trim());
        // A longer wait is useless. The producer would spend it on offsets for a topic that has been created again.
        config.putIfAbsent(ProducerConfig.MAX_BLOCK_MS_CONFIG, timeoutMs);
        producer = new KafkaProducer<>(config);
    }

    long transactionTimeoutMs() {
        return timeoutMs;
    }

    /** Call before reading the committed offsets. */
    void fencePredecessor() {
        producer.initTransactions();
    }

    @SuppressWarnings("FutureReturnValueIgnored") // A failed send fails the commit.
    void commit(
            List<Translator.Translation> translations,
            Map<TopicPartition, OffsetAndMetadata> offsets,
            ConsumerGroupMetadata member) {
        producer.beginTransaction();
        translations.forEach(translation -> translation.records().forEach(record -> producer.send(record)));
        // Only the offsets' request checks group membership, so every write must be acknowledged before it is sent.
        producer.flush();
        producer.sendOffsetsToTransaction(offsets, member);
        producer.commitTransaction();
        meters.counter("tarry.adapter.records").increment(translations.size());
        for (Translator.Translation translation : translations) {
            ErrorCode code = translation.refused();
            if (code != null) {
                meters.counter("tarry.dead.letters", "code", code.code()).increment();
            }
        }
    }

    @Override
    public void close() {
        producer.close(CLOSING);
    }
}
