package dev.tarry.adapter;

import static dev.tarry.fixtures.TestKafka.bytes;
import static dev.tarry.fixtures.TestKafka.get;
import static dev.tarry.fixtures.TestKafka.header;
import static dev.tarry.fixtures.TestKafka.text;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.topics.setup.Installation;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.apache.kafka.clients.admin.NewPartitions;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.admin.RecordsToDelete;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** What the adapters write to the input topic, with no engine to read it. */
@Timeout(60)
class AdaptersIT {
    private static final Duration SOON = Duration.ofHours(1);

    private final TestKafka kafka = TestKafka.shared();
    private final String topic = TestKafka.uniqueName();
    private final MeterRegistry meters = new SimpleMeterRegistry();
    private final List<Adapters> started = new ArrayList<>();
    private Settings settings = kafka.settings(Map.of("input.etf1.topics", topic, "partitions", "1"));
    private Installation installation;
    private int partitions = 3;
    private long writtenAtMs = System.currentTimeMillis() - 3_600_000;

    @BeforeEach
    void createTopics() {
        kafka.createTopic(topic, partitions, Map.of());
        installation = Installation.prepare(settings);
    }

    @AfterEach
    void stop() {
        started.forEach(Adapters::close);
        started.clear();
    }

    @Test
    void takingOverTranslatesOnlyWhatIsStillPendingHoweverFarAwayItsTombstoneLies() {
        write(0, "delivered", "v", Duration.ofHours(-1));
        write(0, "delivered-elsewhere", "v", Duration.ofHours(-1));
        write(1, "moved", "old", Duration.ofHours(-1));
        write(1, "again", "old", Duration.ofHours(-1));
        write(2, "again", null, SOON);
        write(1, "again", "new", SOON);
        write(2, "overdue", "v", Duration.ofHours(-23));
        write(2, "stale", "v", Duration.ofHours(-25));
        for (int i = 0; i < 20_000; i++) {
            write(i % 3, "done-" + i / 2, i % 2 == 0 ? "v" : null, Duration.ofDays(-9));
        }
        write(0, "delivered", null, SOON);
        write(1, "delivered-elsewhere", null, SOON);
        write(0, "moved", "new", SOON);
        start();
        awaitTranslated();

        assertThat(commands())
                .containsExactly(
                        "again=null",
                        "again=new",
                        "overdue=null",
                        "overdue=v",
                        "stale=null",
                        "moved=null",
                        "moved=new");
        assertThat(kafka.readAll(installation.names().deadLetters()))
                .map(letter -> header(letter, "scheduler-key") + " " + header(letter, "tarry-error"))
                .containsExactly("stale expired");
        await().untilAsserted(
                        () -> assertThat(settings.get(SettingKeys.DATA_DIR).resolve("takeover"))
                                .doesNotExist());
    }

    @Test
    void aTakeoverThatIsInterruptedGoesOnAndTranslatesEachRecordOnce() {
        settings = settings.with("kafka.max.poll.records", "10");
        IntStream.range(0, 1000).forEach(i -> write(i % 3, "k" + i, "v", Duration.ofHours(-1)));
        IntStream.range(0, 500).forEach(i -> write(0, "k" + 2 * i, null, SOON));
        start();
        await().pollInterval(Duration.ofMillis(2))
                .until(() -> meters.counter("tarry.adapter.records").count() > 0);
        stop();
        assertThat(committed().values()).anyMatch(offset -> offset.metadata().startsWith("takeover-1 "));

        settings = settings.with("kafka.max.poll.records", "1000");
        start();
        awaitTranslated();
        assertThat(commands().stream().filter(command -> command.endsWith("=v")))
                .containsExactlyElementsOf(IntStream.range(0, 500)
                        .mapToObj(i -> "k" + (2 * i + 1) + "=v")
                        .toList());
    }

    @Test
    void recordsThatLayUnreadAreTranslatedInOrderOfTimeAcrossOldAndNewPartitions() {
        start();
        awaitTranslated();
        stop();
        get(kafka.admin()
                .createPartitions(Map.of(topic, NewPartitions.increaseTo(++partitions)))
                .all());
        List<String> expected = new ArrayList<>();
        try (var producer =
                new KafkaProducer<>(transactional(), new ByteArraySerializer(), new ByteArraySerializer())) {
            producer.initTransactions();
            producer.beginTransaction();
            for (int i = 0; i < 400; i++) {
                producer.send(record(i % 4, "k" + i, "v", Duration.ofDays(-2)));
                producer.send(record((i + 1 + i % 3) % 4, "k" + i, null, SOON));
                expected.addAll(List.of("k" + i + "=null", "k" + i + "=v", "k" + i + "=null"));
            }
            producer.commitTransaction();
            producer.beginTransaction();
            producer.send(record(0, "aborted", "v", SOON));
            producer.flush();
            producer.abortTransaction();
        }
        settings = settings.with("kafka.max.poll.records", "70");
        start();
        awaitTranslated();
        assertThat(commands()).isEqualTo(expected);
    }

