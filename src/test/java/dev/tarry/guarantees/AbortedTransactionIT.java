package dev.tarry.guarantees;

import static dev.tarry.guarantees.EngineFixture.HOUR;
import static dev.tarry.guarantees.EngineFixture.NOW;
import static dev.tarry.guarantees.EngineFixture.soon;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.KafkaProxy;
import dev.tarry.fixtures.ProxiedRequest;
import dev.tarry.fixtures.ProxyRule;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.guarantees.EngineFixture.Instance;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.errors.TimeoutException;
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

    /** Streams takes a timeout for corruption of that task alone, and commits the others. */
    @Test
    void whatATaskWroteBeforeItTimedOutIsNotCommittedByAnother() {
        Instance engine = fixture.start("kafka.num.stream.threads", "1");
        client.awaitArrival(client.sendToEach("r", NOW));
        AtomicBoolean refused = new AtomicBoolean();
        AtomicBoolean timedOut = new AtomicBoolean();
        fixture.clock.whenAStreamThreadLooks(() -> {
            if (SteppedClock.isAskedBy("deadLetter") && refused.compareAndSet(false, true)) {
                // So that this task's punctuation, which is due each millisecond, comes before any commit.
                LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(5));
            } else if (refused.get() && SteppedClock.isAskedBy("punctuate") && timedOut.compareAndSet(false, true)) {
                throw new TimeoutException("planted by the test");
            }
        });
        Request bad = client.history.sent("r", client.idAt(0), NOW, System.currentTimeMillis());
        ProducerRecord<byte[], byte[]> record = bad.toRecord(fixture.names.schedules(), 0);
        record.headers().add("tarry-no-such-header", null);
        kafka.send(record);
        soon().untilTrue(timedOut);
        client.awaitArrival(client.sendToEach("r", NOW));
        assertThat(kafka.readAll(fixture.names.deadLetters())).hasSize(1);
        soon().until(() -> engine.count("tarry.dead.letters"), letters -> letters == 1);
    }

    @Test
    void aRevocationWhoseCommitFailsLosesNothingOfTheTaskThatStays() {
        Instance engine = startReadyBehindProxy();
        Instance joining;
        try (ProxyRule rebalance = proxy.hold(ApiKeys.JOIN_GROUP)) {
            joining = fixture.launch("kafka.num.stream.threads", "1");
            writeDuring(rebalance);
            failTheCommitAfter(rebalance, engine);
        }
        assertEachCountsOnce(engine, joining);
    }

    @Test
    void partitionsThatAreLostTakeTheirOpenTransactionWithThem() {
        Instance engine = startReadyBehindProxy("kafka.session.timeout.ms", "2500");
        Instance joining;
        try (ProxyRule rebalance = proxy.hold(ApiKeys.JOIN_GROUP)) {
            joining = fixture.launch("kafka.num.stream.threads", "1");
            writeDuring(rebalance);
            soon().until(() -> joining.gauge("tarry.engine.partitions") == 2);
        }
        assertEachCountsOnce(engine, joining);
    }

    @Test
    void anEngineThatStopsWhileItsCommitFailsKeepsNothingOfItOnDisk() {
        Instance engine = startReadyBehindProxy();
        List<Request> uncommitted;
        soon().until(() -> engine.count("tarry.deliveries") == 2);
        try (ProxyRule offsets = proxy.hold(ApiKeys.TXN_OFFSET_COMMIT)) {
            uncommitted = client.sendToEach("r", fixture.in(HOUR));
            offsets.awaitHit();
            engine.stop();
        }
        assertThat(engine.count("tarry.schedules.accepted")).isEqualTo(2);
        Instance again = fixture.restart(engine);
        // A schedule that had stayed on disk would be skipped as applied, or be replaced by itself.
        soon().until(() -> again.count("tarry.schedules.accepted"), accepted -> accepted == uncommitted.size());
        assertThat(again.count("tarry.schedules.replaced")).isZero();
        assertGuaranteesHoldFromKafkaAlone(again);
    }

    /** Leaves two deliveries and two schedules in a transaction that Streams will not commit while it rebalances. */
    private void writeDuring(ProxyRule rebalance) {
        rebalance.awaitHit();
        for (int partition = 0; partition < 2; partition++) {
            client.send("r", client.idAt(partition), NOW);
            String id = client.idAt(partition);
            byte[] key = (id + "\0r").getBytes(UTF_8);
            try (ProxyRule written = proxy.watchAnswers(ApiKeys.PRODUCE, write -> write.contains(key))) {
                client.send("r", id, fixture.in(HOUR));
                written.awaitHit();
            }
        }
    }

    private void failTheCommitAfter(ProxyRule rebalance, Instance engine) {
        try (ProxyRule commit = proxy.hold(ApiKeys.TXN_OFFSET_COMMIT)) {
            rebalance.release();
            soon().until(() -> engine.count("tarry.transaction.failures") > 0);
        }
    }

    private void assertEachCountsOnce(Instance engine, Instance other) {
        client.awaitArrival(client.sendToEach("r", NOW));
        String accepted = "tarry.schedules.accepted";
        soon().until(() -> engine.count(accepted) + other.count(accepted), count -> count == 8);
        fixture.stepClock(HOUR);
        fixture.assertGuaranteesHold();
    }

    private Instance startReadyBehindProxy(String... keysAndValues) {
        fixture.settings.put("kafka.producer.max.block.ms", "2000");
        Instance engine = startBehindProxy(keysAndValues);
        client.awaitArrival(client.sendToEach("r", NOW));
        return engine;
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

    private Instance startBehindProxy(String... keysAndValues) {
        List<String> settings = new ArrayList<>(List.of("kafka.bootstrap.servers", proxy.bootstrapServers()));
        settings.addAll(List.of("kafka.num.stream.threads", "1", "kafka.session.timeout.ms", "30000"));
        settings.addAll(List.of(keysAndValues));
        return fixture.launch(settings.toArray(String[]::new));
    }

    private static boolean isAbort(ProxiedRequest request) {
        return request.body() instanceof EndTxnRequestData end && !end.committed();
    }
}
