package dev.tarry.guarantees;

import static dev.tarry.guarantees.EngineFixture.HOUR;
import static dev.tarry.guarantees.EngineFixture.soon;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.format.BinaryCodec;
import dev.tarry.format.BinaryReader;
import dev.tarry.guarantees.EngineFixture.Instance;
import dev.tarry.topics.StartupException;
import dev.tarry.topics.TopicNames;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.admin.RecordsToDelete;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * "Moving to another cluster" in docs/operating.md. The copies are made under another name on the same broker, where they
 * have other topic ids, no group and no transactional ids, just as on another cluster.
 */
@Tag("slow")
class MirroredTopicsIT {
    private static final TestKafka KAFKA = TestKafka.shared();
    private static final byte[] SAVED_OFFSETS_KEY = {0, 0, 3};
    private static final Pattern APPLIED = Pattern.compile("(\\S+)-(\\d+) offset \\d+ at \\S+ \\((\\d+)\\)");

    private static TopicNames original;

    /** Two schedules have fired, one of them forwarded. One is pending, and one has not been read. */
    @BeforeAll
    static void runTheOriginal() {
        try (EngineFixture fixture = new EngineFixture()) {
            original = fixture.names;
            Instance engine = fixture.start();
            schedule(0, fixture.client.idAt(0), "fired", "0");
            schedule(1, fixture.client.idAt(0), "forwarded and fired", "0");
            KAFKA.read(fixture.topicOf("r"), 2);
            schedule(0, fixture.client.idAt(0), "pending", "1h");
            engine.awaitPending(1);
            // The saved offsets trail the commands a little.
            soon().until(() -> savedInputOffsets().equals(Map.of(0, 1L, 1, 0L)));
            engine.stop();
            schedule(0, fixture.client.idAt(0), "unread", "0");
        }
    }

    @ParameterizedTest
    @CsvSource({
        "CreateTime,    false, 0.2",
        "CreateTime,    true,  0.2",
        "CreateTime,    false, 0.1",
        "LogAppendTime, false, 0.2",
        "LogAppendTime, true,  0.2",
        "LogAppendTime, false, 0.1",
        "LogAppendTime, true,  0.1"
    })
    void anEngineRefusesACopyOfTheChangelogAndTheInput(String timestamps, boolean inTransactions, String release) {
        Mirror mirror = new Mirror(timestamps, inTransactions, release);
        mirror.copy(original.changelog(), original.schedules());
        try (EngineFixture copy = mirror.fixture()) {
            assertThatThrownBy(copy::start)
                    .isInstanceOf(StartupException.class)
                    .hasMessageContainingAll(
                            "mirror",
                            "kafka-delete-records.sh",
                            copy.names.schedules() + "-0 offset 1 at",
                            copy.names.schedules() + "-1 offset 0 at");
            assertThat(KAFKA.exists(copy.topicOf("r"))).isFalse();
            assertThat(KAFKA.readAll(copy.names.internal())).isEmpty();
        }
    }

    @Test
    void aCopiedInternalTopicIsRefusedEvenWithoutTheInputAndCheckSaysSoToo() {
        Mirror mirror = new Mirror("CreateTime", false, "0.2");
        mirror.copy(original.changelog(), original.internal());
        try (EngineFixture copy = mirror.fixture()) {
            assertThatThrownBy(copy::start).hasMessageContaining(copy.names.internal() + "-0 offset");
            ChildProcess check = ChildProcess.tarry(copy.settings, "check");
            assertThat(check.awaitExit()).isEqualTo(1);
            assertThat(check.output()).containsPattern("problem +topics .*mirror");
        }
    }

    @Test
    void withTheAppliedCommandsRemovedWhatWasPendingOrUnreadFiresOnceAndNothingElse() {
        Mirror mirror = new Mirror("CreateTime", false, "0.2");
        mirror.copy(original.changelog(), original.schedules(), original.internal());
        try (EngineFixture copy = mirror.fixture()) {
            assertThatThrownBy(copy::start).satisfies(refusal -> removeApplied(refusal.getMessage()));

            Instance engine = copy.start();
            KAFKA.read(copy.topicOf("r"), 1);
            copy.stepClock(HOUR);
            copy.restart(engine).awaitPending(0);
            KAFKA.read(copy.topicOf("r"), 2);
            assertThat(TestKafka.values(KAFKA.readAll(copy.topicOf("r")))).containsExactly("unread", "pending");
        }
    }

