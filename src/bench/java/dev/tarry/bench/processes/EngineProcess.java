package dev.tarry.bench.processes;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.BenchmarkFailure;
import dev.tarry.bench.Log;
import dev.tarry.bench.Waiting;
import dev.tarry.bench.load.Arrivals;
import dev.tarry.bench.load.KafkaSession;
import dev.tarry.bench.load.Load;
import dev.tarry.bench.load.Receiver;
import dev.tarry.bench.load.Sender;
import dev.tarry.bench.results.NumberFormats;
import dev.tarry.bench.usage.JmxCounters;
import dev.tarry.bench.usage.ThreadCpu;
import dev.tarry.bench.usage.Usage;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.Scratch;
import java.io.IOException;
import java.io.InputStream;
import java.net.HttpURLConnection;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;

/** {@code bin/tarry engine} in a 512 MB heap. */
public final class EngineProcess implements AutoCloseable {
    public static final String PENDING = "tarry_schedules_pending";
    public static final String ACCEPTED = "tarry_schedules_accepted_total";
    public static final String DELIVERED = "tarry_deliveries_total";
    public static final Duration WAIT = Duration.ofSeconds(120);

    private final Workspace workspace;
    private final EngineTopics topics;
    private final Path data;
    private final Jvm jvm;
    private final String http = "127.0.0.1:" + Scratch.port();
    private final ChildProcess child;
    private final boolean countsOverJmx;
    private final List<Sender.Shape> routesCreated = new ArrayList<>();
    private @Nullable JmxCounters counters;

    /**
     * Starts the process, and does not wait for it.
     *
     * @param environment see {@link TarryLauncher#start}
     */
    public EngineProcess(
            BenchmarkContext context, EngineTopics topics, String name, Path data, Map<String, String> environment)
            throws IOException {
        this.workspace = context.workspace();
        this.topics = topics;
        this.data = data;
        this.jvm = context.build().jvm();
        countsOverJmx = context.options().compares();
        Map<String, String> settings = new LinkedHashMap<>(countsOverJmx ? JmxCounters.SETTING : Map.of());
        settings.put("data.dir", data.toString());
        settings.put("http.bind", http);
        child = TarryLauncher.start(context, topics, List.of("engine"), name, settings, environment);
        Log.say("engine %s is process %d, at http://%s", name, child.pid(), http);
    }

    /** An engine with topics of its own, ready for use. */
    public static EngineProcess startAlone(BenchmarkContext context, String purpose) throws Exception {
        return startAlone(context, purpose, Map.of());
    }

    public static EngineProcess startAlone(BenchmarkContext context, String purpose, Map<String, String> environment)
            throws Exception {
        EngineTopics topics = EngineTopics.named(context, purpose);
        Path data = context.workspace().folder("engine");
        EngineProcess engine = new EngineProcess(context, topics, topics.group(), data, environment);
        engine.child.awaitReady();
        return engine;
    }

    /** Stops it with SIGTERM, lets the caller change its data, and starts a new process on that. It does not wait. */
    public EngineProcess restart(BenchmarkContext context, Consumer<Path> whileStopped) throws IOException {
        stop();
        whileStopped.accept(data);
        return new EngineProcess(context, topics, context.uniqueName(group() + "-again"), data, Map.of());
    }

    /** Sends SIGTERM before SIGKILL, so that a flight recording is written. */
    public void stop() {
        child.stop(Duration.ofSeconds(30));
    }

    /** The most memory that it has ever had resident; NaN where there is no /proc to say. */
    public double peakResidentBytes() throws IOException {
        Path status = Path.of("/proc", Long.toString(child.pid()), "status");
        Matcher peak =
                Pattern.compile("VmHWM:\\s*(\\d+) kB").matcher(Files.exists(status) ? Files.readString(status) : "");
        return peak.find() ? 1024.0 * Long.parseLong(peak.group(1)) : Double.NaN;
    }

    public double cpuSeconds() {
        return child.cpuSeconds();
    }

    public Usage cpuByThread() {
        return ThreadCpu.of(child.process().toHandle(), group());
    }

    /** Its CPU, and where builds are compared, also its allocations and requests. */
    public Usage usage() throws Exception {
        if (!countsOverJmx) {
            return cpuByThread();
        }
        if (counters == null) {
            counters = new JmxCounters(child.pid());
        }
        Usage cpu = cpuByThread();
        return new Usage(cpu.cpuSeconds(), cpu.cpuSecondsByKind(), counters.allocatedBytes(), counters.requests());
    }

    public EngineTopics topics() {
        return topics;
    }

    public ChildProcess child() {
        return child;
    }

    public Broker broker() {
        return topics.broker();
    }

    public String group() {
        return topics.group();
    }

    public List<TopicPartition> input() {
        return topics.input();
    }

    public Path data() {
        return data;
    }