    @Test
    void aSecondProcessTakesOverWithNothingLostOrDoubled() {
        start();
        awaitTranslated();
        settings = settings.with("data.dir", Scratch.folder("second").toString());
        start();
        IntStream.range(0, 3000).forEach(i -> write(i % 3, "k" + i, "v", SOON));
        started.remove(0).close();
        IntStream.range(3000, 4000).forEach(i -> write(i % 3, "k" + i, "v", SOON));
        awaitTranslated();
        assertThat(commands().stream().filter(command -> command.endsWith("=v")))
                .hasSize(4000)
                .doesNotHaveDuplicates();
    }

    @Test
    void recordsThatRetentionRemovedUnreadAreCounted() {
        start();
        awaitTranslated();
        stop();
        IntStream.range(0, 3).forEach(i -> write(0, "k" + i, "v", SOON));
        kafka.producer().flush();
        get(kafka.admin()
                .deleteRecords(Map.of(new TopicPartition(topic, 0), RecordsToDelete.beforeOffset(2)))
                .all());
        start();
        awaitTranslated();
        assertThat(commands()).containsExactly("k2=null", "k2=v");
        assertThat(meters.counter("tarry.adapter.lost.records").count()).isEqualTo(2);
    }

    @Test
    void aWriteThatFailsIsTriedAgainAndLeavesNothingHalfDone() {
        String input = installation.names().schedules();
        start();
        awaitTranslated();
        kafka.alterTopic(input, "max.message.bytes", "1000");
        write(0, "small", "v", SOON);
        write(0, "large", "v".repeat(2000), SOON);
        await().atMost(TestKafka.WAIT)
                .until(() -> meters.counter("tarry.adapter.failures").count() > 0);
        kafka.alterTopic(input, "max.message.bytes", "100000");
        awaitTranslated();
        assertThat(commands()).containsExactly("small=null", "small=v", "large=null", "large=" + "v".repeat(2000));
    }

    private void start() {
        kafka.producer().flush();
        started.add(Adapters.start(settings, installation, meters));
    }

    private void write(int partition, String key, String value, Duration dueIn) {
        kafka.producer().send(record(partition, key, value, dueIn));
    }

    /** Each record is a millisecond later than the one before. */
    private ProducerRecord<byte[], byte[]> record(int partition, String key, String value, Duration dueIn) {
        var record = new ProducerRecord<>(topic, partition, writtenAtMs++, bytes(key), bytes(value));
        record.headers()
                .add("scheduler-epoch", bytes("" + Instant.now().plus(dueIn).getEpochSecond()))
                .add("scheduler-target-topic", bytes("out"));
        return record;
    }

    private Map<String, Object> transactional() {
        Map<String, Object> config = kafka.clientSettings();
        config.put("transactional.id", topic);
        return config;
    }

    /** The engine waits for the same thing: the group's offsets at the very end of each partition. */
    private void awaitTranslated() {
        kafka.producer().flush();
        Map<TopicPartition, OffsetSpec> latest = new HashMap<>();
        IntStream.range(0, partitions).forEach(p -> latest.put(new TopicPartition(topic, p), OffsetSpec.latest()));
        await().atMost(TestKafka.WAIT).untilAsserted(() -> {
            Map<TopicPartition, Long> behind = new HashMap<>();
            get(kafka.admin().listOffsets(latest).all()).forEach((p, end) -> behind.put(p, end.offset()));
            committed().forEach((p, offset) -> behind.remove(p, offset.offset()));
            assertThat(behind).isEmpty();
        });
        // The marker on the input topic may land just after the one on the offsets.
        await().pollDelay(Duration.ZERO)
                .until(() -> get(kafka.admin()
                                .describeTransactions(List.of(group()))
                                .description(group()))
                        .topicPartitions()
                        .isEmpty());
    }

    private Map<TopicPartition, OffsetAndMetadata> committed() {
        return get(kafka.admin().listConsumerGroupOffsets(group()).partitionsToOffsetAndMetadata());
    }

    private String group() {
        return settings.get(SettingKeys.NAME) + "-adapters";
    }

    /** As {@code key=value}; a cancel's value is null. */
    private List<String> commands() {
        return kafka.readAll(installation.names().schedules()).stream()
                .map(record -> text(record.key()).replace("etf1:", "") + "=" + text(record.value()))
                .toList();
    }
}
