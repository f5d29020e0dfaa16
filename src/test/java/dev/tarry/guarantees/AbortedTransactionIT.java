package dev.tarry.guarantees;

import static dev.tarry.guarantees.EngineFixture.HOUR;
import static dev.tarry.guarantees.EngineFixture.NOW;
import static dev.tarry.guarantees.EngineFixture.soon;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.KafkaProxy;
import dev.tarry.fixtures.ProxiedRequest;
import dev.tarry.fixtures.ProxyRule;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.guarantees.EngineFixture.Instance;
import java.time.Duration;
import java.util.List;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.message.EndTxnRequestData;
import org.apache.kafka.common.protocol.ApiKeys;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** One stream thread has both partitions, so they share each transaction. Nothing of one that is aborted may count. */
class AbortedTransactionIT {
    private final TestKafka kafka = TestKafka.shared();
    private final KafkaProxy proxy = new KafkaProxy(kafka.bootstrapServers());
    private final EngineFixture fixture = new EngineFixture("r");
    private final RecordingClient client = fixture.client;

    @AfterEach
    void close() {
        fixture.close();
        proxy.close();
    }

    @Test
    void aRestoreThatStartsOverDuringARebalanceLosesNothingOfAnotherPartition() {
        storeLargeSchedules(0, 30);
        kafka.alterTopic(fixture.names.changelog(), "delete.retention.ms", "3000");
        Instance engine;
        try (ProxyRule slowRestore =
                proxy.delay(ApiKeys.FETCH, request -> request.clientId().contains("restore"), Duration.ofMillis(700))) {
            engine = startBehindProxy("kafka.restore.consumer.max.partition.fetch.bytes", "100000");
            client.awaitArrival(List.of(client.send("r", client.idAt(1), NOW)));
            Request aborted;
            // Streams rebalances each time that the restore starts over.
            try (ProxyRule rebalance = proxy.hold(ApiKeys.JOIN_GROUP).awaitHit();
                    ProxyRule aborts = proxy.watchAnswers(ApiKeys.END_TXN, AbortedTransactionIT::isAbort)) {
                aborted = client.send("r", client.idAt(1), NOW);
                client.send("r", client.idAt(1), fixture.in(HOUR));
                aborts.awaitHit();
            }
            // Partition 0 still cannot be restored, and partition 1 gets ahead all the same.
            client.awaitArrival(List.of(client.send("r", client.idAt(1), NOW)));
            assertThat(client.hasArrived(aborted)).as("the aborted delivery").isTrue();
            kafka.alterTopic(fixture.names.changelog(), "delete.retention.ms", "86400000");
        }
        assertThat(engine.count("tarry.transaction.failures")).isPositive();
        soon().until(() -> engine.count("tarry.schedules.accepted"), accepted -> accepted == 4);
        assertGuaranteesHoldFromKafkaAlone(engine);
    }

    private void assertGuaranteesHoldFromKafkaAlone(Instance engine) {
        engine.stop();
        fixture.stepClock(HOUR);
        fixture.start();
        fixture.assertGuaranteesHold();
    }

    private void storeLargeSchedules(int partition, int count) {
        Instance loading = fixture.start();
        for (int i = 0; i < count; i++) {
            ProducerRecord<byte[], byte[]> record = TestKafka.record(
                    fixture.names.schedules(),
                    partition,
                    client.idAt(partition),
                    "x".repeat(100_000),
                    "tarry-route",
                    "far",
                    "tarry-delay",
                    "30d");
            kafka.producer().send(record);
        }
        loading.awaitPending(count);
        loading.stop();
    }

    private Instance startBehindProxy(String key, String value) {
        return fixture.launch(
                "kafka.bootstrap.servers",
                proxy.bootstrapServers(),
                "kafka.num.stream.threads",
                "1",
                "kafka.session.timeout.ms",
                "30000",
                key,
                value);
    }

    private static boolean isAbort(ProxiedRequest request) {
        return request.body() instanceof EndTxnRequestData end && !end.committed();
    }
}
