package dev.tarry.bench;

import dev.tarry.fixtures.Scratch;
import java.io.File;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ExecutionException;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.ConsumerGroupDescription;
import org.apache.kafka.clients.admin.ListOffsetsOptions;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.GroupState;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.TopicPartition;

/** The broker, seen from the driver. Progress is read from its offsets, which costs next to nothing. */
final class Broker implements AutoCloseable {
    /** The flags of Kafka's own start script. */
    private static final List<String> JVM = List.of(
            "-Xms1g",
            "-Xmx1g",
            "-XX:+UseG1GC",
            "-XX:MaxGCPauseMillis=20",
            "-XX:InitiatingHeapOccupancyPercent=35",
            "-XX:+ExplicitGCInvokesConcurrent");

    private final String address;
    private final Path logs;
    private final MeasuredProcess child;
    private final Admin admin;

    Broker(Workspace workspace, Map<String, String> settings) throws Exception {
        int port = Scratch.port();
        address = "127.0.0.1:" + port;
        logs = workspace.folder("broker");
        List<String> arguments = new ArrayList<>(List.of(logs.toString(), "" + port, "" + Scratch.port()));
        settings.forEach((key, value) -> arguments.add(key + "=" + value));
        child = workspace.java("broker", JVM, BrokerMain.class, arguments).awaitOutput(BrokerMain.READY);
        admin = Admin.create(client(address));
    }

    static Map<String, Object> client(String address) {
        return new HashMap<>(
                Map.of("bootstrap.servers", address, "enable.metrics.push", false, "metric.reporters", ""));
    }

    static List<TopicPartition> partitions(String topic, int count) {
        return IntStream.range(0, count)
                .mapToObj(partition -> new TopicPartition(topic, partition))
                .toList();
    }

    String address() {
        return address;
    }

    double cpuSeconds() {
        return child.cpuSeconds();
    }

    void create(String topic, int partitions, String timestamps) throws Exception {
        NewTopic plan =
                new NewTopic(topic, partitions, (short) 1).configs(Map.of("message.timestamp.type", timestamps));
        admin.createTopics(List.of(plan)).all().get();
    }

    /** Compacting old topics would take CPU from the next scenario. */
    void deleteTopics(String prefix) {
        try {
            Set<String> all = admin.listTopics().names().get();
            admin.deleteTopics(all.stream()
                            .filter(topic -> topic.startsWith(prefix))
                            .toList())
                    .all()
                    .get();
        } catch (ExecutionException | InterruptedException e) {
            throw new BenchmarkFailure("cannot delete the topics of " + prefix, e);
        }
    }

    Map<TopicPartition, Long> ends(Collection<TopicPartition> partitions, IsolationLevel level) throws Exception {
        Map<TopicPartition, OffsetSpec> wanted = new HashMap<>();
        partitions.forEach(partition -> wanted.put(partition, OffsetSpec.latest()));
        Map<TopicPartition, Long> ends = new HashMap<>();
        admin.listOffsets(wanted, new ListOffsetsOptions(level))
                .all()
                .get()
                .forEach((partition, end) -> ends.put(partition, end.offset()));
        return ends;
    }

    /** How far a {@code read_committed} consumer could read, summed. Transaction markers count too. */
    long readable(Collection<TopicPartition> partitions) throws Exception {
        return ends(partitions, IsolationLevel.READ_COMMITTED).values().stream()
                .mapToLong(end -> end)
                .sum();
    }

    boolean hasCommitted(String group, Map<TopicPartition, Long> offsets) throws Exception {
        var committed = admin.listConsumerGroupOffsets(group)
                .partitionsToOffsetAndMetadata()
                .get();
        return offsets.entrySet().stream().allMatch(wanted -> {
            OffsetAndMetadata at = committed.get(wanted.getKey());
            return (at == null ? 0 : at.offset()) >= wanted.getValue();
        });
    }

    /** The partitions of a topic that a stable group has assigned to members whose client ids start like this. */
    Set<Integer> assignedTo(String group, String instanceIdPrefix, String topic) throws Exception {
        ConsumerGroupDescription description =
                admin.describeConsumerGroups(List.of(group)).all().get().get(group);
        return description.members().stream()
                .filter(member -> description.groupState() == GroupState.STABLE)
                .filter(member -> member.groupInstanceId().orElse("").startsWith(instanceIdPrefix))
                .flatMap(member -> member.assignment().topicPartitions().stream())
                .filter(partition -> partition.topic().equals(topic))
                .map(TopicPartition::partition)
                .collect(Collectors.toSet());
    }

    /** Counts only segment files. The indexes of an open segment are sparse, so their length says nothing. */
    long bytesOf(List<TopicPartition> partitions) {
        return partitions.stream()
                .map(partition -> logs.resolve(partition.toString()).toFile().listFiles())
                .flatMap(files -> Arrays.stream(Objects.requireNonNull(files)))
                .filter(file -> file.getName().endsWith(".log"))
                .mapToLong(File::length)
                .sum();
    }

    @Override
    public void close() {
        admin.close(Duration.ZERO);
        child.kill();
        Scratch.delete(logs);
    }
}