    /** A byte-for-byte copy is, to an engine, the same as the topics that release 0.1 left. */
    @Test
    void savedOffsetsOfTheFirstReleaseAreNoReasonToRefuseAtAnyStart() {
        Mirror mirror = new Mirror("CreateTime", true, "0.1");
        mirror.copy(original.changelog(), original.schedules(), original.internal());
        try (EngineFixture upgraded = mirror.fixture()) {
            Instance engine = upgraded.start();
            KAFKA.read(upgraded.topicOf("r"), 1);
            upgraded.restart(engine).awaitPending(1);
            assertThat(TestKafka.values(KAFKA.readAll(upgraded.topicOf("r")))).containsExactly("unread");
        }
    }

    /** What kafka-get-offsets.sh and kafka-delete-records.sh do in the manual's steps. */
    private static void removeApplied(String refusal) {
        Map<TopicPartition, RecordsToDelete> applied = new HashMap<>();
        for (Matcher named = APPLIED.matcher(refusal); named.find(); ) {
            TopicPartition partition = new TopicPartition(named.group(1), Integer.parseInt(named.group(2)));
            OffsetSpec after = OffsetSpec.forTimestamp(Long.parseLong(named.group(3)) + 1);
            long offset = TestKafka.get(
                            KAFKA.admin().listOffsets(Map.of(partition, after)).partitionResult(partition))
                    .offset();
            applied.put(partition, RecordsToDelete.beforeOffset(offset));
        }
        assertThat(applied).hasSize(3);
        TestKafka.get(KAFKA.admin().deleteRecords(applied).all());
    }

    private static void schedule(int partition, String id, String payload, String delay) {
        KAFKA.send(TestKafka.record(
                original.schedules(), partition, id, payload, "tarry-route", "r", "tarry-delay", delay));
    }

    private static Map<Integer, Long> savedInputOffsets() {
        Map<Integer, Long> offsets = new HashMap<>();
        for (ConsumerRecord<byte[], byte[]> record : KAFKA.readAll(original.changelog())) {
            if (Arrays.equals(record.key(), SAVED_OFFSETS_KEY)) {
                offsets.put(
                        record.partition(),
                        BinaryCodec.readPosition(fieldsOf(record.value())).offset());
            }
        }
        return offsets;
    }

    private static BinaryReader fieldsOf(byte[] changelogValue) {
        return new BinaryReader(changelogValue, 2 + 2 * Long.BYTES);
    }

    /** Copies what MirrorMaker does: partition, timestamp, key, value and headers. */
    private record Mirror(String timestamps, boolean inTransactions, String release, String name) {
        Mirror(String timestamps, boolean inTransactions, String release) {
            this(timestamps, inTransactions, release, TestKafka.uniqueName());
        }

        EngineFixture fixture() {
            return new EngineFixture(KAFKA, Map.of("name", name));
        }

        void copy(String... topics) {
            Map<String, Object> config = KAFKA.clientSettings();
            if (inTransactions) {
                config.put("transactional.id", "mirror-" + name);
            }
            try (var producer = new KafkaProducer<>(config, new ByteArraySerializer(), new ByteArraySerializer())) {
                if (inTransactions) {
                    producer.initTransactions();
                    producer.beginTransaction();
                }
                List.of(topics).forEach(topic -> copy(topic, producer));
                if (inTransactions) {
                    producer.commitTransaction();
                }
            }
            for (String topic : topics) {
                KAFKA.read(targetOf(topic), KAFKA.readAll(topic).size());
            }
        }

        private void copy(String topic, Producer<byte[], byte[]> producer) {
            boolean isChangelog = topic.equals(original.changelog());
            KAFKA.createTopic(
                    targetOf(topic),
                    2,
                    Map.of("message.timestamp.type", timestamps, "cleanup.policy", isChangelog ? "compact" : "delete"));
            for (ConsumerRecord<byte[], byte[]> record : KAFKA.readAll(topic)) {
                boolean strip = release.equals("0.1") && isChangelog && Arrays.equals(record.key(), SAVED_OFFSETS_KEY);
                producer.send(new ProducerRecord<>(
                        targetOf(topic),
                        record.partition(),
                        record.timestamp(),
                        record.key(),
                        strip ? withoutTopicIds(record.value()) : record.value(),
                        record.headers()));
            }
            producer.flush();
        }

        private String targetOf(String topic) {
            return name + topic.substring(original.name().length());
        }

        private static byte[] withoutTopicIds(byte[] savedOffsets) {
            BinaryReader fields = fieldsOf(savedOffsets);
            BinaryCodec.readPosition(fields);
            BinaryCodec.readPosition(fields);
            return Arrays.copyOf(savedOffsets, savedOffsets.length - fields.rest().length);
        }
    }
}
