package dev.tarry.faults;

import static org.apache.kafka.common.protocol.ApiKeys.PRODUCE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.ProxyRule;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.guarantees.RecordingClient;
import dev.tarry.guarantees.Request;
import dev.tarry.guarantees.RequestKind;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.apache.kafka.common.Uuid;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/**
 * A write of a partition's owner reaches Kafka after the owner was evicted and its successor has read where the changelog
 * ends. That transaction must not commit, because the successor will never see it.
 */
class LateWriteIT {
    private static final String ROUTE = "r";

    /** The session ends long before the held write times out, so the test needs no timing of its own. */
    private static final Map<String, String> SETTINGS = Map.of(
            "partitions", "1",
            "kafka.consumer.session.timeout.ms", "3000",
            "kafka.consumer.heartbeat.interval.ms", "200",
            "kafka.producer.linger.ms", "100",
            "kafka.producer.request.timeout.ms", "15000",
            "kafka.producer.delivery.timeout.ms", "20000",
            "kafka.producer.transaction.timeout.ms", "20000");

    private final TestKafka kafka = TestKafka.shared();
    private final Map<String, String> settings = kafka.settingsMap(SETTINGS);
    private final TopicNames names = new TopicNames(settings.get("name"));
    private final Processes processes = new Processes(Scratch.folder("logs"));
    private final List<ProxiedProcess> engines = Stream.of("engine-1", "engine-2")
            .map(name -> processes.proxied("engine", name, ChildProcess.QUICK_JVM, settings))
            .toList();
    private RecordingClient client;
    private ProxiedProcess owner;
    private ProxiedProcess successor;

    @BeforeEach
    void startTwoEngines() {
        engines.forEach(engine -> engine.process().start());
        engines.forEach(engine -> engine.process().awaitReady());
        client = new RecordingClient(kafka, names.name(), 1, List.of(ROUTE));
        Waits.require("both engines to join", () -> Eviction.isGroupStable(kafka, names.name(), 2));
        client.awaitArrival(List.of(client.send(ROUTE, new RequestKind.After(0))));
        int ownerIndex = engines.get(0).activePartitions() == 1 ? 0 : 1;
        owner = engines.get(ownerIndex);
        successor = engines.get(1 - ownerIndex);
    }

    @AfterEach
    void close() {
        try (processes) {
            if (client != null) {
                client.close();
            }
        }
    }

    @Test
    void aScheduleThatTheOldOwnerWasDeliveringIsDeliveredOnce() {
        String topic = names.topicOf(new Route(ROUTE));
        Uuid topicId = idOf(topic);
        try (ProxyRule write = owner.proxy().hold(PRODUCE, request -> request.writesTo(topic, topicId))) {
            Request schedule = client.send(ROUTE, new RequestKind.After(700));
            write.awaitHit();
            try (Eviction eviction = new Eviction(owner)) {
                releaseOnceTheSuccessorRestores(eviction, write);
                assertDeliveredOnce(schedule, 0);
            }
        }
    }

    @Test
    void aScheduleThatTheOldOwnerWasAcceptingIsDeliveredAfterThatOwnerIsKilled() {
        String id = "accepted-late";
        byte[] idBytes = id.getBytes(StandardCharsets.UTF_8);
        try (ProxyRule write = owner.proxy().hold(PRODUCE, request -> request.contains(idBytes))) {
            long dueMs = System.currentTimeMillis() + 3_000;
            Request schedule = client.send(ROUTE, id, new RequestKind.At(dueMs));
            write.awaitHit();
            try (Eviction eviction = new Eviction(owner)) {
                releaseOnceTheSuccessorRestores(eviction, write);
                owner.process().end();
                assertDeliveredOnce(schedule, dueMs);
            }
        }
    }

    private void releaseOnceTheSuccessorRestores(Eviction eviction, ProxyRule write) {
        try (HeldAborts aborts = new HeldAborts(engines);
                RestoreWatch restore = new RestoreWatch(List.of(successor), names.changelog())) {
            Waits.require("the successor to begin restoring", restore::hasBegun);
            eviction.releaseAndAwaitTransactionEnd(write, Duration.ofSeconds(5));
        }
    }

    /** A queue fires in order, so every copy comes before a schedule that is due later. */
    private void assertDeliveredOnce(Request schedule, long dueMs) {
        client.awaitArrival(client.sendLast(dueMs));
        assertThat(client.history.arrivals())
                .filteredOn(arrival -> arrival.serial() == schedule.serial)
                .hasSize(1);
        client.history.judge().assertAllHold();
    }

    private Uuid idOf(String topic) {
        return TestKafka.get(kafka.admin()
                        .describeTopics(List.of(topic))
                        .topicNameValues()
                        .get(topic))
                .topicId();
    }
}
