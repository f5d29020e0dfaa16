package dev.tarry.faults;

import dev.tarry.fixtures.TestKafka;
import dev.tarry.guarantees.RecordingClient;
import dev.tarry.guarantees.Request;
import dev.tarry.guarantees.RequestKind;
import dev.tarry.kafka.KafkaClients;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.TopicPartition;

/**
 * Two team inputs, which share one route. The workload sends a part of its commands through them, so a schedule and its
 * cancel often come by different ways. The route {@code d} has no input.
 */
final class TeamInputLoad {
    private record Input(String label, int partitions, List<String> routes) {
        String topic() {
            return label + ".schedules";
        }
    }

    private static final List<Input> INPUTS =
            List.of(new Input("shop", 3, List.of("a", "b", "tcp")), new Input("bank", 1, List.of("b", "c")));

    private final RecordingClient client;
    private final TestKafka kafka;
    private int sent;

    TeamInputLoad(RecordingClient client, TestKafka kafka) {
        this.client = client;
        this.kafka = kafka;
    }

    /** Returns the engines' settings for them. */
    static Map<String, String> createTopics(TestKafka kafka, int replicas) {
        Map<String, String> settings = new HashMap<>();
        for (Input input : INPUTS) {
            NewTopic topic = new NewTopic(input.topic(), input.partitions(), (short) replicas)
                    .configs(Map.of(
                            "message.timestamp.type",
                            "LogAppendTime",
                            "min.insync.replicas",
                            replicas > 2 ? "2" : "1"));
            TestKafka.get(kafka.admin().createTopics(List.of(topic)).all());
            settings.put("inputs." + input.label() + ".topic", input.topic());
            settings.put("inputs." + input.label() + ".routes", String.join(",", input.routes()));
        }
        return settings;
    }

    /** Whether the reader has committed all that the inputs hold. */
    static boolean isAllCopied(TestKafka kafka) {
        Map<TopicPartition, OffsetSpec> latest = new HashMap<>();
        INPUTS.forEach(input -> KafkaClients.partitionsOf(input.topic(), input.partitions())
                .forEach(partition -> latest.put(partition, OffsetSpec.latest())));
        var committed = TestKafka.get(kafka.admin()
                .listConsumerGroupOffsets(Deployment.TOPICS.inputsGroup())
                .partitionsToOffsetAndMetadata());
        return TestKafka.get(kafka.admin().listOffsets(latest).all()).entrySet().stream()
                .allMatch(end -> committed
                                .getOrDefault(end.getKey(), new OffsetAndMetadata(0))
                                .offset()
                        >= end.getValue().offset());
    }

    /**
     * Sends it to a random partition of a random input. If that input may not use the route, it gets a cancel of the id with
     * no route instead, which must change nothing, and the result is false.
     */
    boolean offer(String route, String id, RequestKind kind, Random random) {
        int index = random.nextInt(INPUTS.size());
        Input input = INPUTS.get(index);
        int partition = random.nextInt(input.partitions());
        if (!input.routes().contains(route)) {
            kafka.producer().send(TestKafka.record(input.topic(), partition, id, null));
            return false;
        }
        Request request = client.history.sent(route, id, kind, System.currentTimeMillis());
        client.send(request, request.toRecord(input.topic(), partition), (index + 1) * Deployment.PARTITIONS);
        sent++;
        return true;
    }

    int sent() {
        return sent;
    }
}
