package dev.tarry.delay;

import static dev.tarry.fixtures.TestKafka.bytes;
import static dev.tarry.fixtures.TestKafka.get;
import static dev.tarry.fixtures.TestKafka.header;
import static dev.tarry.fixtures.TestKafka.text;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.config.DelayPair;
import dev.tarry.fixtures.CapturedLog;
import dev.tarry.fixtures.KafkaProxy;
import dev.tarry.fixtures.ProxyRule;
import dev.tarry.fixtures.TestKafka;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.NewPartitions;
import org.apache.kafka.clients.admin.RecordsToDelete;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.clients.producer.internals.BuiltInPartitioner;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.header.Header;
import org.apache.kafka.common.protocol.ApiKeys;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class DelayTopicsIT {
    private static final long HOUR_MS = 3_600_000;

    private final PairFixture pair = new PairFixture();
    private final TestKafka kafka = pair.kafka;

    @AfterEach
    void stop() {
        pair.close();
    }

    @Test
    void aCommittedRecordArrivesUnchangedOnItsPartitionAndNeverEarly() {
        pair.create(3, 3).start("700ms");
        Map<String, Object> config = kafka.clientSettings();
        config.put("transactional.id", pair.source);
        try (var producer = new KafkaProducer<>(config, new ByteArraySerializer(), new ByteArraySerializer())) {
            producer.initTransactions();
            producer.beginTransaction();
            get(producer.send(TestKafka.record(pair.source, 2, "aborted", "x")));
            producer.abortTransaction();
        }
        long writtenMs = kafka.send(TestKafka.record(
                        pair.source, 2, "k", null, "a", "1", "tarry-due-at", "5", "a", null, "tarry-id", "x"))
                .timestamp();

        ConsumerRecord<byte[], byte[]> copy = kafka.read(pair.target, 1).get(0);

        assertThat(System.currentTimeMillis()).isGreaterThanOrEqualTo(copy.timestamp());
        assertThat(copy.timestamp()).isGreaterThanOrEqualTo(writtenMs + 700);
        assertThat(List.of(copy.partition(), text(copy.key()))).containsExactly(2, "k");
        assertThat(copy.value()).isNull();
        assertThat(copy.headers())
                .extracting((Header header) -> header.key() + "=" + text(header.value()))
                .containsExactly("a=1", "a=null", "tarry-id=x", "tarry-due-at=" + (writtenMs + 700));
    }

    @Test
    void aNewPairStartsWithWhatIsNotYetDueAndAChangedDelayAppliesToWhatWaits() {
        pair.create(2, 2);
        long nowMs = System.currentTimeMillis();
        pair.write(0, nowMs - 2 * HOUR_MS, "due before");
        pair.write(1, nowMs - 2 * HOUR_MS, "also due before");
        pair.write(0, nowMs - HOUR_MS / 2, "waiting");
        pair.write(0, nowMs - 3 * HOUR_MS, "behind it");
        DelayTopics first = pair.start("1h");
        pair.awaitStored(0, stored -> true);
        assertThat(first.status(any -> true))
                .containsExactly(new PairStatus(new DelayPair(pair.source, pair.target, HOUR_MS), 2L, 0, null));
        await().until(() -> pair.meters.get("tarry.delay.backlog").gauge().value() == 2);
        pair.close();
        assertThat(pair.allValues()).isEmpty();

        pair.start("10m");

        pair.awaitValues(2);
        assertThat(pair.allValues()).containsExactly("waiting", "behind it");
    }

    @Test
    void aRecordThatIsStampedInSecondsOrLongAgoIsCountedAndLogged() {
        try (CapturedLog log = new CapturedLog("dev.tarry.delay")) {
            pair.create(1, 1).start("200ms");
            pair.awaitStored(0, stored -> true);
            long nowMs = System.currentTimeMillis();
            pair.write(0, nowMs / 1000, "seconds");
            pair.write(0, nowMs - HOUR_MS, "long ago");
            pair.write(0, nowMs + HOUR_MS, "ahead");

            assertThat(pair.awaitValues(3)).containsExactly("seconds", "long ago", "ahead");
            await().until(() -> pair.meters.get("tarry.delay.records").counter().count() == 3);
            assertThat(pair.meters.get("tarry.delay.old.timestamps").counter().count())
                    .isEqualTo(2);
            assertThat(log.lines())
                    .filteredOn(line -> line.contains("LogAppendTime"))
                    .singleElement()
                    .asString()
                    .contains("WARN", pair.source + "-0@0", "looks like seconds");
        }
    }

    @Test
    void aTimestampInTheFutureCountsFromWhenItWasFirstSeenEvenAcrossARestart() {
        pair.create(1, 1).start("1h");
        pair.awaitStored(0, stored -> true);
        long beforeMs = System.currentTimeMillis();
        pair.write(0, beforeMs + HOUR_MS / 2, "bad clock");
        long seenAtMs = pair.awaitStored(0, stored -> !stored.samples().isEmpty())
                .samples()
                .get(0)
                .seenAtMs();
        pair.close();

        pair.start("1s");

        assertThat(seenAtMs).isGreaterThanOrEqualTo(beforeMs);
        assertThat(header(kafka.read(pair.target, 1).get(0), "tarry-due-at"))
                .isEqualTo(Long.toString(seenAtMs + 1_000));
    }

    @Test
    void withOtherPartitionCountsTheKeyChoosesAndAnAddedPartitionIsReadFromItsBeginning() {
        pair.create(1, 5).start("100ms");
        pair.awaitStored(0, stored -> true);
        get(kafka.admin()
                .createPartitions(Map.of(pair.source, NewPartitions.increaseTo(2)))
                .all());
        try (var producer =
                new KafkaProducer<>(kafka.clientSettings(), new ByteArraySerializer(), new ByteArraySerializer())) {
            IntStream.range(0, 20)
                    .forEach(i -> producer.send(new ProducerRecord<>(
                            pair.source, 1, System.currentTimeMillis() - HOUR_MS, bytes("k" + i), bytes("v"))));
        }

        assertThat(kafka.read(pair.target, 20))
                .hasSize(20)
                .allMatch(copy -> copy.partition() == BuiltInPartitioner.partitionForKey(copy.key(), 5));
    }

    @Test
    void aPairThatIsBrokenSaysWhyHoldsUpNoOtherAndLosesNothing() {
        String missing = pair.source + "-missing";
        String small = pair.source + "-small";
        kafka.createTopic(small, 1, Map.of("max.message.bytes", "2000"));
        String pairs = Stream.of(missing, small, pair.target)
                .map(target -> pair.source + ":" + target + ":50ms")
                .collect(Collectors.joining(","));
        DelayTopics delays = pair.create(1, 1).start("", Map.of("delay.topics", pairs));
        kafka.send(pair.source, "k", "x".repeat(5_000));

        pair.awaitValues(1);
        await().atMost(TestKafka.WAIT)
                .untilAsserted(() -> assertThat(delays.status(any -> true))
                        .satisfiesExactly(
                                status -> assertThat(status.reason()).contains(missing + " does not exist"),
                                status -> assertThat(status.reason())
                                        .contains("raise max.message.bytes of the topic " + small),
                                status -> assertThat(status.reason()).isNull()));

        kafka.createTopic(missing, 1, Map.of());
        kafka.alterTopic(small, "max.message.bytes", "20000");
        assertThat(kafka.read(missing, 1)).hasSize(1);
        assertThat(kafka.read(small, 1)).hasSize(1);
        await().untilAsserted(() -> assertThat(delays.status(any -> true)).allMatch(status -> status.reason() == null));
    }

    @Test
    void recordsThatRetentionRemovedAreCountedAndARecreatedSourceIsReadFromItsBeginning() {
        pair.create(1, 1).start("1h");
        pair.awaitStored(0, stored -> true);
        pair.close();
        IntStream.range(0, 3).forEach(i -> kafka.send(pair.source, "k", "old" + i));
        get(kafka.admin()
                .deleteRecords(Map.of(new TopicPartition(pair.source, 0), RecordsToDelete.beforeOffset(2)))
                .all());

        pair.start("50ms");
        assertThat(pair.awaitValues(1)).containsExactly("old2");
        assertThat(pair.meters.get("tarry.delay.lost.records").counter().count())
                .isEqualTo(2);

        kafka.deleteTopic(pair.source);
        await().until(() -> !kafka.exists(pair.source));
        kafka.createTopic(pair.source, 1, Map.of());
        pair.write(0, System.currentTimeMillis() - HOUR_MS, "new");
        assertThat(pair.awaitValues(2)).containsExactly("old2", "new");
    }

    @ParameterizedTest
    @EnumSource(names = {"PRODUCE", "TXN_OFFSET_COMMIT", "END_TXN"})
    void aRequestOfAnEvictedOwnerThatArrivesLateDoublesAndLosesNothing(ApiKeys late) {
        pair.create(2, 2);
        try (KafkaProxy proxy = new KafkaProxy(kafka.bootstrapServers())) {
            pair.start(
                    "50ms",
                    Map.of(
                            "kafka.bootstrap.servers", proxy.bootstrapServers(),
                            "kafka.consumer.session.timeout.ms", "1500",
                            "kafka.consumer.heartbeat.interval.ms", "200"));
            pair.write(1, System.currentTimeMillis(), "first");
            pair.awaitValues(1);
            try (ProxyRule held = proxy.hold(late);
                    ProxyRule heartbeats = proxy.hold(ApiKeys.HEARTBEAT)) {
                pair.write(1, System.currentTimeMillis(), "second");
                held.awaitHit();
                heartbeats.awaitHit();
                pair.start("50ms");
                pair.write(1, System.currentTimeMillis(), "third");
                pair.awaitValues(3);
            }
            await().atMost(TestKafka.WAIT)
                    .until(() -> pair.partitionsOfEachMember().equals(List.of(1, 1)));
            pair.write(1, System.currentTimeMillis(), "fourth");
            pair.awaitValues(4);
            pair.close();
        }

        assertThat(pair.allValues()).containsExactly("first", "second", "third", "fourth");
    }
}
