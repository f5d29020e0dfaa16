package dev.tarry.kafka;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.tarry.fixtures.TestKafka;
import dev.tarry.kafka.TopicFollower.Position;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.Callable;
import org.apache.kafka.clients.admin.NewPartitions;
import org.apache.kafka.clients.admin.RecordsToDelete;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerConfig;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.RetriableException;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class TopicFollowerIT {
    private final TestKafka kafka = TestKafka.shared();
    private final String topic = TestKafka.uniqueName();
    private final List<BoundedConsumer> consumers = new ArrayList<>();
    private final TopicFollower follower = new TopicFollower(topic, this::newConsumer);
    private final List<String> read = new ArrayList<>();

    @AfterEach
    void close() {
        follower.close();
    }

    @Test
    void eachReadGoesOnFromTheLastAndOffersAgainWhatTheHandlerThrewFor() {
        follower.follow(create(1).topicId());
        send(0, "a");
        readToEnd();
        until(follower::isSurelyAtEnd);

        send(0, "b", "c", "d");
        assertThat(follower.isSurelyAtEnd()).isFalse();
        assertThatThrownBy(() -> follower.readTo(new long[] {4}, record -> {
                    if (record.offset() == 2) {
                        throw new IllegalStateException();
                    }
                    note(record);
                }))
                .isInstanceOf(IllegalStateException.class);
        readToEnd();

        assertThat(read).containsExactly("a", "b", "c", "d");
    }

    @Test
    void aTopicThatWasCreatedAgainIsReadFromItsStartEvenIfItIsLonger() {
        TopicDescription first = create(1);
        assertThat(follower.follow(first.topicId())).isTrue();
        send(0, "old");
        readToEnd();
        assertThat(follower.follow(first.topicId())).isFalse();

        kafka.deleteTopic(topic);
        until(() -> !follower.isSurelyAtEnd());
        TopicDescription second = create(1);
        send(0, "new-1", "new-2");

        assertThat(follower.position().isIn(second)).isFalse();
        assertThat(follower.follow(second.topicId())).isTrue();
        readToEnd();
        assertThat(read).containsExactly("old", "new-1", "new-2");
    }

    @Test
    void aSavedPositionIsUsedOnlyWhileTheTopicHasItsIdAndItsPartitions() {
        TopicDescription found = create(2);
        send(0, "a", "b");
        send(1, "c");
        String id = found.topicId().toString();

        assertThat(follower.followAll(found, new Position(id, new long[] {1, 0})))
                .isFalse();
        pollUntilWithoutLag(2);
        assertThat(read).containsExactlyInAnyOrder("b", "c");
        Position saved = follower.position();
        assertThat(saved.offsets()).containsExactly(2, 1);

        assertThat(follower.followAll(found, new Position("another", saved.offsets())))
                .isTrue();
        assertThat(follower.position().offsets()).containsExactly(0, 0);

        TestKafka.get(kafka.admin()
                .createPartitions(Map.of(topic, NewPartitions.increaseTo(3)))
                .all());
        until(() -> !saved.isIn(describe()));
        assertThat(follower.followAll(describe(), saved)).isTrue();
        read.clear();
        readToEnd();
        assertThat(read).containsExactlyInAnyOrder("a", "b", "c");
    }

    @Test
    void thePositionSurvivesClosingAndAStepBackOfTheClock() {
        follower.followAll(create(1), null);
        send(0, "a");
        pollUntilWithoutLag(1);

        follower.close();
        send(0, "b");
        pollUntilWithoutLag(1);

        consumers.get(1).clockSteppedBack();
        send(0, "c");
        pollUntilWithoutLag(1);

        assertThat(read).containsExactly("a", "b", "c");
        assertThat(consumers).hasSize(3);
    }

    @Test
    void aPositionThatRetentionHasRemovedMeansTheOldestRecordLeft() {
        follower.follow(create(1).topicId());
        send(0, "a", "b", "c");
        TestKafka.get(kafka.admin()
                .deleteRecords(Map.of(new TopicPartition(topic, 0), RecordsToDelete.beforeOffset(2)))
                .all());

        readToEnd();

        assertThat(read).containsExactly("c");
    }

    @Test
    void seekingToATimeGoesBackToItsFirstRecordOrOnToTheEnd() {
        follower.follow(create(1).topicId());
        long nowMs = System.currentTimeMillis();
        kafka.send(new ProducerRecord<>(topic, 0, nowMs - 2_000, null, TestKafka.bytes("a")));
        kafka.send(new ProducerRecord<>(topic, 0, nowMs - 1_000, null, TestKafka.bytes("b")));

        seekToTime(nowMs);
        assertThat(follower.position().offsets()).containsExactly(2);
        seekToTime(nowMs - 1_500);
        readToEnd();

        assertThat(read).containsExactly("b");
    }

    @Test
    void anOpenTransactionHoldsUpOnlyAFollowerThatReadsCommittedRecords() {
        follower.followAll(create(1), null);
        Map<String, Object> config = new HashMap<>(KafkaClients.producerConfig(kafka.settings(), "test"));
        config.put(ProducerConfig.TRANSACTIONAL_ID_CONFIG, topic);
        try (Producer<byte[], byte[]> producer = new KafkaProducer<>(config);
                TopicFollower uncommitted = TopicFollower.readingUncommitted(kafka.settings(), "test", topic)) {
            producer.initTransactions();
            producer.beginTransaction();
            TestKafka.get(producer.send(new ProducerRecord<>(topic, 0, null, TestKafka.bytes("aborted"))));
            send(0, "a");

            readToEnd();
            assertThat(read).isEmpty();
            uncommitted.follow(describe().topicId());
            uncommitted.readTo(new long[] {2}, this::note);
            assertThat(read).containsExactly("aborted", "a");

            read.clear();
            producer.abortTransaction();
            follower.readTo(new long[] {3}, this::note);
            assertThat(read).containsExactly("a");
        }
    }

    private BoundedConsumer newConsumer() {
        consumers.add(new BoundedConsumer(KafkaClients.consumerConfig(kafka.settings(), "test"), 1 << 20, 1 << 10));
        return consumers.get(consumers.size() - 1);
    }

    private TopicDescription create(int partitions) {
        kafka.createTopic(topic, partitions, Map.of());
        return describe();
    }

    private TopicDescription describe() {
        return Objects.requireNonNull(
                TestKafka.get(kafka.admin().describeTopics(List.of(topic)).allTopicNames())
                        .get(topic));
    }

    private void send(int partition, String... values) {
        for (String value : values) {
            kafka.send(new ProducerRecord<>(topic, partition, null, TestKafka.bytes(value)));
        }
    }

    private void note(ConsumerRecord<byte[], byte[]> record) {
        read.add(Objects.requireNonNull(TestKafka.text(record.value())));
    }

    private void readToEnd() {
        until(() -> {
            follower.readToEnd(this::note);
            return true;
        });
    }

    private void seekToTime(long timestampMs) {
        until(() -> {
            follower.seekToTime(timestampMs);
            return true;
        });
    }

    private void pollUntilWithoutLag(int partitions) {
        until(() -> {
            follower.poll(Duration.ofMillis(20)).forEach(this::note);
            return follower.partitionsWithoutLag().count() == partitions;
        });
    }

    /** A follower gives Kafka only a second at first, and its owner tries again. */
    private static void until(Callable<Boolean> done) {
        await().atMost(TestKafka.WAIT)
                .pollInSameThread()
                .pollInterval(Duration.ofMillis(10))
                .ignoreExceptionsInstanceOf(RetriableException.class)
                .until(done);
    }
}
