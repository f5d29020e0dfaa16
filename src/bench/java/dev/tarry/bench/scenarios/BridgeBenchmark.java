package dev.tarry.bench.scenarios;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.tarry.bridge.LineClient;
import dev.tarry.config.Settings;
import dev.tarry.engine.Engine;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import io.micrometer.core.instrument.Timer;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.BufferedOutputStream;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.regex.Pattern;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/**
 * One bridge, as a process of its own with a 512 MB heap, holding 5,000 connections over 200 routes. The broker, the
 * engine and the clients share this JVM. It exits with 1 if a target is missed.
 */
public final class BridgeBenchmark {
    private static final int CONNECTIONS = 5000;
    private static final int ROUTES = 200;
    private static final int DELIVERIES = 10_000;
    private static final int DELIVERIES_A_SECOND = 2000;
    private static final int HALF_LINE_BYTES = 200_000;
    private static final int REGISTRATIONS = 10;
    private static final int ROUND_SCHEDULES = 150_000;
    private static final int ROUNDS = 3;

    /** On two cores, the compilers of the two JVMs still take half of the CPU after six. */
    private static final int WARM_UP_WAVES = 15;

    private static final byte[] PAYLOAD = "x".repeat(100).getBytes(UTF_8);
    private static final String PAYLOAD_BASE64 = Base64.getEncoder().encodeToString(PAYLOAD);

    private final SimpleMeterRegistry engineMeters = new SimpleMeterRegistry();
    private final TestKafka kafka = TestKafka.shared();
    private final InetSocketAddress address = new InetSocketAddress("127.0.0.1", Scratch.port());
    private final Map<String, String> settings =
            kafka.settingsMap(Map.of("bridge.bind", "127.0.0.1:" + address.getPort()));

    private BridgeBenchmark() {}

    public static void main(String[] arguments) {
        boolean met = false;
        try {
            met = new BridgeBenchmark().run();
        } catch (IOException | RuntimeException | AssertionError e) {
            e.printStackTrace();
        }
        System.exit(met ? 0 : 1);
    }

    private boolean run() throws IOException {
        Path folder = Scratch.folder("bridge");
        Path gcLog = folder.resolve("gc.log");
        List<String> jvm = List.of("-Xmx512m", "-XX:+ExitOnOutOfMemoryError", "-Xlog:gc:file=" + gcLog);
        try (ChildProcess bridge = ChildProcess.tarry(jvm, folder.resolve("log"), settings, "bridge")
                        .awaitReady();
                ConnectionLoad connections = new ConnectionLoad(address, CONNECTIONS)) {
            long slowestRegisterMs;
            try (Engine engine = Engine.start(Settings.of(settings), engineMeters)) {
                engine.awaitReady(TestKafka.WAIT);
                register(connections);
                deliver(connections, "delivered, cold");
                for (int wave = 0; wave < WARM_UP_WAVES; wave++) {
                    deliver(connections, "delivered, warming up");
                }
                deliver(connections, "delivered, warm");
                slowestRegisterMs = registerForWaitingDeliveries();
            }
            report("heap after collection, at most", "%d MB of 512", mostHeapAfterGc(gcLog));
            double ratio = compareWithProducer();
            sendHalfLines(connections);
            report("heap after collection, at most", "%d MB of 512", mostHeapAfterGc(gcLog));
            return bridge.isAlive() && slowestRegisterMs < 1000 && ratio >= 0.25;
        }
    }

    /** Ends once every route has delivered, and so has its topics and is being read. */
    private void register(ConnectionLoad connections) throws IOException {
        long start = System.nanoTime();
        for (int i = 0; i < CONNECTIONS; i++) {
            connections.send(i, "{'kind':'register','route_key':'route-%d'}\n".formatted(i % ROUTES));
        }
        for (int i = 0; i < ROUTES; i++) {
            connections.send(i, "{'kind':'schedule','id':'first-%d','delay':0}\n".formatted(i));
        }
        connections.readUntil(
                () -> connections.count("registered") == CONNECTIONS && connections.deliveredIds.size() == ROUTES);
        report("registered", "%d connections on %d new routes in %.1f s", CONNECTIONS, ROUTES, secondsSince(start));
    }

    private void deliver(ConnectionLoad connections, String wave) throws IOException {
        Timer firing = engineMeters.get("tarry.delivery.lateness").timer();
        double firingMsBefore = firing.totalTime(TimeUnit.MILLISECONDS);
        connections.latenessMs.reset();
        connections.deliveredIds.clear();
        int before = connections.count("delivery");
        long firstMs = System.currentTimeMillis() + 3000;
        for (int i = 0; i < DELIVERIES; i++) {
            connections.send(
                    i % CONNECTIONS,
                    "{'kind':'schedule','id':'%d','fire_at':%d,'payload_base64':'%s'}\n"
                            .formatted(i, firstMs + i * 1000L / DELIVERIES_A_SECOND, PAYLOAD_BASE64));
        }
        connections.readUntil(() -> connections.deliveredIds.size() == DELIVERIES);
        report(
                wave,
                "%d at %d/s, %d of them twice; late by p50 %d ms, p99 %d ms; on the topic by a mean of %.0f ms",
                DELIVERIES,
                DELIVERIES_A_SECOND,
                connections.count("delivery") - before - DELIVERIES,
                connections.latenessMs.getValueAtPercentile(50),
                connections.latenessMs.getValueAtPercentile(99),
                (firing.totalTime(TimeUnit.MILLISECONDS) - firingMsBefore) / DELIVERIES);
    }

