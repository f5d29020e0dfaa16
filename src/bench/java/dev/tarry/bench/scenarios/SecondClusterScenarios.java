package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.Waiting;
import dev.tarry.bench.load.FixedRateRun;
import dev.tarry.bench.load.Load;
import dev.tarry.bench.load.Sender;
import dev.tarry.bench.processes.BaselineCopy;
import dev.tarry.bench.processes.Broker;
import dev.tarry.bench.processes.EngineProcess;
import dev.tarry.bench.processes.EngineTopics;
import dev.tarry.bench.processes.TarryLauncher;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.NumberFormats;
import dev.tarry.bench.results.Sample;
import dev.tarry.bench.results.Target;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.MetricsPage;
import dev.tarry.fixtures.Scratch;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Future;
import org.HdrHistogram.Histogram;

/** A follower, its promotion, and adding partitions. Both brokers share the machine. */
final class SecondClusterScenarios {
    private static final int PENDING_COUNT = 1_000_000;
    private static final int LAG_SECONDS = 20;
    private static final int LAG_SAMPLE_MS = 50;
    private static final Sender.Shape ROUTE = Sender.Shape.ONE_ROUTE;

    private SecondClusterScenarios() {}

    static void follow(BenchmarkContext context, Findings findings) throws Exception {
        int count = context.sizes().count(PENDING_COUNT);
        try (Broker second = new Broker(context.workspace(), Map.of());
                EngineProcess engine = EngineProcess.startAlone(context, "followed")) {
            EngineTopics copy = new EngineTopics(
                    second, engine.topics().names(), engine.topics().settings());
            engine.createRoutes(ROUTE);
            BulkLoadScenario.writeLoadAndAwaitAccepted(engine, engine.input(), count);
            Sample copyRate = copyRate(context, count);
            WarmUp.round(engine, LatenessScenarios.USUAL_RATE);
            FixedRateRun alone = steady("not followed", context, engine);

            String http = "127.0.0.1:" + Scratch.port();
            long startNanos = System.nanoTime();
            try (ChildProcess follower = TarryLauncher.start(
                    context,
                    copy,
                    List.of("follow"),
                    "follower",
                    Map.of("follow.kafka.bootstrap.servers", engine.broker().address(), "http.bind", http),
                    Map.of())) {
                long records = engine.topics().changelogOffsets()
                        + engine.topics().routeOffsets(ROUTE.routes().get(0));
                follower.awaitReady();
                findings.compare(
                        "a first copy of " + NumberFormats.count(count)
                                + " pending, with the follower's start, in records",
                        Sample.one("/s", records / secondsSince(startNanos)),
                        "copy",
                        copyRate,
                        Target.atLeast(0.5));
                findings.note(
                        "the follower's live heap after that", Sample.megabytes(engine.liveHeapBytesOf(follower)));
                WarmUp.round(engine, LatenessScenarios.USUAL_RATE);
                measureLag(context, findings, engine, new MetricsPage(http), alone);
                engine.stop();
                measurePromotion(context, findings, copy, count);
            }
        }
    }

    static void grow(BenchmarkContext context, Findings findings) throws Exception {
        int count = context.sizes().count(PENDING_COUNT);
        try (EngineProcess engine = EngineProcess.startAlone(context, "grown")) {
            BulkLoadScenario.writeLoadAndAwaitAccepted(engine, engine.input(), count);
            engine.stop();
            long startNanos = System.nanoTime();
            // The rows would not fit into this heap.
            TarryLauncher.start(
                            context,
                            engine.topics(),
                            List.of(
                                    "grow",
                                    "--yes",
                                    "--partitions",
                                    "" + 2 * engine.input().size()),
                            "grow",
                            Map.of(),
                            Map.of("JAVA_OPTS", "-Xmx128m"))
                    .awaitSuccess();
            findings.require(
                    "doubling the partitions of " + NumberFormats.count(count) + " pending, in a 128 MB heap",
                    Sample.one(" s", secondsSince(startNanos)),
                    Target.under(60, " s"));
            try (EngineProcess grown = engine.restart(context, data -> {})) {
                grown.awaitReady();
                grown.awaitMetric(EngineProcess.PENDING, count);
            }
        }
    }

    private static Sample copyRate(BenchmarkContext context, int count) throws Exception {
        try (BaselineCopy copy = BaselineCopy.forThroughput(context)) {
            // Its first run, as the follower's is.
            return Sample.one("/s", copy.drain(new Load(count)).rate());
        }
    }

    private static FixedRateRun steady(String label, BenchmarkContext context, EngineProcess engine) throws Exception {
        return FixedRateRun.run(
                label,
                engine::session,
                LatenessScenarios.USUAL_RATE,
                LatenessScenarios.RAMP_SECONDS,
                context.sizes().seconds(LAG_SECONDS),
                true);
    }

    private static void measureLag(
            BenchmarkContext context, Findings findings, EngineProcess engine, MetricsPage follower, FixedRateRun alone)
            throws Exception {
        Future<FixedRateRun> followed = Waiting.inBackground("load", () -> steady("followed", context, engine));
        Histogram lag = new Histogram(3);
        while (!followed.isDone()) {
            lag.recordValue((long) (1e6 * follower.value("tarry_follow_lag_seconds")));
            Thread.sleep(LAG_SAMPLE_MS);
        }
        findings.require(
                "5,000/s: the standby copy's lag p99",
                Sample.one(" ms", FixedRateRun.millis(lag, 99)),
                Target.under(2_000, " ms"));
        for (int percentile : List.of(50, 99)) {
            findings.compare(
                    "5,000/s while it is followed: lateness p" + percentile,
                    followed.get().percentile(percentile, 1),
                    "before",
                    alone.percentile(percentile, 1),
                    Target.atMost(1.1));
        }
    }

    private static void measurePromotion(BenchmarkContext context, Findings findings, EngineTopics copy, int count)
            throws Exception {
        String route = ROUTE.routes().get(0);
        try (Sender sender = new Sender(copy.broker(), copy.input(), new Load(1), ROUTE)) {
            sender.send(0);
            sender.flush();
        }
        long startNanos = System.nanoTime();
        TarryLauncher.start(context, copy, List.of("promote", "--yes"), "promote", Map.of(), Map.of())
                .awaitSuccess();
        long before = copy.routeOffsets(route);
        try (EngineProcess promoted =
                new EngineProcess(context, copy, "promoted", context.workspace().folder("engine"), Map.of())) {
            Waiting.until("the first delivery", 100, EngineProcess.WAIT, () -> copy.routeOffsets(route) > before);
            findings.require(
                    "from `promote` to the first delivery, with " + NumberFormats.count(count) + " pending",
                    Sample.one(" s", secondsSince(startNanos)),
                    Target.under(60, " s"));
            promoted.awaitMetric(EngineProcess.PENDING, count);
        }
    }

    private static double secondsSince(long nanos) {
        return (System.nanoTime() - nanos) / 1e9;
    }
}
