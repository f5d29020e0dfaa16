package dev.tarry.topics;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.tarry.config.Settings;
import dev.tarry.format.Envelope;
import dev.tarry.format.Envelopes;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerConfig;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.record.TimestampType;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Finds out whether brokers that report {@code LogAppendTime} really stamp records. Only a write can tell, so a starting
 * engine writes one ping to the internal topic, which engines ignore. {@code check} writes nothing, and reads that ping.
 */
public final class AppendTimeProbe {
    private static final Logger log = LoggerFactory.getLogger(AppendTimeProbe.class);

    private static final byte[] KEY = "append-time-probe".getBytes(US_ASCII);
    private static final int TIMEOUT_MS = 3_000;

    /** So that the broker's own time cannot be mistaken for the probe's. */
    private static final long BACKDATED_MS = 54_321;

    private static final int RECENT_OFFSETS = 16;

    private AppendTimeProbe() {}

    /**
     * A probe that cannot be written does not stop the start, because the engine can wait for that partition.
     *
     * @throws StartupException if the broker keeps the probe's own timestamp
     */
    public static void write(Settings settings, TopicNames names) {
        Map<String, Object> config = KafkaClients.producerConfig(settings, "append-time");
        // A producer id would take another request, and a repeated ping does no harm.
        config.put(ProducerConfig.ENABLE_IDEMPOTENCE_CONFIG, false);
        config.put(ProducerConfig.LINGER_MS_CONFIG, 0);
        config.put(ProducerConfig.MAX_BLOCK_MS_CONFIG, TIMEOUT_MS);
        config.put(ProducerConfig.REQUEST_TIMEOUT_MS_CONFIG, TIMEOUT_MS);
        config.put(ProducerConfig.DELIVERY_TIMEOUT_MS_CONFIG, TIMEOUT_MS);
        long sentMs = System.currentTimeMillis() - BACKDATED_MS;
        ProducerRecord<byte[], byte[]> probe =
                new ProducerRecord<>(names.internal(), 0, sentMs, KEY, Envelopes.encode(new Envelope.Greeting()));
        try (CloseStack resources = new CloseStack()) {
            KafkaProducer<byte[], byte[]> producer = new KafkaProducer<>(config);
            resources.onClose(() -> producer.close(Duration.ZERO));
            if (KafkaErrors.await(producer.send(probe)).timestamp() == sentMs) {
                throw notInEffect(names);
            }
        } catch (KafkaException e) {
            log.warn(
                    "Tarry could not test whether Kafka stamps the records of {} with LogAppendTime ({}), and goes by"
                            + " the topic's settings. The next start tests it again.",
                    names.internal(),
                    KafkaErrors.rootMessage(e));
        }
    }

    /**
     * For an internal topic that exists and reports {@code LogAppendTime}. Returns whether a recent record shows that it
     * is in effect.
     *
     * @throws StartupException if the newest record is the probe of a start that was refused
     */
    static boolean read(Settings settings, TopicNames names) {
        try (RecordFinder finder = new RecordFinder(settings, "append-time")) {
            for (RecordFinder.Range all : finder.ranges(List.of(new TopicPartition(names.internal(), 0)))) {
                long recent = Math.max(all.start(), all.end() - RECENT_OFFSETS);
                ConsumerRecord<byte[], byte[]> newest =
                        finder.last(new RecordFinder.Range(all.partition(), recent, all.end()), record -> true);
                if (newest != null && newest.timestampType() == TimestampType.LOG_APPEND_TIME) {
                    return true;
                } else if (newest != null && Arrays.equals(newest.key(), KEY)) {
                    throw notInEffect(names);
                }
            }
            return false;
        }
    }

    private static StartupException notInEffect(TopicNames names) {
        return BrokerFeatures.lacking("LogAppendTime (" + names.internal() + " was given that setting, but the record"
                + " that an engine wrote at its last start kept its sender's timestamp)");
    }
}
