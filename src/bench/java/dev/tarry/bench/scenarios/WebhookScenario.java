package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.Waiting;
import dev.tarry.bench.load.Arrivals;
import dev.tarry.bench.load.BridgeConnections;
import dev.tarry.bench.load.FixedRateRun;
import dev.tarry.bench.load.Load;
import dev.tarry.bench.load.Sender;
import dev.tarry.bench.load.SystemUnderTest;
import dev.tarry.bench.processes.Broker;
import dev.tarry.bench.processes.EngineProcess;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.NumberFormats;
import dev.tarry.bench.results.Sample;
import dev.tarry.bench.results.Target;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.WebhookEndpoint;
import dev.tarry.schedule.Route;
import java.io.IOException;
import java.io.OutputStream;
import java.net.InetSocketAddress;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;

/** A bridge with one webhook, whose endpoint is in the driver: its lateness beside a TCP client's, its rate, and a backlog for a dead endpoint. */
final class WebhookScenario {
    private static final String ROUTE = "main";
    private static final int RATE_COUNT = 100_000;
    private static final int WAITING_COUNT = 1_000_000;
    private static final int IN_FLIGHT = 32;
    private static final int SECONDS = 30;
    private static final int DEAD_SECONDS = 15;

    private final BenchmarkContext context;
    private final AtomicLong answered = new AtomicLong();
    private volatile @Nullable Arrivals timed;
    private volatile CountDownLatch gate = new CountDownLatch(0);
    private volatile int status = 204;

    private WebhookScenario(BenchmarkContext context) {
        this.context = context;
    }

    static void run(BenchmarkContext context, Findings findings) throws Exception {
        new WebhookScenario(context).measure(findings);
    }

    private void measure(Findings findings) throws Exception {
        InetSocketAddress address = new InetSocketAddress("127.0.0.1", Scratch.port());
        try (WebhookEndpoint endpoint = new WebhookEndpoint(this::answer);
                EngineProcess engine = EngineProcess.startAlone(context, "hooked");
                ChildProcess bridge = BridgeScenario.startBridge(context, engine, address, endpoint.settings(ROUTE));
                BridgeConnections tcp = new BridgeConnections(address, 1, List.of("tcp"))) {
            List<TopicPartition> topic =
                    List.of(new TopicPartition(engine.topics().names().topicOf(new Route(ROUTE)), 0));
            int count = context.sizes().count(RATE_COUNT);
            List<Double> own = new ArrayList<>();
            List<Double> plain = new ArrayList<>();
            // The first round warms both up.
            for (int round = 0; round <= context.sizes().repeats(); round++) {
                own.add(webhookRate(engine, topic, count));
                plain.add(plainClientRate(endpoint, count));
            }
            findings.compare(
                    "a webhook's requests",
                    new Sample("/s", own.subList(1, own.size())),
                    "the JDK's HTTP client",
                    new Sample("/s", plain.subList(1, plain.size())),
                    Target.atLeast(0.5));
            compareLateness(engine, tcp, new Findings());
            compareLateness(engine, tcp, findings);
            measureDeadEndpoint(engine, bridge, topic, findings);
        }
    }

    private void answer(WebhookEndpoint.Call call, OutputStream out) throws Exception {
        Arrivals arrivals = timed;
        if (arrivals != null) {
            arrivals.arrive(call.header("tarry-id"), call.body(), Waiting.nowMicros());
        }
        gate.await();
        WebhookEndpoint.reply(out, status);
        answered.incrementAndGet();
    }

    /** The endpoint holds its first answers back until all is on the topic. */
    private double webhookRate(EngineProcess engine, List<TopicPartition> topic, int count) throws Exception {
        long before = answered.get();
        gate = new CountDownLatch(1);
        fill(engine, topic, count);
        long startNanos = System.nanoTime();
        gate.countDown();
        Waiting.until("the requests", 10, EngineProcess.WAIT, () -> answered.get() >= before + count);
        return count / ((System.nanoTime() - startNanos) / 1e9);
    }