    /** Has the engine create these routes' topics, by delivering one schedule to each. Returns their partitions. */
    public List<TopicPartition> createRoutes(Sender.Shape shape) throws Exception {
        if (!routesCreated.contains(shape)) {
            Load load = new Load(shape.routes().size());
            double delivered = metric(DELIVERED) + load.count();
            try (Sender sender = new Sender(broker(), input(), load, shape.withDedupe(0))) {
                IntStream.range(0, load.count()).forEach(sender::send);
                sender.flush();
            }
            awaitMetric(DELIVERED, delivered);
            routesCreated.add(shape);
        }
        return shape.routes().stream()
                .flatMap(route -> topics.route(route).stream())
                .toList();
    }

    /** A session ends by checking that no more and no fewer are pending than before it. */
    public KafkaSession session(Load load, Arrivals arrivals) throws Exception {
        return session(load, arrivals, metric(PENDING));
    }

    public KafkaSession session(Load load, Arrivals arrivals, double pending) throws Exception {
        List<TopicPartition> output = createRoutes(Sender.Shape.ONE_ROUTE);
        return new KafkaSession(
                new Sender(broker(), input(), load, Sender.Shape.ONE_ROUTE),
                new Receiver(broker(), output, arrivals, Receiver.Since.DUE),
                () -> awaitMetric(PENDING, pending));
    }

    /** Gives compaction up to half a minute to finish the work that a backlog caused. */
    public void awaitQuiet() throws InterruptedException {
        double used = 1;
        for (int second = 0; second < 30 && used > 0.15; second++) {
            double before = cpuSeconds();
            Thread.sleep(1_000);
            used = cpuSeconds() - before;
        }
    }

    /** Asks {@code /health/ready} until it answers 200, as a readiness probe does. */
    public void awaitReady() throws Exception {
        awaitReady(WAIT);
    }

    public void awaitReady(Duration limit) throws Exception {
        Waiting.until(child + " to be ready", 100, limit, () -> {
            try {
                return connect("/health/ready").getResponseCode() == HttpURLConnection.HTTP_OK;
            } catch (IOException notListeningYet) {
                return false;
            }
        });
    }

    /** Returns whether it had to wait. */
    public boolean awaitMetric(String name, double value) throws Exception {
        if (metric(name) == value) {
            return false;
        }
        Waiting.until(name + " to be " + NumberFormats.number(value), 50, WAIT, () -> metric(name) == value);
        return true;
    }

    public double metric(String name) throws IOException {
        return get("/metrics")
                .lines()
                .filter(line -> line.startsWith(name + " ") || line.startsWith(name + "{"))
                .map(line -> Double.parseDouble(line.substring(line.lastIndexOf(' ') + 1)))
                .reduce(Double::sum)
                .orElseThrow(() -> new BenchmarkFailure("the engine has no metric " + name));
    }

    public String get(String path) throws IOException {
        HttpURLConnection connection = connect(path);
        if (connection.getResponseCode() != HttpURLConnection.HTTP_OK) {
            throw new BenchmarkFailure("GET " + path + " was answered with " + connection.getResponseCode());
        }
        try (InputStream body = connection.getInputStream()) {
            return new String(body.readAllBytes(), UTF_8);
        }
    }

    public void setPaused(String route, boolean paused) throws Exception {
        HttpRequest request = HttpRequest.newBuilder(URI.create("http://" + http + "/v1/routes/" + route))
                .method("PATCH", HttpRequest.BodyPublishers.ofString("{\"paused\":" + paused + "}"))
                .build();
        HttpResponse<String> answer = HttpClient.newBuilder()
                .version(HttpClient.Version.HTTP_1_1)
                .build()
                .send(request, HttpResponse.BodyHandlers.ofString());
        if (answer.statusCode() != HttpURLConnection.HTTP_OK) {
            throw new BenchmarkFailure("the route's pause was answered with " + answer.body());
        }
    }

    public long stateBytes() {
        return Workspace.bytesIn(data.toFile());
    }

    public long changelogBytes() {
        return broker().bytesOf(topics.changelog());
    }

    /** What survives a full collection. It pauses the engine, so do not call it while anything is timed. */
    public double liveHeapBytes() throws Exception {
        return liveHeapBytesOf(child);
    }

    /** The same for another process of this build. */
    public double liveHeapBytesOf(ChildProcess process) throws Exception {
        List<String> command = List.of(jvm.tool("jcmd"), "" + process.pid(), "GC.class_histogram");
        Matcher total = Pattern.compile("(?m)^Total +\\d+ +(\\d+)")
                .matcher(workspace.start("jcmd", command).awaitSuccess());
        if (!total.find()) {
            throw new BenchmarkFailure("jcmd gave no total for the engine's heap");
        }
        return Long.parseLong(total.group(1));
    }

    /** Stops the engine, and deletes its topics and its state. */
    @Override
    public void close() {
        stop();
        topics.delete();
        Scratch.delete(data);
    }

    private HttpURLConnection connect(String path) throws IOException {
        child.requireAlive();
        HttpURLConnection connection =
                (HttpURLConnection) URI.create("http://" + http + path).toURL().openConnection();
        connection.setConnectTimeout(10_000);
        connection.setReadTimeout(30_000);
        return connection;
    }
}
