package dev.tarry.faults;

import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.KafkaProxy;
import dev.tarry.fixtures.Scratch;
import dev.tarry.standalone.BrokerMain;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.kafka.common.Uuid;

/** Makes the processes of one run, all on loopback, and ends them. */
final class Processes implements AutoCloseable {
    private static final String HOST = "127.0.0.1:";

    private final Path logs;
    private final List<ManagedProcess> processes = new ArrayList<>();
    private final List<KafkaProxy> proxies = new ArrayList<>();
    private final List<Machine> machines = new ArrayList<>();
    private String bootstrapServers = "";

    Processes(Path logs) {
        this.logs = logs;
    }

    /** Starts brokers that are also the controllers, and waits for them. */
    List<ManagedProcess> startBrokers(int count, Map<String, String> overrides) {
        List<Integer> ports = ports(count);
        List<Integer> controllerPorts = ports(count);
        bootstrapServers = ports.stream().map(port -> HOST + port).collect(Collectors.joining(","));
        Map<String, String> config = new HashMap<>();
        config.put("cluster.id", Uuid.randomUuid().toString());
        config.put(
                "controller.quorum.voters",
                IntStream.range(0, count)
                        .mapToObj(i -> (i + 1) + "@" + HOST + controllerPorts.get(i))
                        .collect(Collectors.joining(",")));
        for (String topic : List.of("offsets.topic", "transaction.state.log")) {
            config.put(topic + ".replication.factor", Integer.toString(count));
            config.put(topic + ".num.partitions", Integer.toString(count));
        }
        config.put("transaction.state.log.min.isr", Integer.toString(count / 2 + 1));
        config.put("min.insync.replicas", Integer.toString(count / 2 + 1));
        config.put("auto.create.topics.enable", "false");
        // Kafka's own defaults, where the embedded broker's would make a recovery look faster.
        config.put("transaction.abort.timed.out.transaction.cleanup.interval.ms", "10000");
        config.put("broker.session.timeout.ms", "9000");
        config.put("broker.heartbeat.interval.ms", "1000");
        config.put("metadata.max.idle.interval.ms", "500");
        config.putAll(overrides);

        List<ManagedProcess> brokers = new ArrayList<>();
        for (int i = 0; i < count; i++) {
            Path data = Scratch.folder("broker");
            Map<String, String> own =
                    BrokerMain.standaloneSettings(data.resolve("logs"), ports.get(i), controllerPorts.get(i));
            own.put("node.id", Integer.toString(i + 1));
            own.putAll(config);
            List<String> arguments = BrokerMain.arguments(own);
            brokers.add(add(new ManagedProcess(
                            "broker-" + (i + 1),
                            data,
                            logs,
                            BrokerMain.READY,
                            "",
                            log -> ChildProcess.java(
                                    ChildProcess.QUICK_JVM, log, BrokerMain.class.getName(), arguments)))
                    .start());
        }
        brokers.forEach(ManagedProcess::awaitReady);
        return brokers;
    }

    String bootstrapServers() {
        return bootstrapServers;
    }

    /** An {@code engine} or a {@code bridge} with a data folder and an HTTP port of its own, not yet started. */
    ManagedProcess tarry(String command, String name, List<String> jvm, Map<String, String> settings) {
        return tarry(command, name, jvm, settings, Machine.real());
    }

    private ManagedProcess tarry(
            String command, String name, List<String> jvm, Map<String, String> settings, Machine machine) {
        Path data = machine.newDataDir(name);
        String http = HOST + Scratch.port();
        Map<String, String> own = new HashMap<>(settings);
        own.putAll(Map.of("data.dir", data.toString(), "http.bind", http, "bridge.http.bind", http));
        return add(new ManagedProcess(
                name,
                data,
                logs,
                ChildProcess.READY,
                http,
                log -> ChildProcess.tarry(machine.jvm(jvm), machine.environment(), log, own, command)));
    }

    /** The same, reaching these brokers through a proxy of its own. */
    ProxiedProcess proxied(String command, String name, List<String> jvm, Map<String, String> settings) {
        return proxied(command, name, jvm, settings, Machine.real());
    }

    ProxiedProcess proxied(
            String command, String name, List<String> jvm, Map<String, String> settings, Machine machine) {
        machines.add(machine);
        KafkaProxy proxy = machine.newProxy(settings.get("kafka.bootstrap.servers"));
        proxies.add(proxy);
        Map<String, String> own = new HashMap<>(settings);
        own.put("kafka.bootstrap.servers", proxy.bootstrapServers());
        return new ProxiedProcess(tarry(command, name, jvm, own, machine), proxy, machine);
    }

    @Override
    public void close() {
        processes.forEach(ManagedProcess::end);
        machines.forEach(Machine::close);
        proxies.forEach(KafkaProxy::close);
    }

    private ManagedProcess add(ManagedProcess process) {
        processes.add(process);
        return process;
    }

    private static List<Integer> ports(int count) {
        return IntStream.range(0, count).mapToObj(i -> Scratch.port()).toList();
    }
}
