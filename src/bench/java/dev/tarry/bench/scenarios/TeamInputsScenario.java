package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.BenchmarkFailure;
import dev.tarry.bench.Waiting;
import dev.tarry.bench.load.Arrivals;
import dev.tarry.bench.load.FixedRateRun;
import dev.tarry.bench.load.Load;
import dev.tarry.bench.load.Receiver;
import dev.tarry.bench.load.Sender;
import dev.tarry.bench.processes.Broker;
import dev.tarry.bench.processes.EngineProcess;
import dev.tarry.bench.processes.EngineTopics;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.NumberFormats;
import dev.tarry.bench.results.Sample;
import dev.tarry.bench.results.Target;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Future;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.HdrHistogram.Histogram;
import org.apache.kafka.common.TopicPartition;

/**
 * One team writes millions of far-future schedules to its input, while another sends delays of two seconds to its own. For
 * reference a second engine takes the same load on the schedules topic. Two more engines only stand idle, with few inputs and many.
 */
final class TeamInputsScenario {
    private static final int LOAD_COUNT = 4_000_000;
    private static final int WARM_UP_DIVISOR = 8;
    private static final int URGENT_A_SECOND = 1_000;
    private static final long URGENT_DELAY_MS = 2_000;
    private static final int MAX_SECONDS = 900;
    private static final int IDLE_INPUTS = 50;
    private static final int IDLE_SECONDS = 20;

    /** As many as Tarry gives an input that it creates. */
    private static final int INPUT_PARTITIONS = 3;

    private record Run(double rate, double rateBesideUrgent, Histogram lateness) {}

    private TeamInputsScenario() {}

    static void run(BenchmarkContext context, Findings findings) throws Exception {
        int count = context.sizes().count(LOAD_COUNT);
        List<Run> onInput = new ArrayList<>();
        List<Run> onSchedules = new ArrayList<>();
        WarmUp.broker(context);
        for (int repeat = 0; repeat < context.sizes().repeats(); repeat++) {
            onSchedules.add(runOnce(context, count, false));
            onInput.add(runOnce(context, count, true));
        }
        String load = "a load of " + NumberFormats.count(count);
        findings.require(
                "another input's 2 s delays during " + load + " on one input: lateness p99",
                Sample.of(" ms", onInput, run -> FixedRateRun.millis(run.lateness(), 99)),
                Target.under(1_000, " ms"));
        findings.note(
                "an input's 2 s delays during " + load + " on the schedules topic: lateness p99",
                Sample.of(" ms", onSchedules, run -> FixedRateRun.millis(run.lateness(), 99)));
        findings.compare(
                "writing and accepting " + load + " on an input",
                Sample.of("/s", onInput, Run::rate),
                "on the schedules topic",
                Sample.of("/s", onSchedules, Run::rate),
                Target.atLeast(0.5));
        findings.note(
                "writing and accepting " + load + " on an input, beside those delays",
                Sample.of("/s", onInput, Run::rateBesideUrgent));
        idle(context, findings);
    }

