package dev.tarry.delay;

import static dev.tarry.fixtures.TestKafka.bytes;
import static dev.tarry.fixtures.TestKafka.get;
import static org.awaitility.Awaitility.await;

import dev.tarry.clock.ClockSkewGate;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.loop.Supervisor;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;

/** A source and a target on the shared broker, and as many instances of the pair as a test starts. */
final class PairFixture implements AutoCloseable {
    final TestKafka kafka = TestKafka.shared();
    final String source = TestKafka.uniqueName();
    final String target = source + "-delayed";
    final MeterRegistry meters = new SimpleMeterRegistry();

    private final String name = TestKafka.uniqueName();
    private final List<DelayTopics> started = new ArrayList<>();

    PairFixture create(int sourcePartitions, int targetPartitions) {
        kafka.createTopic(source, sourcePartitions, Map.of());
        kafka.createTopic(target, targetPartitions, Map.of());
        return this;
    }

    DelayTopics start(String delay) {
        return start(delay, Map.of());
    }

    DelayTopics start(String delay, Map<String, String> overrides) {
        Map<String, String> settings =
                new HashMap<>(Map.of("name", name, "delay.topics", source + ":" + target + ":" + delay));
        settings.put("kafka.consumer.metadata.max.age.ms", "500");
        settings.putAll(overrides);
        started.add(DelayTopics.start(kafka.settings(settings), meters, ClockSkewGate.disabled(), new Supervisor()));
        return started.get(started.size() - 1);
    }

    /** The value is also the key. */
    void write(int partition, long timestampMs, String value) {
        kafka.send(new ProducerRecord<>(source, partition, timestampMs, bytes(value), bytes(value)));
    }

    List<String> awaitValues(int count) {
        return TestKafka.values(kafka.read(target, count));
    }

    List<String> allValues() {
        return TestKafka.values(kafka.readAll(target));
    }

    /** Waits until this partition's committed metadata is as wanted. */
    PairCheckpoint awaitStored(int partition, Predicate<PairCheckpoint> wanted) {
        return await().atMost(TestKafka.WAIT)
                .pollInterval(Duration.ofMillis(20))
                .until(() -> stored(partition), stored -> stored != null && wanted.test(stored));
    }

    List<Integer> partitionsOfEachMember() {
        return get(kafka.admin()
                        .describeConsumerGroups(List.of(group()))
                        .describedGroups()
                        .get(group()))
                .members()
                .stream()
                .map(member -> member.assignment().topicPartitions().size())
                .toList();
    }

    String group() {
        return name + "-delay-" + source + ":" + target;
    }

    @Override
    public void close() {
        started.forEach(DelayTopics::close);
        started.clear();
    }

    private @Nullable PairCheckpoint stored(int partition) {
        OffsetAndMetadata offset = get(kafka.admin()
                        .listConsumerGroupOffsets(group())
                        .partitionsToOffsetAndMetadata())
                .get(new TopicPartition(source, partition));
        return offset == null ? null : PairCheckpoint.decode(offset.metadata());
    }
}
