package dev.tarry.guarantees;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.ManualPage;
import dev.tarry.fixtures.TestKafka;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.AlterConfigOp;
import org.apache.kafka.clients.admin.ConfigEntry;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaShareConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.config.ConfigResource;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** The manual's recipe for more workers than a route has partitions. */
@Tag("slow")
class ShareGroupIT {
    private static final int WORKERS = 3;

    @Test
    void threeWorkersShareOnePartitionFromItsStartAndSeeNothingAborted() throws IOException {
        try (EngineFixture tarry = new EngineFixture("mail")) {
            tarry.start();
            List<Request> sent = new ArrayList<>(List.of(tarry.client.send("mail", EngineFixture.NOW)));
            tarry.client.awaitArrival(sent);
            String topic = tarry.topicOf("mail");
            abortAWrite(tarry.kafka, topic);
            String group = TestKafka.uniqueName();
            List<AlterConfigOp> settings = Pattern.compile("(share\\.[a-z.]+)=(\\w+)")
                    .matcher(ManualPage.block("docs/kafka-records.md", "--entity-type groups"))
                    .results()
                    .map(found -> new AlterConfigOp(
                            new ConfigEntry(found.group(1), found.group(2)), AlterConfigOp.OpType.SET))
                    .toList();
            TestKafka.get(tarry.kafka
                    .admin()
                    .incrementalAlterConfigs(Map.of(new ConfigResource(ConfigResource.Type.GROUP, group), settings))
                    .all());

            Map<String, Object> config = tarry.kafka.clientSettings();
            config.putAll(Map.of("group.id", group, "fetch.max.wait.ms", 50));
            List<KafkaShareConsumer<String, String>> workers = Stream.generate(
                            () -> new KafkaShareConsumer<>(config, new StringDeserializer(), new StringDeserializer()))
                    .limit(WORKERS)
                    .toList();
            Map<Integer, List<String>> received = new HashMap<>();
            try {
                workers.forEach(worker -> worker.subscribe(List.of(topic)));
                EngineFixture.soon()
                        .atMost(TestKafka.WAIT.multipliedBy(2))
                        .pollInSameThread()
                        .until(() -> {
                            if (received.size() < WORKERS) {
                                sent.add(tarry.client.send("mail", EngineFixture.NOW));
                            }
                            for (int worker = 0; worker < WORKERS; worker++) {
                                for (ConsumerRecord<String, String> record :
                                        workers.get(worker).poll(Duration.ofMillis(20))) {
                                    received.computeIfAbsent(worker, first -> new ArrayList<>())
                                            .add(record.value());
                                }
                            }
                            return received.size() == WORKERS
                                    && received.values().stream()
                                                    .mapToInt(List::size)
                                                    .sum()
                                            >= sent.size();
                        });
            } finally {
                workers.forEach(worker -> worker.close(Duration.ofSeconds(1)));
            }

            assertThat(tarry.kafka.producer().partitionsFor(topic)).hasSize(1);
            assertThat(received.values().stream().flatMap(List::stream))
                    .containsExactlyInAnyOrderElementsOf(sent.stream()
                            .map(request -> Integer.toString(request.serial))
                            .toList());
        }
    }

    private static void abortAWrite(TestKafka kafka, String topic) {
        Map<String, Object> config = kafka.clientSettings();
        config.put("transactional.id", TestKafka.uniqueName());
        try (KafkaProducer<String, String> producer =
                new KafkaProducer<>(config, new StringSerializer(), new StringSerializer())) {
            producer.initTransactions();
            producer.beginTransaction();
            TestKafka.get(producer.send(new ProducerRecord<>(topic, "aborted")));
            producer.abortTransaction();
        }
    }
}
