package dev.tarry.adapter;

import static dev.tarry.fixtures.TestKafka.bytes;
import static dev.tarry.fixtures.TestKafka.get;
import static dev.tarry.fixtures.TestKafka.header;
import static dev.tarry.fixtures.TestKafka.text;
import static org.awaitility.Awaitility.await;

import dev.tarry.config.Settings;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.topics.setup.Installation;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;

/** One topic of another scheduler, and adapters that translate it, with no engine. */
final class AdapterFixture implements AutoCloseable {
    final TestKafka kafka = TestKafka.shared();
    final String topic = TestKafka.uniqueName();
    final Map<String, String> settings;
    final Installation installation;

    private final List<Adapters> started = new ArrayList<>();

    AdapterFixture(String format, int partitions) {
        settings = kafka.settingsMap(Map.of("input." + format + ".topics", topic, "partitions", "1"));
        kafka.createTopic(topic, partitions, Map.of());
        installation = Installation.prepare(Settings.of(settings));
    }

    void start(Map<String, String> overrides) {
        Map<String, String> all = new HashMap<>(settings);
        all.put("data.dir", Scratch.folder("adapter").toString());
        all.putAll(overrides);
        started.add(Adapters.start(Settings.of(all), installation, new SimpleMeterRegistry()));
    }

    /** @param headers names and values in turn */
    void write(int partition, long atMs, String key, @Nullable String value, String... headers) {
        var headed = TestKafka.record(topic, partition, key, value, headers);
        kafka.send(new ProducerRecord<>(topic, partition, atMs, bytes(key), bytes(value), headed.headers()));
    }

    /** A schedule in etf1's format, for an hour from now. */
    ProducerRecord<byte[], byte[]> etf1(int partition, String key, String value) {
        String epoch = Long.toString(System.currentTimeMillis() / 1000 + 3600);
        return TestKafka.record(
                topic, partition, key, value, "scheduler-epoch", epoch, "scheduler-target-topic", "out");
    }

    /** Waits until the committed offsets of all partitions add up to this, and the transaction has ended. */
    void awaitOffsets(long sum) {
        String group = installation.names().adaptersGroup();
        await().atMost(TestKafka.WAIT).pollInterval(Duration.ofMillis(20)).until(() -> {
            Map<TopicPartition, OffsetAndMetadata> offsets =
                    get(kafka.admin().listConsumerGroupOffsets(group).partitionsToOffsetAndMetadata());
            return !offsets.isEmpty()
                    && offsets.values().stream()
                                    .mapToLong(OffsetAndMetadata::offset)
                                    .sum()
                            == sum
                    && get(kafka.admin().describeTransactions(List.of(group)).description(group))
                            .topicPartitions()
                            .isEmpty();
        });
    }

    /** The keys of the schedules in the input topic, in order. A cancel is its key after a minus sign. */
    List<String> commands() {
        List<String> commands = new ArrayList<>();
        try (var reader = kafka.reader(installation.names().schedules())) {
            reader.toEnd(record -> {
                String id = Objects.requireNonNullElse(header(record, "tarry-id"), text(record.key()));
                commands.add((record.value() == null ? "-" : "") + id.replaceFirst("^\\w+:", ""));
            });
        }
        return commands;
    }

    List<String> schedules() {
        return commands().stream().filter(command -> !command.startsWith("-")).toList();
    }

    List<String> deadLetters() {
        return kafka.readAll(installation.names().deadLetters()).stream()
                .map(letter -> header(letter, "scheduler-key") + " " + header(letter, "tarry-error"))
                .toList();
    }

    @Override
    public void close() {
        started.forEach(Adapters::close);
        started.clear();
    }
}
