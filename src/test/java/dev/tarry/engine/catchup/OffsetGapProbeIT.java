package dev.tarry.engine.catchup;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.config.Settings;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.topics.setup.Installation;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.junit.jupiter.api.Test;

class OffsetGapProbeIT {
    private static final int RECORDS = 50;

    private final TestKafka kafka = TestKafka.shared();
    private final Settings settings = Settings.of(kafka.settingsMap(Map.of("partitions", "3")));
    private final String topic = Installation.prepare(settings).names().schedules();
    private final List<TopicPartition> partitions =
            List.of(new TopicPartition(topic, 0), new TopicPartition(topic, 1), new TopicPartition(topic, 2));

    @Test
    void itPassesAbortedRecordsAndMarkersAndStopsAtEachPartitionsNextRecord() {
        Map<String, Object> config = kafka.clientSettings();
        config.put("transactional.id", UUID.randomUUID().toString());
        try (var producer = new KafkaProducer<>(config, new ByteArraySerializer(), new ByteArraySerializer());
                OffsetGapProbe probe = new OffsetGapProbe(settings)) {
            producer.initTransactions();
            write(producer, List.of(0, 1, 2));
            producer.abortTransaction();
            write(producer, List.of(0, 1));
            producer.commitTransaction();

            long first = RECORDS + 1;
            awaitApplied(probe, List.of(0L, 0L, 0L), List.of(first, first, first));

            // Partition 0 has been read up to its commit marker, and partition 1 only in part.
            write(producer, List.of(2));
            producer.commitTransaction();
            long marker = first + RECORDS;
            awaitApplied(probe, List.of(marker, first + 7, 0L), List.of(marker + 1, first + 7, first));
        }
    }

    private void write(KafkaProducer<byte[], byte[]> producer, List<Integer> numbers) {
        producer.beginTransaction();
        for (int partition : numbers) {
            for (int i = 0; i < RECORDS; i++) {
                producer.send(new ProducerRecord<>(topic, partition, new byte[1], new byte[1]));
            }
        }
        producer.flush();
    }

    private void awaitApplied(OffsetGapProbe probe, List<Long> committed, List<Long> expected) {
        Map<TopicPartition, Long> offsets = new HashMap<>();
        partitions.forEach(partition -> offsets.put(partition, committed.get(partition.partition())));
        await().atMost(TestKafka.WAIT).during(Duration.ofSeconds(1)).untilAsserted(() -> {
            probe.look(offsets.keySet(), offsets);
            assertThat(partitions)
                    .map(partition -> probe.applied(partition, offsets.get(partition)))
                    .isEqualTo(expected);
        });
    }
}
