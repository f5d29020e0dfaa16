package dev.tarry.adapter;

import dev.tarry.schedule.Limits;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.setup.Installation;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.header.Headers;
import org.apache.kafka.common.record.TimestampType;

/** Translates single records with no broker. The topics are called etf1 and sky. */
public final class ForeignRecords {
    public static final Limits LIMITS = new Limits(2000, 3650 * 86_400_000L, 100);

    private static final Translator TRANSLATOR = new Translator(
            Map.of("etf1", new Etf1Format(), "sky", new SkyFormat()),
            new Installation(
                    new TopicNames("tarry"),
                    12,
                    1,
                    10_000,
                    Map.of(),
                    Map.of("tarry-schedules-changelog", Uuid.ONE_UUID)),
            LIMITS);

    private ForeignRecords() {}

    public static List<ProducerRecord<byte[], byte[]>> translate(
            String topic, byte[] key, byte[] value, Headers headers) {
        ConsumerRecord<byte[], byte[]> record = new ConsumerRecord<>(
                topic,
                1,
                5,
                1_607_918_336_999L,
                TimestampType.CREATE_TIME,
                0,
                0,
                key,
                value,
                headers,
                Optional.empty());
        return TRANSLATOR.translate(record, Long.MIN_VALUE).records();
    }
}
