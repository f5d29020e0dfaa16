package dev.tarry.guarantees;

import static dev.tarry.guarantees.EngineFixture.CANCEL;
import static dev.tarry.guarantees.EngineFixture.NOW;
import static dev.tarry.guarantees.EngineFixture.soon;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.adapter.Adapters;
import dev.tarry.config.Settings;
import dev.tarry.fixtures.KafkaProxy;
import dev.tarry.fixtures.ProxyRule;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.guarantees.EngineFixture.Instance;
import dev.tarry.standalone.EmbeddedBroker;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.kafka.clients.admin.NewPartitionReassignment;
import org.apache.kafka.common.ElectionType;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.message.ListOffsetsResponseData;
import org.apache.kafka.common.message.ListOffsetsResponseData.ListOffsetsPartitionResponse;
import org.apache.kafka.common.protocol.ApiKeys;
import org.apache.kafka.common.protocol.Errors;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;

/** Two brokers, on which the input's end can seem to lie before a cancel. Only a test's input is on the second. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class HiddenCancelIT {
    /** How long before the due time the cancel is written: the window, the check of the leaders, and room to spare. */
    private static final long NOTICE_MS = 4_000;

    private final Map<String, String> cluster = new HashMap<>(TestKafka.BROKER_SETTINGS);
    private final Path secondFolder = Scratch.folder("broker");
    private final int secondPort = Scratch.port();
    private final EmbeddedBroker first;
    private final TestKafka kafka;

    HiddenCancelIT() {
        int port = Scratch.port();
        String controller = "127.0.0.1:" + Scratch.port();
        cluster.put("cluster.id", Uuid.randomUuid().toString());
        cluster.put("controller.quorum.voters", "1@" + controller);
        Map<String, String> config = new HashMap<>(cluster);
        config.put("listeners", "CLIENT://127.0.0.1:" + port + ",CONTROLLER://" + controller);
        first = EmbeddedBroker.start(Scratch.folder("broker"), port, config);
        kafka = new TestKafka(first.bootstrapServers(), Map.of());
    }

    @AfterAll
    void close() {
        kafka.close();
        first.close();
    }

    @Test
    void aCancelCountsWhileTheAdaptersOffsetsAreCommittedAndItsMarkerInTheInputIsNot() {
        String foreign = TestKafka.uniqueName();
        String target = foreign + "-out";
        List.of(foreign, target).forEach(topic -> kafka.createTopic(topic, 1, Map.of()));
        try (KafkaProxy proxy = new KafkaProxy(kafka.bootstrapServers());
                EngineFixture fixture = new EngineFixture(kafka, Map.of("input.etf1.topics", foreign), "r")) {
            Instance instance = fixture.start();
            Settings proxied = instance.settings().with("kafka.bootstrap.servers", proxy.bootstrapServers());
            try (Adapters adapters =
                    Adapters.start(proxied, instance.engine().installation(), new SimpleMeterRegistry())) {
                long dueAtMs = fixture.clock.millis() + 50_000;
                String due = Long.toString(dueAtMs / 1_000 + 1);
                kafka.send(foreign, "k", "v", "scheduler-epoch", due, "scheduler-target-topic", target);
                instance.awaitPending(1);
                ProxyRule commit;
                try (EmbeddedBroker second = startSecond()) {
                    replicateInput(fixture, List.of(1, 2));
                    kafka.alterTopic(fixture.names.schedules(), "min.insync.replicas", "2");
                    commit = proxy.hold(ApiKeys.END_TXN);
                    kafka.send(foreign, "k", null);
                    commit.awaitHit();
                }
                // With one replica in sync, the input refuses the marker. The group's offsets take theirs.
                commit.release();
                soon().until(() -> adapterOffset(fixture, foreign) == 2);

                assertHeldOnceDue(fixture, instance, dueAtMs);
                kafka.alterTopic(fixture.names.schedules(), "min.insync.replicas", "1");
                instance.awaitPending(0);
                assertThat(kafka.readAll(target)).isEmpty();
            }
        }
    }

    @Test
    void aCancelCountsWhileADeposedLeaderStillAnswersWithItsOwnEnd() {
        try (KafkaProxy proxy = new KafkaProxy(kafka.bootstrapServers());
                EngineFixture fixture = new EngineFixture(kafka, Map.of(), "r")) {
            Instance instance = fixture.start("kafka.bootstrap.servers", proxy.bootstrapServers());
            RecordingClient client = fixture.client;
            String id = client.idAt(0);
            long dueAtMs = fixture.clock.millis() + 50_000;
            client.send("r", id, new RequestKind.At(dueAtMs));
            client.awaitArrival(client.sendToEach("r", NOW));
            try (EmbeddedBroker second = startSecond()) {
                replicateInput(fixture, List.of(2, 1));
                try (ProxyRule deposed = answerAsBeforeInsteadOfNotLeader(proxy, fixture.names.schedules());
                        ProxyRule unread = proxy.hold(ApiKeys.FETCH)) {
                    deposed.awaitHit();
                    unread.awaitHit();
                    soon().ignoreExceptions().until(() -> electSecond(fixture));
                    client.send("r", id, CANCEL);
                    client.flush();

                    assertHeldOnceDue(fixture, instance, dueAtMs);
                }
                instance.awaitPending(0);
                fixture.assertGuaranteesHold(Guarantee.CANCEL_COUNTS);
                instance.stop();
            }
        }
    }

    /** The last seconds pass in real time, because the engine counts the age of what it knows in that. */
    private static void assertHeldOnceDue(EngineFixture fixture, Instance instance, long dueAtMs) {
        double delivered = instance.count("tarry.deliveries");
        fixture.stepClock(Duration.ofMillis(dueAtMs - fixture.clock.millis() - NOTICE_MS));
        soon().until(() ->
                instance.count("tarry.deliveries") > delivered || instance.gauge("tarry.firing.held.seconds") > 0.5);
        assertThat(instance.count("tarry.deliveries")).isEqualTo(delivered);
    }

    /** A broker that has lost its controller does not learn that it is no longer the leader. */
    private static ProxyRule answerAsBeforeInsteadOfNotLeader(KafkaProxy proxy, String input) {
        Map<Integer, ListOffsetsPartitionResponse> before = new ConcurrentHashMap<>();
        return proxy.rewriteAnswers(ApiKeys.LIST_OFFSETS, ListOffsetsResponseData.class, (request, answer) -> {
            if (request.clientId().endsWith("-progress")) {
                answer.topics().stream()
                        .filter(topic -> topic.name().equals(input))
                        .forEach(topic -> topic.partitions()
                                .replaceAll(given -> given.errorCode() == Errors.NONE.code()
                                        ? remember(before, given)
                                        : before.getOrDefault(given.partitionIndex(), given)));
            }
        });
    }

    private static ListOffsetsPartitionResponse remember(
            Map<Integer, ListOffsetsPartitionResponse> before, ListOffsetsPartitionResponse answer) {
        before.putIfAbsent(answer.partitionIndex(), answer.duplicate());
        return answer;
    }

    private boolean electSecond(EngineFixture fixture) {
        TopicPartition input = new TopicPartition(fixture.names.schedules(), 0);
        TestKafka.get(kafka.admin()
                .electLeaders(ElectionType.PREFERRED, Set.of(input))
                .partitions());
        return kafka.partitions(fixture.names.schedules()).get(0).leader().id() == 2;
    }

    private void replicateInput(EngineFixture fixture, List<Integer> replicas) {
        Optional<NewPartitionReassignment> to = Optional.of(new NewPartitionReassignment(replicas));
        String input = fixture.names.schedules();
        TestKafka.get(kafka.admin()
                .alterPartitionReassignments(Map.of(new TopicPartition(input, 0), to, new TopicPartition(input, 1), to))
                .all());
        soon().until(() -> kafka.partitions(fixture.names.schedules()).stream()
                .allMatch(partition -> partition.isr().size() == 2));
    }

    private long adapterOffset(EngineFixture fixture, String topic) {
        return TestKafka.get(kafka.admin()
                        .listConsumerGroupOffsets(fixture.names.adaptersGroup())
                        .partitionsToOffsetAndMetadata())
                .get(new TopicPartition(topic, 0))
                .offset();
    }

    private EmbeddedBroker startSecond() {
        Map<String, String> config = new HashMap<>(cluster);
        config.putAll(
                Map.of("node.id", "2", "process.roles", "broker", "listeners", "CLIENT://127.0.0.1:" + secondPort));
        return EmbeddedBroker.start(secondFolder, secondPort, config);
    }
}
