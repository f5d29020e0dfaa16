package dev.tarry.bench.processes;

import dev.tarry.bench.BenchmarkFailure;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.Scratch;
import dev.tarry.standalone.BrokerMain;
import java.io.File;
import java.nio.file.Path;
import java.time.Duration;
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
import org.apache.kafka.clients.admin.RecordsToDelete;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.GroupState;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.Uuid;

/** The Kafka broker, seen from the driver. Progress is read from its offsets, which costs next to nothing. */
public final class Broker implements AutoCloseable {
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
    private final ChildProcess child;
    private final Admin admin;
    private volatile boolean warm;

    /** It has Kafka's default settings, except for the replicas of its own topics. */
    public Broker(Workspace workspace, Map<String, String> settings) throws Exception {
        logs = workspace.folder("broker");
        address = "127.0.0.1:" + Scratch.port();
        String controller = "127.0.0.1:" + Scratch.port();
        Map<String, String> config = new HashMap<>();
        config.put("cluster.id", Uuid.randomUuid().toString());
        config.put("node.id", "1");
        config.put("process.roles", "broker,controller");
        config.put("log.dirs", logs.toString());
        config.put("listeners", "PLAINTEXT://" + address + ",CONTROLLER://" + controller);
        config.put("controller.listener.names", "CONTROLLER");
        config.put("controller.quorum.voters", "1@" + controller);
        config.put("offsets.topic.replication.factor", "1");
        config.put("transaction.state.log.replication.factor", "1");
        config.put("transaction.state.log.min.isr", "1");
        config.putAll(settings);
        child = workspace
                .java("broker", new Jvm(ChildProcess.JDK, JVM), BrokerMain.class, BrokerMain.arguments(config))
                .awaitOutput(BrokerMain.READY);
        admin = Admin.create(client(address));
    }

    /** Whether it has been under load until its JIT compilers went quiet. */
    public boolean isWarm() {
        return warm;
    }

    public void markWarm() {
        warm = true;
    }

    public ChildProcess child() {
        return child;
    }

    public static Map<String, Object> client(String address) {
        return new HashMap<>(
                Map.of("bootstrap.servers", address, "enable.metrics.push", false, "metric.reporters", ""));
    }

    public static List<TopicPartition> partitions(String topic, int count) {
        return IntStream.range(0, count)
                .mapToObj(partition -> new TopicPartition(topic, partition))
                .toList();
    }

    public String address() {
        return address;
    }

    public double cpuSeconds() {
        return child.cpuSeconds();
    }

    public void create(String topic, int partitions, String timestamps) throws Exception {
        NewTopic plan =
                new NewTopic(topic, partitions, (short) 1).configs(Map.of("message.timestamp.type", timestamps));
        admin.createTopics(List.of(plan)).all().get();
    }

    /** Compacting old topics would take CPU from the next scenario. */
    public void deleteTopics(String prefix) {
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

    /** Does at once what the topic's retention would do later. */
    public void deleteRecords(Map<TopicPartition, Long> before) throws Exception {
        Map<TopicPartition, RecordsToDelete> wanted = new HashMap<>();
        before.forEach((partition, offset) -> wanted.put(partition, RecordsToDelete.beforeOffset(offset)));
        admin.deleteRecords(wanted).all().get();
    }

    public Map<TopicPartition, Long> ends(Collection<TopicPartition> partitions, IsolationLevel level)
            throws Exception {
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
    public long readable(Collection<TopicPartition> partitions) throws Exception {
        return ends(partitions, IsolationLevel.READ_COMMITTED).values().stream()
                .mapToLong(end -> end)
                .sum();
    }

    public boolean hasCommitted(String group, Map<TopicPartition, Long> offsets) throws Exception {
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
