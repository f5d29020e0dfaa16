package dev.tarry.standalone;

import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import kafka.server.KafkaRaftServer;

/**
 * A broker as a process, for the fault run, the benchmark and the check of the tutorial. Its arguments are its
 * settings, each as {@code key=value}, and the rest are Kafka's defaults. A new {@code log.dirs} is formatted first,
 * with {@code cluster.id} if that is given.
 */
public final class BrokerMain {
    public static final String READY = "The broker is ready";

    private BrokerMain() {}

    /** Those of {@code tarry standalone}, which needs little memory. The map may be changed. */
    public static Map<String, String> standaloneSettings(Path logs, int port, int controllerPort) {
        return BrokerSettings.of(logs, port, controllerPort);
    }

    public static List<String> arguments(Map<String, String> settings) {
        return settings.entrySet().stream()
                .map(setting -> setting.getKey() + "=" + setting.getValue())
                .toList();
    }

    public static void main(String[] arguments) throws Exception {
        Map<String, String> config = Arrays.stream(arguments)
                .map(setting -> setting.split("=", 2))
                .collect(Collectors.toMap(parts -> parts[0], parts -> parts[1]));
        EmbeddedBroker.format(Path.of(Objects.requireNonNull(config.get("log.dirs"), "log.dirs")), config);
        KafkaRaftServer server = EmbeddedBroker.run(config);
        Runtime.getRuntime().addShutdownHook(new Thread(server::shutdown));
        System.out.println(READY);
        server.awaitShutdown();
    }
}
