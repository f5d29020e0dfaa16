package dev.tarry.faults;

import static dev.tarry.faults.Deployment.TOPICS;

import dev.tarry.fixtures.TestKafka;
import dev.tarry.schedule.Route;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.stream.IntStream;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.TopicCollection;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.errors.UnknownTopicIdException;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;

/** Deletes a topic that holds nothing unread. The run fails unless the running engines create it again. */
record TopicDeletions(Deployment on) {
    private static final String SPARE_ROUTE = "spare";

    /** Marks a record that is sent only to see a topic work. No request in the history has this serial. */
    private static final String PROBE_PAYLOAD = "-1";

    /** The workload sends nothing that deserves to be a dead letter. */
    static void assertNoDeadLetters(TestKafka kafka) {
        for (ConsumerRecord<byte[], byte[]> record : kafka.readAll(TOPICS.deadLetters())) {
            if (!PROBE_PAYLOAD.equals(TestKafka.text(record.value()))) {
                throw new AssertionError("The schedule " + TestKafka.text(record.key()) + " became a dead letter: "
                        + TestKafka.header(record, "tarry-error-message"));
            }
        }
    }

    Outcome deleteDeadLetters() {
        assertNoDeadLetters(on.kafka());
        delete(TOPICS.deadLetters());
        probe(TOPICS.deadLetters(), "not a duration");
        return new Outcome(true, "a bad record then became a dead letter");
    }

    Outcome deleteRouteTopic() {
        String topic = TOPICS.topicOf(new Route(SPARE_ROUTE));
        probe(topic, "0ms");
        delete(topic);
        probe(topic, "300ms");
        return new Outcome(true, "a schedule for its route was then delivered");
    }

    /** The input or the internal topic. Pending schedules go on firing while the senders are paused. */
    Outcome deleteSource(String topic) {
        // A probe, or a write that the bridge's proxy holds, would be acknowledged and then deleted unread.
        on.backgroundFaultLock().lock();
        try {
            return on.workload().whilePaused(() -> {
                Waits.require(
                        "the engines to read all input",
                        () -> (!on.plan().isAllThisBuild() || TeamInputLoad.isAllCopied(on.kafka()))
                                && isAllRead(TOPICS.schedules())
                                && isAllRead(TOPICS.internal()));
                long deletedAtMs = System.currentTimeMillis();
                Uuid old = delete(topic);
                if (topic.equals(TOPICS.schedules())) {
                    on.history().inputTopicWasDeleted();
                }
                Waits.require(
                        "the engines to create " + topic + " again",
                        () -> !on.describe(topic).topicId().equals(old));
                return new Outcome(true, "created again after " + (System.currentTimeMillis() - deletedAtMs) + " ms");
            });
        } finally {
            on.backgroundFaultLock().unlock();
        }
    }

    /** By id, so that a retry cannot delete the topic that replaces it. */
    private Uuid delete(String topic) {
        Uuid id = on.topicId(topic);
        Waits.require("Kafka to delete " + topic, () -> {
            try {
                TestKafka.get(on.kafka()
                        .admin()
                        .deleteTopics(TopicCollection.ofTopicIds(List.of(id)))
                        .all());
                return true;
            } catch (UnknownTopicIdException deletedByAnEarlierTry) {
                return true;
            }
        });
        return id;
    }

    /** Sends a schedule with this delay to the spare route, and expects it on the topic once. */
    private void probe(String topic, String delay) {
        String id = "probe-" + UUID.randomUUID();
        on.kafka().send(TOPICS.schedules(), id, PROBE_PAYLOAD, "tarry-route", SPARE_ROUTE, "tarry-delay", delay);
        Waits.require(id + " on " + topic, () -> {
            long copies = !on.kafka().exists(topic)
                    ? 0
                    : on.kafka().readAll(topic).stream()
                            .filter(record -> id.equals(TestKafka.text(record.key())))
                            .count();
            if (copies > 1) {
                throw new AssertionError(id + " is on " + topic + " " + copies + " times");
            }
            return copies == 1;
        });
    }

    /** Markers and aborted records may follow the group's offsets, so this reads on from them to the end. */
    private boolean isAllRead(String topic) {
        Map<TopicPartition, OffsetAndMetadata> committed = TestKafka.get(
                on.kafka().admin().listConsumerGroupOffsets(TOPICS.name()).partitionsToOffsetAndMetadata());
        List<TopicPartition> partitions = IntStream.range(0, Deployment.PARTITIONS)
                .mapToObj(partition -> new TopicPartition(topic, partition))
                .toList();
        Map<TopicPartition, Long> ends;
        try (KafkaConsumer<byte[], byte[]> consumer = consumer("read_uncommitted")) {
            ends = consumer.endOffsets(partitions);
        }
        try (KafkaConsumer<byte[], byte[]> consumer = consumer("read_committed")) {
            consumer.assign(partitions);
            for (TopicPartition partition : partitions) {
                OffsetAndMetadata offset = committed.get(partition);
                consumer.seek(partition, offset == null ? 0 : offset.offset());
            }
            long deadline = System.nanoTime() + Deployment.AIM.toNanos();
            while (partitions.stream().anyMatch(partition -> consumer.position(partition) < ends.get(partition))) {
                if (!consumer.poll(Duration.ofMillis(50)).isEmpty() || System.nanoTime() - deadline > 0) {
                    return false;
                }
            }
            return true;
        }
    }

    private KafkaConsumer<byte[], byte[]> consumer(String isolationLevel) {
        Map<String, Object> config = on.kafka().clientSettings();
        config.put("isolation.level", isolationLevel);
        config.put("fetch.max.wait.ms", "50");
        config.put("auto.offset.reset", "earliest");
        return new KafkaConsumer<>(config, new ByteArrayDeserializer(), new ByteArrayDeserializer());
    }
}