    private long registerForWaitingDeliveries() {
        long[] waitsMs = new long[REGISTRATIONS];
        for (int i = 0; i < REGISTRATIONS; i++) {
            try (LineClient client = LineClient.to(address)) {
                client.fire("waiting-" + i, "w");
                kafka.read(settings.get("name") + ".route.waiting-" + i, 1);
                long start = System.nanoTime();
                client.register("waiting-" + i).takeAndAck(1);
                waitsMs[i] = Math.round(secondsSince(start) * 1000);
            }
        }
        Arrays.sort(waitsMs);
        report("register to a waiting delivery", "%s ms", Arrays.toString(waitsMs));
        return waitsMs[REGISTRATIONS - 1];
    }

    /** The engine is stopped, so both are timed up to Kafka's acknowledgement alone. A first round warms them up. */
    private double compareWithProducer() throws IOException {
        double[] produced = new double[ROUNDS + 1];
        double[] bridged = new double[ROUNDS + 1];
        try (Producer<byte[], byte[]> producer =
                new KafkaProducer<>(kafka.clientSettings(), new ByteArraySerializer(), new ByteArraySerializer())) {
            for (int round = 0; round <= ROUNDS; round++) {
                produced[round] = produce(producer);
                bridged[round] = pipeline();
            }
        }
        double ratio = median(bridged) / median(produced);
        report("plain producer, default settings", "%.0f schedules/s", median(produced));
        report("one pipelined connection", "%.0f schedules/s, %.2f of the producer", median(bridged), ratio);
        return ratio;
    }

    private double produce(Producer<byte[], byte[]> producer) {
        String topic = settings.get("name") + ".schedules";
        byte[] route = "piped".getBytes(UTF_8);
        byte[] delay = "1h".getBytes(UTF_8);
        AtomicInteger stored = new AtomicInteger();
        long start = System.nanoTime();
        for (int i = 0; i < ROUND_SCHEDULES; i++) {
            ProducerRecord<byte[], byte[]> record = new ProducerRecord<>(topic, ("id-" + i).getBytes(UTF_8), PAYLOAD);
            record.headers().add("tarry-route", route).add("tarry-delay", delay);
            producer.send(record, (metadata, error) -> stored.addAndGet(error == null ? 1 : 0));
        }
        producer.flush();
        if (stored.get() != ROUND_SCHEDULES) {
            throw new IllegalStateException("Kafka took only " + stored + " records");
        }
        return ROUND_SCHEDULES / secondsSince(start);
    }

    private double pipeline() throws IOException {
        try (Socket socket = new Socket(address.getAddress(), address.getPort())) {
            socket.setSoTimeout(30_000);
            OutputStream out = new BufferedOutputStream(socket.getOutputStream(), 64 << 10);
            BufferedReader in = new BufferedReader(new InputStreamReader(socket.getInputStream(), UTF_8));
            long start = System.nanoTime();
            CompletableFuture<Void> writing =
                    CompletableFuture.runAsync(() -> writeSchedules(out), task -> new Thread(task).start());
            for (int i = 0; i < ROUND_SCHEDULES; i++) {
                String reply = in.readLine();
                if (reply == null || !reply.startsWith("{\"kind\":\"ack\"")) {
                    throw new IllegalStateException("Schedule " + i + " got " + reply);
                }
            }
            writing.join();
            return ROUND_SCHEDULES / secondsSince(start);
        }
    }

    private static void writeSchedules(OutputStream out) {
        try {
            for (int i = 0; i < ROUND_SCHEDULES; i++) {
                out.write(("{\"kind\":\"schedule\",\"route_key\":\"piped\",\"id\":\"id-" + i
                                + "\",\"delay\":\"1h\",\"payload_base64\":\"" + PAYLOAD_BASE64 + "\"}\n")
                        .getBytes(UTF_8));
            }
            out.flush();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Twice the heap in unfinished lines. Every one must get an answer, and the bridge must serve meanwhile. */
    private void sendHalfLines(ConnectionLoad connections) throws IOException {
        byte[] half = ("{\"kind\":\"ping\"" + " ".repeat(HALF_LINE_BYTES)).getBytes(UTF_8);
        double slowest = 0;
        try (LineClient bystander = LineClient.to(address)) {
            for (int i = 0; i < CONNECTIONS; i++) {
                connections.send(i, half);
                if (i % 50 == 0) {
                    long start = System.nanoTime();
                    bystander.fire("piped", "bystander");
                    slowest = Math.max(slowest, secondsSince(start));
                }
            }
        }
        for (int i = 0; i < CONNECTIONS; i++) {
            connections.send(i, "}\n");
        }
        connections.readUntil(() -> connections.count("pong") + connections.count("unavailable") == CONNECTIONS);
        report(
                "half a line on each connection",
                "%d kB each; %d refused as unavailable; a bystander's slowest ack took %.0f ms",
                HALF_LINE_BYTES / 1000,
                connections.count("unavailable"),
                slowest * 1000);
    }

    /** Old garbage that is not yet collected counts too, so this is an upper bound on what is live. */
    private static int mostHeapAfterGc(Path gcLog) throws IOException {
        return Pattern.compile("->(\\d+)M")
                .matcher(Files.readString(gcLog))
                .results()
                .mapToInt(match -> Integer.parseInt(match.group(1)))
                .max()
                .orElseThrow();
    }

    private static double median(double[] warmUpAndRounds) {
        return Arrays.stream(warmUpAndRounds).skip(1).sorted().toArray()[ROUNDS / 2];
    }

    private static double secondsSince(long startNanos) {
        return (System.nanoTime() - startNanos) / 1e9;
    }

    private static void report(String what, String format, Object... values) {
        System.out.printf("%-34s %s%n", what, format.formatted(values));
    }
}