    private static double plainClientRate(WebhookEndpoint endpoint, int count) throws Exception {
        HttpClient client =
                HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
        HttpRequest request = HttpRequest.newBuilder(URI.create("http://127.0.0.1:" + endpoint.port() + "/hook"))
                .POST(HttpRequest.BodyPublishers.ofByteArray(new byte[Load.PAYLOAD_BYTES]))
                .build();
        AtomicInteger left = new AtomicInteger(count);
        long startNanos = System.nanoTime();
        List<Future<?>> senders = new ArrayList<>();
        for (int i = 0; i < IN_FLIGHT; i++) {
            senders.add(Waiting.inBackground("plain-client", () -> {
                while (left.getAndDecrement() > 0) {
                    try {
                        client.send(request, HttpResponse.BodyHandlers.discarding());
                    } catch (IOException closedByItsOwnPool) {
                        // JDK 17's client now and then closes a connection that it has just handed out.
                        client.send(request, HttpResponse.BodyHandlers.discarding());
                    }
                }
                return true;
            }));
        }
        for (Future<?> sender : senders) {
            sender.get();
        }
        return count / ((System.nanoTime() - startNanos) / 1e9);
    }

    /** Both at the same moment, each at 1,000 a second. */
    private void compareLateness(EngineProcess engine, BridgeConnections tcp, Findings findings) throws Exception {
        int seconds = context.sizes().seconds(SECONDS);
        Future<FixedRateRun> overTcp = Waiting.inBackground(
                "tcp",
                () -> FixedRateRun.run(
                        "TCP", tcp, LatenessScenarios.LOW_RATE, LatenessScenarios.RAMP_SECONDS, seconds, true));
        FixedRateRun own = FixedRateRun.run(
                "webhook",
                (load, arrivals) -> session(engine, load, arrivals),
                LatenessScenarios.LOW_RATE,
                LatenessScenarios.RAMP_SECONDS,
                seconds,
                true);
        int windows = context.sizes().repeats();
        findings.compare(
                "1,000/s to a webhook: lateness p99",
                own.percentile(99, windows),
                "a TCP client",
                overTcp.get().percentile(99, windows),
                Target.atMostPlus(25, " ms"));
    }

    private SystemUnderTest.Session session(EngineProcess engine, Load load, Arrivals arrivals) {
        Sender sender = new Sender(engine.broker(), engine.input(), load, Sender.Shape.route(ROUTE));
        timed = arrivals;
        return new SystemUnderTest.Session() {
            @Override
            public void send(int index, int delaySeconds) {
                sender.send(index);
            }

            @Override
            public void flush() {
                // The producer's linger makes the batches.
            }

            @Override
            public void finish() throws Exception {
                sender.flush();
                arrivals.awaitAll(List.of());
            }

            @Override
            public void close() {
                timed = null;
                sender.close();
            }
        };
    }

    private void measureDeadEndpoint(
            EngineProcess engine, ChildProcess bridge, List<TopicPartition> topic, Findings findings) throws Exception {
        int count = context.sizes().count(WAITING_COUNT);
        List<TopicPartition> internal = Broker.partitions(
                engine.topics().names().internal(), engine.input().size());
        double heapBefore = engine.liveHeapBytesOf(bridge);
        long writtenBefore = engine.broker().readable(internal);
        status = 503;
        fill(engine, topic, count);
        Thread.sleep(1_000L * DEAD_SECONDS);
        String what = NumberFormats.count(count) + " waiting for a dead endpoint: ";
        findings.compare(
                what + "the bridge's live heap",
                Sample.megabytes(engine.liveHeapBytesOf(bridge)),
                "with none",
                Sample.megabytes(heapBefore),
                Target.atMostPlus(10, " MB"));
        findings.require(
                what + "retries written in the first " + DEAD_SECONDS + " s",
                Sample.one("", (double) (engine.broker().readable(internal) - writtenBefore)),
                Target.under(200, ""));
    }

    /** Writes straight to the route's topic. */
    private static void fill(EngineProcess engine, List<TopicPartition> topic, int count) {
        try (Sender sender = new Sender(engine.broker(), topic, new Load(count), Sender.Shape.route(ROUTE))) {
            IntStream.range(0, count).forEach(sender::send);
            sender.flush();
        }
    }
}
