package dev.tarry.bench.processes;

import dev.tarry.bench.BenchmarkFailure;
import dev.tarry.bench.Waiting;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.Scratch;
import dev.tarry.standalone.BrokerMain;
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
import org.apache.kafka.clients.admin.RecordsToDelete;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.GroupState;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.Uuid;

/** The Kafka cluster, seen from the driver. Progress is read from its offsets, which costs next to nothing. */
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
    private final List<ChildProcess> nodes = new ArrayList<>();
    private final Admin admin;

    /** @param size brokers, and the replicas of every topic. The first is also the controller */
    public Broker(Workspace workspace, int size, Map<String, String> settings) throws Exception {
        logs = workspace.folder("broker");
        String clusterId = Uuid.randomUuid().toString();
        int controllerPort = Scratch.port();
        List<String> addresses = new ArrayList<>();
        for (int id = 1; id <= size; id++) {
            int port = Scratch.port();
            addresses.add("127.0.0.1:" + port);
            Map<String, String> config = nodeSettings(id, size, port, controllerPort);
            config.put("cluster.id", clusterId);
            config.putAll(settings);
            nodes.add(workspace.java(
                    "broker", new Jvm(ChildProcess.JDK, JVM), BrokerMain.class, BrokerMain.arguments(config)));
        }
        for (ChildProcess node : nodes) {
            node.awaitOutput(BrokerMain.READY);
        }
        address = String.join(",", addresses);
        admin = Admin.create(client(address));
        Waiting.until(
                "every broker to join",
                100,
                EngineProcess.WAIT,
                () -> admin.describeCluster().nodes().get().size() == size);
    }

    /** Kafka's defaults, except for the replicas of its own topics. */
    private Map<String, String> nodeSettings(int id, int size, int port, int controllerPort) {
        String inSync = size == 1 ? "1" : "2";
        String listener = "PLAINTEXT://127.0.0.1:" + port;
        Map<String, String> config = new HashMap<>();
        config.put("node.id", "" + id);
        config.put("process.roles", id == 1 ? "broker,controller" : "broker");
        config.put("log.dirs", logs.resolve("" + id).toString());
        config.put("listeners", id == 1 ? listener + ",CONTROLLER://127.0.0.1:" + controllerPort : listener);
        config.put("controller.listener.names", "CONTROLLER");
        config.put("controller.quorum.voters", "1@127.0.0.1:" + controllerPort);
        config.put("offsets.topic.replication.factor", "" + size);
        config.put("transaction.state.log.replication.factor", "" + size);
        config.put("transaction.state.log.min.isr", inSync);
        config.put("min.insync.replicas", inSync);
        return config;
    }

    public int size() {
        return nodes.size();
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
        return nodes.stream().mapToDouble(ChildProcess::cpuSeconds).sum();
    }

    public void create(String topic, int partitions, String timestamps) throws Exception {
        NewTopic plan =
                new NewTopic(topic, partitions, (short) size()).configs(Map.of("message.timestamp.type", timestamps));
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

    /** Of one replica. Counts only segment files. The indexes of an open segment are sparse, so their length says nothing. */
    long bytesOf(List<TopicPartition> partitions) {
        return partitions.stream()
                .map(partition ->
                        logs.resolve("1").resolve(partition.toString()).toFile().listFiles())
                .flatMap(files -> Arrays.stream(Objects.requireNonNull(files)))
                .filter(file -> file.getName().endsWith(".log"))
                .mapToLong(File::length)
                .sum();
    }

    @Override
    public void close() {
        admin.close(Duration.ZERO);
        nodes.forEach(ChildProcess::kill);
        Scratch.delete(logs);
    }
}
