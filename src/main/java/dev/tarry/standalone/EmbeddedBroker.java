package dev.tarry.standalone;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.loop.Causes;
import dev.tarry.topics.StartupException;
import java.io.IOException;
import java.io.OutputStream;
import java.io.PrintStream;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.nio.channels.FileChannel;
import java.nio.channels.OverlappingFileLockException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.atomic.AtomicBoolean;
import kafka.server.KafkaConfig;
import kafka.server.KafkaRaftServer;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.utils.Time;
import org.apache.kafka.metadata.storage.Formatter;
import org.apache.kafka.server.common.MetadataVersion;

/** One KRaft broker on loopback. Its data is in one folder, and survives a restart or a kill. */
public final class EmbeddedBroker implements AutoCloseable {
    private static final int KAFKA_MAX_BYTES = 1_048_588;
    private static final int FRAMING_BYTES = 4096;

    private final KafkaRaftServer server;
    private final FileChannel lock;
    private final int port;
    private final AtomicBoolean closed = new AtomicBoolean();

    private EmbeddedBroker(KafkaRaftServer server, FileChannel lock, int port) {
        this.server = server;
        this.lock = lock;
        this.port = port;
    }

    /**
     * Starts in {@code data.dir/broker} on {@code standalone.kafka.port}, and returns once clients are served.
     *
     * @throws StartupException if the port or the folder is in use
     */
    public static EmbeddedBroker start(Settings settings) {
        Map<String, String> config = new HashMap<>();
        if (settings.get(SettingKeys.STANDALONE_FSYNC)) {
            config.put("log.flush.interval.messages", "1");
        }
        // Also applies to a route's topic that the broker auto-creates for a consumer, before Tarry creates it.
        config.put(
                "message.max.bytes",
                Integer.toString(Math.max(KAFKA_MAX_BYTES, settings.limits().recordBytes() + FRAMING_BYTES)));
        return start(
                settings.get(SettingKeys.DATA_DIR).resolve("broker"),
                settings.get(SettingKeys.STANDALONE_KAFKA_PORT),
                config);
    }

    /**
     * @param port 0 for any free one
     * @param overrides broker settings; {@code cluster.id} among them is used if the folder is new
     */
    public static EmbeddedBroker start(Path folder, int port, Map<String, String> overrides) {
        Path root = folder.toAbsolutePath().normalize();
        if (root.toString().contains(",")) {
            throw new StartupException("Kafka cannot keep its logs in " + root
                    + ", because of the comma. Set data.dir to a path without one.");
        }
        FileChannel lock = lock(root);
        try {
            Map<String, String> config;
            int chosen;
            try (ServerSocket clients = reserve(port);
                    ServerSocket controller = reserve(0)) {
                chosen = clients.getLocalPort();
                config = BrokerSettings.of(root.resolve("logs"), chosen, controller.getLocalPort());
                config.putAll(overrides);
                format(root.resolve("logs"), config);
            }
            return new EmbeddedBroker(run(config), lock, chosen);
        } catch (Exception e) {
            release(lock);
            throw e instanceof StartupException plain
                    ? plain
                    : new StartupException("The embedded broker in " + root + " did not start: " + Causes.root(e), e);
        }
    }

    public String bootstrapServers() {
        return BrokerSettings.HOST + ":" + port;
    }

    @Override
    public void close() {
        if (closed.compareAndSet(false, true)) {
            try {
                server.shutdown();
                server.awaitShutdown();
            } finally {
                release(lock);
            }
        }
    }

    static KafkaRaftServer run(Map<String, String> config) {
        KafkaRaftServer server = new KafkaRaftServer(KafkaConfig.apply(config, false), Time.SYSTEM);
        try {
            server.startup();
        } catch (RuntimeException e) {
            server.shutdown();
            throw e;
        }
        return server;
    }

    static void format(Path logs, Map<String, String> config) throws Exception {
        if (Files.exists(logs.resolve("meta.properties"))) {
            return;
        }
        new Formatter()
                .setPrintStream(new PrintStream(OutputStream.nullOutputStream(), false, StandardCharsets.UTF_8))
                .setNodeId(Integer.parseInt(config.getOrDefault("node.id", "1")))
                .setClusterId(
                        config.getOrDefault("cluster.id", Uuid.randomUuid().toString()))
                .addDirectory(logs.toString())
                .setMetadataLogDirectory(logs.toString())
                .setControllerListenerName("CONTROLLER")
                .setReleaseVersion(MetadataVersion.LATEST_PRODUCTION)
                .run();
    }

    /** Kafka would find a port in use too, but late and with pages of log. */
    @SuppressWarnings("AddressSelection") // The host is a literal address.
    private static ServerSocket reserve(int port) throws IOException {
        ServerSocket socket = new ServerSocket();
        try {
            socket.bind(new InetSocketAddress(BrokerSettings.HOST, port));
            return socket;
        } catch (IOException e) {
            socket.close();
            throw new StartupException(
                    "Port " + port + " is in use or not allowed (" + e.getMessage() + "). Stop what uses it, or choose"
                            + " another with --set standalone.kafka.port=N.",
                    e);
        }
    }

    /** The operating system drops this lock when the process dies, so none is ever left behind. */
    private static FileChannel lock(Path folder) {
        FileChannel channel;
        try {
            Files.createDirectories(folder);
            channel = FileChannel.open(folder.resolve("lock"), StandardOpenOption.CREATE, StandardOpenOption.WRITE);
        } catch (IOException e) {
            throw new StartupException(
                    "Cannot write in the folder " + folder + " (" + e
                            + "). Set data.dir to a folder that can be written.",
                    e);
        }
        Exception cause = null;
        try {
            if (channel.tryLock() != null) {
                return channel;
            }
        } catch (IOException | OverlappingFileLockException e) {
            cause = e;
        }
        release(channel);
        StartupException locked = new StartupException(
                "The folder " + folder
                        + " is locked: another Tarry is using it. Stop that one, or choose another with --set data.dir=FOLDER.");
        if (cause != null) {
            locked.addSuppressed(cause);
        }
        throw locked;
    }

    private static void release(FileChannel lock) {
        try {
            lock.close();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
