package dev.tarry.bench;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.tarry.config.Keys;
import dev.tarry.config.Settings;
import dev.tarry.fixtures.Scratch;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import java.io.IOException;
import java.io.InputStream;
import java.net.HttpURLConnection;
import java.net.URI;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.apache.kafka.common.TopicPartition;

/** {@code bin/tarry engine} in a 512 MB heap, on topics and a state directory of its own. */
final class EngineProcess implements AutoCloseable {
    static final String PENDING = "tarry_schedules_pending";
    static final String ACCEPTED = "tarry_schedules_accepted_total";
    static final String DELIVERED = "tarry_deliveries_total";

    private static final Duration SETTLE = Duration.ofSeconds(120);

    private final Workspace workspace;
    private final Broker broker;
    private final TopicNames names;
    private final Settings settings;
    private final Path data;
    private final String http = "127.0.0.1:" + Scratch.port();
    private final MeasuredProcess child;
    private final List<Sender.Shape> opened = new ArrayList<>();

    EngineProcess(BenchmarkContext context, String purpose) throws Exception {
        workspace = context.workspace();
        broker = context.broker();
        names = new TopicNames(context.uniqueName(purpose));
        settings = context.options().engineSettings();
        data = workspace.folder("engine");
        Map<String, String> all = new LinkedHashMap<>(context.options().settings);
        all.putAll(Map.of(
                "name",
                names.name(),
                "kafka.bootstrap.servers",
                broker.address(),
                "data.dir",
                data.toString(),
                "http.bind",
                http));
        List<String> command =
                new ArrayList<>(List.of(workspace.home().resolve("bin/tarry").toString(), "engine"));
        all.forEach((key, value) -> command.addAll(List.of("--set", key + "=" + value)));
        ProcessBuilder builder = new ProcessBuilder(command);
        builder.environment().keySet().removeIf(key -> key.startsWith("TARRY_") || key.equals("HYPER_DELAY_CONFIG"));
        builder.environment().put("JAVA_HOME", System.getProperty("java.home"));
        builder.environment()
                .put(
                        "JAVA_OPTS",
                        "-Xmx512m " + String.join(" ", context.options().jvm).replace("{name}", names.name()));
        child = workspace.start(names.name(), builder, false).awaitOutput("Tarry is ready");
        Log.say(
                "engine %s is process %d, at http://%s",
                names.name(), child.process().pid(), http);
    }

    MeasuredProcess child() {
        return child;
    }

    Broker broker() {
        return broker;
    }

    String group() {
        return names.name();
    }

    List<TopicPartition> input() {
        return Broker.partitions(names.schedules(), settings.get(Keys.PARTITIONS));
    }

    /** Has the engine create these routes' topics, by delivering one schedule to each. */
    List<TopicPartition> open(Sender.Shape shape) throws Exception {
        if (!opened.contains(shape)) {
            Load load = new Load(shape.routes().size());
            double delivered = metric(DELIVERED) + load.count();
            try (Sender sender = new Sender(broker, input(), load, shape)) {
                IntStream.range(0, load.count()).forEach(sender::send);
                sender.flush();
            }
            awaitMetric(DELIVERED, delivered);
            opened.add(shape);
        }
        return shape.routes().stream()
                .flatMap(route ->
                        Broker.partitions(names.topicOf(new Route(route)), settings.get(Keys.ROUTE_PARTITIONS))
                                .stream())
                .toList();
    }

    /** A session ends by checking that no more and no fewer are pending than before it. */
    KafkaSession session(Load load, Arrivals arrivals) throws Exception {
        return session(load, arrivals, metric(PENDING));
    }

    KafkaSession session(Load load, Arrivals arrivals, double pending) throws Exception {
        List<TopicPartition> output = open(Sender.Shape.ONE_ROUTE);
        return new KafkaSession(
                new Sender(broker, input(), load, Sender.Shape.ONE_ROUTE),
                new Receiver(broker, output, arrivals, Receiver.Since.DUE),
                () -> awaitMetric(PENDING, pending));
    }

    /** Gives compaction up to half a minute to finish what a backlog left it. */
    void awaitQuiet() throws InterruptedException {
        double used = 1;
        for (int second = 0; second < 30 && used > 0.15; second++) {
            double before = child.cpuSeconds();
            Thread.sleep(1_000);
            used = child.cpuSeconds() - before;
        }
    }

    /** Returns whether it had to wait. */
    boolean awaitMetric(String name, double value) throws Exception {
        if (metric(name) == value) {
            return false;
        }
        Waiting.until(name + " to be " + NumberFormats.number(value), 50, SETTLE, () -> metric(name) == value);
        return true;
    }

    double metric(String name) throws IOException {
        return get("/metrics")
                .lines()
                .filter(line -> line.startsWith(name + " ") || line.startsWith(name + "{"))
                .map(line -> Double.parseDouble(line.substring(line.lastIndexOf(' ') + 1)))
                .reduce(Double::sum)
                .orElseThrow(() -> new BenchmarkFailure("the engine has no metric " + name));
    }

    String get(String path) throws IOException {
        child.requireAlive();
        HttpURLConnection connection =
                (HttpURLConnection) URI.create("http://" + http + path).toURL().openConnection();
        connection.setConnectTimeout(10_000);
        connection.setReadTimeout(30_000);
        if (connection.getResponseCode() != HttpURLConnection.HTTP_OK) {
            throw new BenchmarkFailure("GET " + path + " was answered with " + connection.getResponseCode());
        }
        try (InputStream body = connection.getInputStream()) {
            return new String(body.readAllBytes(), UTF_8);
        }
    }

    long stateBytes() {
        return Workspace.bytesIn(data.toFile());
    }

    long changelogBytes() {
        return broker.bytesOf(Broker.partitions(names.changelog(), settings.get(Keys.PARTITIONS)));
    }

    /** What survives a full collection. It stops the engine for a moment, so not while anything is timed. */
    double liveHeapBytes() throws Exception {
        List<String> command =
                List.of(Workspace.jdkTool("jcmd"), "" + child.process().pid(), "GC.class_histogram");
        Matcher total = Pattern.compile("(?m)^Total +\\d+ +(\\d+)")
                .matcher(workspace.start("jcmd", command).awaitSuccess());
        if (!total.find()) {
            throw new BenchmarkFailure("jcmd gave no total for the engine's heap");
        }
        return Long.parseLong(total.group(1));
    }

    @Override
    public void close() {
        child.close();
        broker.deleteTopics(names.name() + ".");
        broker.deleteTopics(names.changelog());
        Scratch.delete(data);
    }
}
