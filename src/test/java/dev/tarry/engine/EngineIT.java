package dev.tarry.engine;

import static dev.tarry.fixtures.TestKafka.header;
import static dev.tarry.fixtures.TestKafka.record;
import static dev.tarry.fixtures.TestKafka.values;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.schedule.Route;
import dev.tarry.topics.StartupException;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.setup.Installation;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import org.apache.kafka.clients.admin.RecordsToDelete;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.junit.jupiter.api.Test;

/** The engine on a real broker, in what only a broker can show. */
class EngineIT {
    private final TestKafka kafka = TestKafka.shared();
    private final Settings settings = kafka.settings();
    private final TopicNames names = new TopicNames(settings.get(SettingKeys.NAME));
    private final String output = names.topicOf(new Route("r"));
    private final MeterRegistry metrics = new SimpleMeterRegistry();

    @Test
    void deliversFromAnyPartitionNeverEarlyAndThenIdlesWithoutTransactions() {
        try (Engine engine = start()) {
            for (int i = 0; i < 20; i++) {
                kafka.send(schedule(i % 2, "id-" + i, "300ms"));
            }
            assertThat(kafka.read(output, 20))
                    .hasSize(20)
                    .allSatisfy(delivery -> assertThat(delivery.timestamp())
                            .isGreaterThanOrEqualTo(Long.parseLong(header(delivery, "tarry-due-at"))));
            kafka.send(schedule(0, "far", "1h"));
            await().until(() -> metrics.get("tarry.schedules.pending").gauge().value() == 1);

            double[] seen = {-1};
            await().during(Duration.ofMillis(1_500)).until(() -> {
                double before = seen[0];
                seen[0] = count("tarry.transactions");
                return seen[0] == before;
            });
            assertThat(count("tarry.commands.forwarded")).isPositive();
            assertThat(count("tarry.deliveries")).isEqualTo(20);
            assertThat(engine.health()).isEqualTo(new Health(true, true, "running"));
        }
    }

    @Test
    void aUsersAbortedOrOpenTransactionHoldsUpNothingElse() {
        Installation.prepare(settings);
        Map<String, Object> config = kafka.clientSettings();
        config.put("transactional.id", UUID.randomUUID().toString());
        try (var user = new KafkaProducer<>(config, new ByteArraySerializer(), new ByteArraySerializer())) {
            user.initTransactions();
            user.beginTransaction();
            user.send(schedule(0, "aborted", "0"));
            user.flush();
            user.abortTransaction();
            user.beginTransaction();
            user.send(schedule(0, "open", "0"));
            user.flush();
            kafka.send(schedule(1, "plain", "0"));
            try (Engine engine = start()) {
                assertThat(values(kafka.read(output, 1))).containsExactly("plain");
                user.commitTransaction();
                assertThat(values(kafka.read(output, 2))).containsExactly("plain", "open");
                assertThat(count("tarry.catchup.timeouts")).isZero();
                assertThat(engine.health().ready()).isTrue();
            }
        }
    }

    @Test
    void whatHasFiredDoesNotFireAgainWhenTheGroupsOffsetsAreLost() {
        try (Engine engine = start()) {
            kafka.send(schedule(0, "a", "200ms"));
            kafka.send(schedule(1, "b", "200ms"));
            kafka.read(output, 2);
            assertThat(engine.health().live()).isTrue();
        }
        deleteGroup();
        try (Engine engine = start()) {
            kafka.send(schedule(0, "c", "200ms"));
            assertThat(values(kafka.read(output, 3))).containsExactlyInAnyOrder("a", "b", "c");
            assertThat(engine.health().live()).isTrue();
        }
    }

    /** As after the partition has moved to a leader whose clock is behind. */
    @Test
    void whatHasFiredDoesNotFireAgainEvenIfAppendTimesWentBack() {
        // Until the engine first starts, this topic keeps the times that the test gives.
        kafka.createTopic(names.schedules(), 2, Map.of());
        long nowMs = System.currentTimeMillis();
        for (String id : List.of("a", "b")) {
            ProducerRecord<byte[], byte[]> plain = schedule(0, id, "0");
            nowMs -= 5_000;
            kafka.send(new ProducerRecord<>(plain.topic(), 0, nowMs, plain.key(), plain.value(), plain.headers()));
        }
        try (Engine engine = start()) {
            kafka.read(output, 2);
            kafka.send(schedule(1, "c", "200ms"));
            kafka.read(output, 3);
            assertThat(engine.health().live()).isTrue();
        }
        deleteGroup();
        try (Engine engine = start()) {
            kafka.send(schedule(0, "d", "200ms"));
            assertThat(values(kafka.read(output, 4))).containsExactlyInAnyOrder("a", "b", "c", "d");
            assertThat(engine.health().live()).isTrue();
        }
    }

    @Test
    void aRecordThatIsProbablyAMistakeIsDeliveredAndCounted() {
        try (Engine engine = start()) {
            kafka.send(schedule(0, "a", "30.0"));
            kafka.read(output, 1);
            await().until(() -> count("tarry.input.warnings") == 1);
            assertThat(engine.health().live()).isTrue();
        }
    }

    @Test
    void inputThatRetentionRemovedUnreadIsCounted() {
        Installation.prepare(settings);
        for (String id : List.of("a", "b", "c", "d")) {
            kafka.send(schedule(0, id, "0"));
        }
        TestKafka.get(kafka.admin()
                .deleteRecords(Map.of(new TopicPartition(names.schedules(), 0), RecordsToDelete.beforeOffset(3)))
                .all());
        try (Engine engine = start()) {
            assertThat(values(kafka.read(output, 1))).containsExactly("d");
            assertThat(count("tarry.input.lost.records")).isEqualTo(3);
            assertThat(engine.health().ready()).isTrue();
        }
    }

    @Test
    void anInternalCommandFromALaterReleaseStopsTheEngineAndSaysWhy() {
        try (Engine engine = start()) {
            kafka.send(new ProducerRecord<>(names.internal(), 0, null, new byte[] {4, 0}));
            assertThat(TestKafka.get(engine.failure())).hasMessageContaining("format version 4, from a later release");
            assertThat(engine.health().live()).isFalse();
        }
    }

    @Test
    void aSecondEngineInTheSameFolderIsRefusedInOneLine() {
        try (Engine engine = start()) {
            assertThatThrownBy(() -> Engine.start(settings, new SimpleMeterRegistry()))
                    .isInstanceOf(StartupException.class)
                    .hasMessageContaining("is in use by another engine");
            kafka.send(schedule(0, "a", "0"));
            assertThat(values(kafka.read(output, 1))).containsExactly("a");
            assertThat(engine.health().live()).isTrue();
        }
    }

    private void deleteGroup() {
        await().ignoreExceptions()
                .until(() -> TestKafka.get(kafka.admin()
                                .deleteConsumerGroups(List.of(names.name()))
                                .all())
                        == null);
    }

    private Engine start() {
        Engine engine = Engine.start(settings, metrics);
        assertThat(engine.awaitReady(TestKafka.WAIT))
                .as(() -> engine.health().detail())
                .isTrue();
        return engine;
    }

    private ProducerRecord<byte[], byte[]> schedule(int partition, String id, String delay) {
        return record(names.schedules(), partition, id, id, "tarry-route", "r", "tarry-delay", delay);
    }

    private double count(String counter) {
        return metrics.get(counter).counter().count();
    }
}
