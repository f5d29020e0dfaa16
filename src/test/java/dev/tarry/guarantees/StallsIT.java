package dev.tarry.guarantees;

import static dev.tarry.guarantees.EngineFixture.NOW;
import static dev.tarry.guarantees.EngineFixture.soon;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.engine.Health;
import dev.tarry.fixtures.CapturedLog;
import dev.tarry.fixtures.KafkaProxy;
import dev.tarry.fixtures.ProxyRule;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.guarantees.EngineFixture.Instance;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.common.protocol.ApiKeys;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** An engine that has something to do and does not do it says so, although no thread has failed. */
@Tag("slow")
class StallsIT {
    private final TestKafka kafka = TestKafka.shared();

    /** The two share one wait, since a stall counts only after fifteen seconds. */
    @Test
    void anEngineThatAppliesNoInputOrFiresNothingIsNotReadyUntilItDoes() {
        try (KafkaProxy readingProxy = new KafkaProxy(kafka.bootstrapServers());
                KafkaProxy firingProxy = new KafkaProxy(kafka.bootstrapServers());
                EngineFixture reading = new EngineFixture("r");
                EngineFixture firing = new EngineFixture("r")) {
            Instance notReading = reading.start("kafka.bootstrap.servers", readingProxy.bootstrapServers());
            Instance notFiring = firing.start("kafka.bootstrap.servers", firingProxy.bootstrapServers());
            reading.client.awaitArrival(reading.client.sendToEach("r", NOW));
            try (ProxyRule input = readingProxy
                            .hold(
                                    ApiKeys.FETCH,
                                    request -> request.clientId().matches(".*StreamThread-\\d+-consumer.*"))
                            .awaitHit();
                    ProxyRule controls = holdControls(firingProxy).awaitHit()) {
                reading.client.sendToEach("r", NOW);
                firing.client.sendToEach("r", new RequestKind.After(1_500));
                assertThat(awaitNotReady(notReading)).contains("none has been applied", reading.names.schedules());
                assertThat(awaitNotReady(notFiring)).contains("none of them has fired", firing.names.controls());
            }
            reading.assertGuaranteesHold();
            firing.assertGuaranteesHold();
            soon().until(() -> notReading.engine().health().ready()
                    && notFiring.engine().health().ready());
        }
    }

    @Test
    void goingOnWithoutTheControlsAfterCatchUpMaxShowsInHealthACounterAndTheLog() {
        try (KafkaProxy proxy = new KafkaProxy(kafka.bootstrapServers());
                EngineFixture fixture = new EngineFixture("r");
                CapturedLog log = new CapturedLog("dev.tarry.controls")) {
            Instance instance = fixture.start("kafka.bootstrap.servers", proxy.bootstrapServers(), "catchup.max", "1s");
            try (ProxyRule held = holdControls(proxy).awaitHit()) {
                List<Request> due = fixture.client.sendToEach("r", new RequestKind.After(1_500));
                fixture.client.awaitArrival(due);
                soon().untilAsserted(() -> {
                    assertThat(instance.engine().health().detail()).contains("that it read last");
                    assertThat(log.lines()).anyMatch(line -> line.startsWith("WARN Firing goes on"));
                    assertThat(instance.count("tarry.controls.read.failures")).isPositive();
                });
            }
            soon().until(() -> instance.engine().health().detail().equals("running"));
        }
    }

    @Test
    void anAbortedTransactionIsNoUnappliedInputWhileAnotherEngineIsStalled() {
        try (KafkaProxy proxy = new KafkaProxy(kafka.bootstrapServers());
                EngineFixture fixture = new EngineFixture("r");
                KafkaProducer<byte[], byte[]> user = new KafkaProducer<>(
                        Map.of(
                                "bootstrap.servers", kafka.bootstrapServers(),
                                "transactional.id", TestKafka.uniqueName()),
                        new ByteArraySerializer(),
                        new ByteArraySerializer())) {
            Instance healthy = fixture.start();
            Instance stalled = fixture.start("kafka.bootstrap.servers", proxy.bootstrapServers());
            soon().until(() ->
                    healthy.gauge("tarry.engine.partitions") == 1 && stalled.gauge("tarry.engine.partitions") == 1);
            soon().until(() -> healthy.engine().health().detail().equals("running"));
            int other = healthy.engine().queries().owner(0).isEmpty() ? 1 : 0;
            user.initTransactions();
            try (ProxyRule held = proxy.hold(
                            ApiKeys.FETCH, request -> request.clientId().matches(".*StreamThread-\\d+-consumer.*"))
                    .awaitHit()) {
                fixture.fill(other, 1);
                soon().until(() -> healthy.gauge("tarry.input.lag.seconds") > 1);
                user.beginTransaction();
                TestKafka.get(user.send(TestKafka.record(fixture.names.schedules(), 1 - other, "a", "b")));
                user.abortTransaction();
                soon().atMost(Duration.ofSeconds(45)).until(() -> healthy.gauge("tarry.input.lag.seconds") > 21);
                assertThat(healthy.engine().health().detail()).startsWith("catching up");
            }
        }
    }

    private static ProxyRule holdControls(KafkaProxy proxy) {
        return proxy.hold(ApiKeys.LIST_OFFSETS, request -> request.clientId().endsWith("-controls"));
    }

    private static String awaitNotReady(Instance instance) {
        Health health = soon().atMost(Duration.ofSeconds(45)).until(instance.engine()::health, now -> !now.ready());
        assertThat(health.live()).isTrue();
        return health.detail();
    }
}
