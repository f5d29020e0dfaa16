package dev.tarry.guarantees;

import static dev.tarry.guarantees.EngineFixture.CANCEL;
import static dev.tarry.guarantees.EngineFixture.HOUR;
import static dev.tarry.guarantees.EngineFixture.NOW;
import static dev.tarry.guarantees.EngineFixture.soon;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.config.Settings;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.guarantees.EngineFixture.Instance;
import dev.tarry.loop.Supervisor;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.standalone.EmbeddedBroker;
import dev.tarry.topics.writer.CommandWriter;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.apache.kafka.clients.admin.NewPartitionReassignment;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Faults that need brokers of their own. */
@Tag("slow")
class BrokerFaultsIT {
    private final Map<String, String> cluster = new HashMap<>(TestKafka.BROKER_SETTINGS);
    private final int controllerPort = Scratch.port();
    private final Path folder = Scratch.folder("broker");
    private final int port = Scratch.port();
    private final Path secondFolder = Scratch.folder("broker");
    private final int secondPort = Scratch.port();
    private EmbeddedBroker broker;
    private EmbeddedBroker second;
    private final TestKafka kafka;

    BrokerFaultsIT() {
        cluster.put("cluster.id", Uuid.randomUuid().toString());
        cluster.put("controller.quorum.voters", "1@127.0.0.1:" + controllerPort);
        cluster.put("broker.session.timeout.ms", "5000");
        broker = startFirst();
        second = broker;
        kafka = new TestKafka(broker.bootstrapServers(), Map.of());
    }

    @AfterEach
    void close() {
        kafka.close();
        second.close();
        broker.close();
    }

    @Test
    void theEngineRidesOutAnOutageSaysSoMeanwhileAndKeepsItsState() {
        try (EngineFixture fixture = new EngineFixture(kafka, Map.of(), "r")) {
            Instance instance = fixture.start();
            RecordingClient client = fixture.client;
            client.sendToEach("r", fixture.in(HOUR));
            client.send("r", "cancelled", fixture.in(HOUR));
            client.flush();
            client.send("r", "cancelled", CANCEL, 1 - client.home("cancelled"));
            client.awaitArrival(client.sendToEach("r", NOW));
            try (BackgroundLoad load = new BackgroundLoad(client, "r", Duration.ofMillis(10));
                    CommandWriter writer = CommandWriter.start(
                            Settings.of(fixture.settings),
                            instance.engine().installation(),
                            instance.engine().routes(),
                            new Supervisor())) {
                client.awaitArrival(client.sendToEach("r", new RequestKind.After(300)));
                broker.close();
                fixture.stepClock(HOUR);
                CompletableFuture<?> write = writer.submit(new Command.Cancel(null, ByteString.utf8("nothing")));

                soon().until(() -> !instance.engine().health().ready());
                assertThat(instance.engine().health().live()).isTrue();
                Throwable refused = TestKafka.get(write.handle((stored, error) -> error));
                assertThat(refused)
                        .isInstanceOfSatisfying(
                                Refusal.class,
                                refusal -> assertThat(refusal.code()).isEqualTo(ErrorCode.UNAVAILABLE));
                soon().until(() -> instance.gauge("tarry.input.lag.seconds") > 11);
                broker = startFirst();
            }
            fixture.assertGuaranteesHold(Guarantee.CANCEL_COUNTS);
            soon().until(() -> instance.engine().health().ready());
            assertThat(instance.count("tarry.restored.records")).isLessThan(50);
        }
    }

    @Test
    void deliveriesWaitForATopicThatIsShortOfInSyncReplicas() {
        try (EngineFixture fixture = new EngineFixture(kafka, Map.of(), "topic:twice", RouteOutageScenario.BYSTANDER)) {
            Instance instance = fixture.start();
            // Everything else is made while there is one broker, and so stays there.
            fixture.client.awaitArrival(fixture.client.sendToEach(RouteOutageScenario.BYSTANDER, NOW));
            second = startSecond();
            NewTopic topic =
                    new NewTopic("twice", Map.of(0, List.of(1, 2))).configs(Map.of("min.insync.replicas", "2"));
            TestKafka.get(kafka.admin().createTopics(List.of(topic)).all());

            new RouteOutageScenario(fixture, instance, "topic:twice", "too few in-sync replicas")
                    .afterUse()
                    .run(() -> second.close(), () -> second = startSecond());
        }
    }

    @Test
    void aCommandThatKafkaReplicatesSecondsLateCountsAsLaterThanOneThatWasAcknowledgedMeanwhile() {
        try (EngineFixture fixture = new EngineFixture(kafka, Map.of(), "r")) {
            Instance instance = fixture.start();
            RecordingClient client = fixture.client;
            client.awaitArrival(client.sendToEach("r", NOW));
            String schedules = fixture.names.schedules();
            second = startSecond();
            TestKafka.get(kafka.admin()
                    .alterPartitionReassignments(Map.of(
                            new TopicPartition(schedules, 0), Optional.of(new NewPartitionReassignment(List.of(1, 2)))))
                    .all());
            soon().until(() -> kafka.partitions(schedules).get(0).isr().size() == 2);
            kafka.alterTopic(schedules, "min.insync.replicas", "2");
            second.close();
            soon().until(() -> kafka.partitions(schedules).get(0).isr().size() == 1);

            Request afterCancel = sendUnreplicated(fixture, "cancelled too soon", NOW);
            Request replacement = sendUnreplicated(fixture, "replaced", NOW);
            sendUnreplicated(fixture, "cancelled", CANCEL);
            client.send("r", "cancelled too soon", CANCEL, 1);
            client.send("r", "replaced", fixture.in(HOUR), 1);
            client.send("r", "cancelled", fixture.in(HOUR), 1);
            client.awaitArrival(List.of(client.send("r", "three seconds", new RequestKind.After(3_000), 1)));
            instance.awaitPending(2);
            assertThat(List.of(afterCancel, replacement)).noneMatch(client::hasArrived);
            second = startSecond();

            client.awaitArrival(List.of(afterCancel, replacement));
            instance.awaitPending(0);
        }
    }

    /** Returns once the leader of partition 0 has appended it, and that millisecond is over. */
    private Request sendUnreplicated(EngineFixture fixture, String id, RequestKind kind) {
        Request request = fixture.client.history.sent("r", id, kind, System.currentTimeMillis());
        Map<String, Object> config = new HashMap<>(kafka.clientSettings());
        config.put("acks", "1");
        try (Producer<byte[], byte[]> producer =
                new KafkaProducer<>(config, new ByteArraySerializer(), new ByteArraySerializer())) {
            long appendedAtMs = TestKafka.get(producer.send(request.toRecord(fixture.names.schedules(), 0)))
                    .timestamp();
            soon().until(() -> System.currentTimeMillis() > appendedAtMs);
        }
        return request;
    }

    private EmbeddedBroker startFirst() {
        Map<String, String> config = new HashMap<>(cluster);
        config.put("listeners", "CLIENT://127.0.0.1:" + port + ",CONTROLLER://127.0.0.1:" + controllerPort);
        return EmbeddedBroker.start(folder, port, config);
    }

    private EmbeddedBroker startSecond() {
        Map<String, String> config = new HashMap<>(cluster);
        config.putAll(
                Map.of("node.id", "2", "process.roles", "broker", "listeners", "CLIENT://127.0.0.1:" + secondPort));
        return EmbeddedBroker.start(secondFolder, secondPort, config);
    }
}
