package dev.tarry.inputs;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.fixtures.TestKafka;
import dev.tarry.topics.TopicNames;
import java.time.Duration;
import java.util.Map;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.junit.jupiter.api.Test;

class UnappliedCommandLimitIT {
    @Test
    void aBulkLoadWaitsUntilTheEnginesHaveAppliedItsLastCommandsAndAnotherInputDoesNot() {
        TestKafka kafka = TestKafka.shared();
        TopicNames names = new TopicNames(TestKafka.uniqueName());
        kafka.createTopic(names.internal(), 1, Map.of());
        UnappliedCommandLimit limit = new UnappliedCommandLimit(kafka.admin(), names);
        int sent = 0;
        for (; limit.allows("bulk") && sent < 100_000; sent++) {
            ProducerRecord<byte[], byte[]> record = TestKafka.record(names.internal(), 0, "id", "command");
            limit.sent("bulk", record, kafka.producer().send(record));
        }
        kafka.producer().flush();
        limit.committed();
        assertThat(sent).isBetween(1_000, 3_000);
        assertThat(limit.allows("urgent")).isTrue();

        commit(kafka, names, sent - 1);
        await().pollInSameThread()
                .pollInterval(Duration.ofMillis(10))
                .during(Duration.ofMillis(300))
                .until(() -> !allowsAfterUpdate(limit));
        commit(kafka, names, sent);
        await().pollInSameThread()
                .pollInterval(Duration.ofMillis(10))
                .atMost(Duration.ofSeconds(20))
                .until(() -> allowsAfterUpdate(limit));
    }

    @Test
    void aPartitionWithNoEngineStopsCountingOnceAnotherHasGoneOn() {
        TestKafka kafka = TestKafka.shared();
        TopicNames names = new TopicNames(TestKafka.uniqueName());
        kafka.createTopic(names.internal(), 2, Map.of());
        UnappliedCommandLimit limit = new UnappliedCommandLimit(kafka.admin(), names);
        for (int sent = 0; sent < 5_000; sent++) {
            ProducerRecord<byte[], byte[]> record =
                    TestKafka.record(names.internal(), sent == 0 ? 0 : 1, "id", "command");
            limit.sent("bulk", record, kafka.producer().send(record));
        }
        limit.committed();
        await().pollInSameThread()
                .pollInterval(Duration.ofMillis(10))
                .during(Duration.ofSeconds(2))
                .until(() -> !allowsAfterUpdate(limit));
        commit(kafka, names, 1);
        await().pollInSameThread()
                .pollInterval(Duration.ofMillis(10))
                .atMost(Duration.ofSeconds(20))
                .until(() -> allowsAfterUpdate(limit));
    }

    private static boolean allowsAfterUpdate(UnappliedCommandLimit limit) {
        limit.update();
        return limit.allows("bulk");
    }

    private static void commit(TestKafka kafka, TopicNames names, long offset) {
        TestKafka.get(kafka.admin()
                .alterConsumerGroupOffsets(
                        names.name(), Map.of(new TopicPartition(names.internal(), 0), new OffsetAndMetadata(offset)))
                .all());
    }
}