    private static Run runOnce(BenchmarkContext context, int count, boolean onInput) throws Exception {
        Map<String, String> routes = Map.of(
                "BULK", "import", "URGENT", Sender.Shape.ONE_ROUTE.routes().get(0));
        try (EngineProcess engine = start(context, routes)) {
            List<TopicPartition> target = onInput ? inputOf(engine, "BULK") : engine.input();
            WarmUp.round(engine, LatenessScenarios.USUAL_RATE);
            BulkLoadScenario.writeLoadAndAwaitAccepted(engine, target, count / WARM_UP_DIVISOR);
            double rate = count / BulkLoadScenario.writeLoadAndAwaitAccepted(engine, target, count);

            Load urgent = new Load(URGENT_A_SECOND * MAX_SECONDS);
            Arrivals arrivals = new Arrivals(urgent);
            List<TopicPartition> output = engine.createRoutes(Sender.Shape.ONE_ROUTE);
            try (Sender sender =
                            new Sender(engine.broker(), inputOf(engine, "URGENT"), urgent, Sender.Shape.ONE_ROUTE);
                    Receiver receiver = new Receiver(engine.broker(), output, arrivals, Receiver.Since.DUE)) {
                receiver.start();
                arrivals.startAt(System.currentTimeMillis());
                Future<Double> loading = Waiting.inBackground(
                        "bulk-load", () -> BulkLoadScenario.writeLoadAndAwaitAccepted(engine, target, count));
                sendUntilDone(loading, sender, urgent, arrivals.startMs());
                double seconds = loading.get();
                receiver.awaitAll();
                engine.awaitMetric(EngineProcess.PENDING, count / WARM_UP_DIVISOR + 2 * count);
                receiver.finish();
                return new Run(
                        rate, count / seconds, arrivals.lateness(0, (int) Math.ceil(seconds + URGENT_DELAY_MS / 1e3)));
            }
        }
    }

    private static void sendUntilDone(Future<?> loading, Sender sender, Load urgent, long startMs)
            throws InterruptedException {
        int index = 0;
        for (; !loading.isDone(); index++) {
            if (index == urgent.count()) {
                throw new BenchmarkFailure("the load took more than " + MAX_SECONDS + " s");
            }
            long plannedMs = startMs + 1_000L * index / URGENT_A_SECOND;
            Waiting.untilMs(plannedMs);
            urgent.setDue(index, plannedMs + URGENT_DELAY_MS);
            sender.send(index);
        }
        IntStream.range(index, urgent.count()).forEach(urgent::cancel);
        sender.flush();
    }

    private static void idle(BenchmarkContext context, Findings findings) throws Exception {
        Map<String, String> many =
                IntStream.range(0, IDLE_INPUTS).boxed().collect(Collectors.toMap(n -> "TEAM" + n, n -> "team" + n));
        try (EngineProcess withOne = start(context, Map.of("TEAM", "team"));
                EngineProcess withMany = start(context, many)) {
            int seconds = context.sizes().seconds(IDLE_SECONDS);
            Thread.sleep(2_000L * seconds);
            double oneBefore = withOne.cpuSeconds();
            double manyBefore = withMany.cpuSeconds();
            Thread.sleep(1_000L * seconds);
            String what = IDLE_INPUTS + " idle inputs: ";
            findings.compare(
                    what + "CPU",
                    Sample.one("% of a core", 100 * (withMany.cpuSeconds() - manyBefore) / seconds),
                    "one input",
                    Sample.one("% of a core", 100 * (withOne.cpuSeconds() - oneBefore) / seconds),
                    null);
            findings.compare(
                    what + "threads",
                    Sample.one("", withMany.metric("jvm_threads_live_threads")),
                    "one input",
                    Sample.one("", withOne.metric("jvm_threads_live_threads")),
                    Target.atMostPlus(2, ""));
        }
    }

    /** The inputs' topics start with the installation's name, so they are deleted with it. */
    private static EngineProcess start(BenchmarkContext context, Map<String, String> routeByLabel) throws Exception {
        EngineTopics topics = EngineTopics.named(context, "inputs");
        Map<String, String> environment = new HashMap<>();
        routeByLabel.forEach((label, route) -> {
            environment.put("TARRY_INPUTS_" + label + "_TOPIC", topics.group() + "." + label);
            environment.put("TARRY_INPUTS_" + label + "_ROUTES", route);
        });
        EngineProcess engine = new EngineProcess(
                context, topics, topics.group(), context.workspace().folder("engine"), environment);
        engine.child().awaitReady();
        return engine;
    }

    private static List<TopicPartition> inputOf(EngineProcess engine, String label) {
        return Broker.partitions(
                engine.group() + "." + label,
                Math.min(INPUT_PARTITIONS, engine.input().size()));
    }
}
