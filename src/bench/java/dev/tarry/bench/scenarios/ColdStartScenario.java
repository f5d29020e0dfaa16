package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.Log;
import dev.tarry.bench.load.FixedRateRun;
import dev.tarry.bench.processes.EngineProcess;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.Sample;
import dev.tarry.bench.results.Target;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;

/** A new engine, which gets 20,000 schedules a second from the moment that it says that it is ready. */
final class ColdStartScenario {
    private static final int SECONDS = 20;

    private record Run(double readySeconds, double worstMs) {}

    private ColdStartScenario() {}

    static void run(BenchmarkContext context, Findings findings) throws Exception {
        warmUpTheBroker(context);
        List<Run> runs = new ArrayList<>();
        for (int repeat = 0; repeat < context.sizes().repeats(); repeat++) {
            long startNanos = System.nanoTime();
            try (EngineProcess engine = EngineProcess.startAlone(context, "cold")) {
                double readySeconds = (System.nanoTime() - startNanos) / 1e9;
                int seconds =
                        context.sizes().rounds() > 1 ? SECONDS : context.sizes().seconds(SECONDS);
                FixedRateRun run = FixedRateRun.run(
                        "a new engine", engine::session, LatenessScenarios.HIGH_RATE, 0, seconds, true);
                Log.say(
                        "the worst of each second: %s",
                        IntStream.range(1, seconds)
                                .mapToObj(at ->
                                        run.arrivals().lateness(at, at + 1).getMaxValue() / 1_000)
                                .toList());
                runs.add(new Run(
                        readySeconds,
                        FixedRateRun.millis(
                                run.arrivals().lateness(0, seconds + FixedRateRun.LONGEST_DELAY_SECONDS), 100)));
            }
        }
        findings.require(
                "a new engine at 20,000/s: worst lateness",
                Sample.of(" ms", runs, Run::worstMs),
                Target.under(1_000, " ms"));
        findings.note("from starting a new engine until it is ready", Sample.of(" s", runs, Run::readySeconds));
    }

    /** A real cluster's brokers have long been running. Here their compiler, and the driver's, would take the same cores. */
    private static void warmUpTheBroker(BenchmarkContext context) throws Exception {
        if (context.broker().cpuSeconds() < 60) {
            try (EngineProcess engine = EngineProcess.startAlone(context, "warm-up")) {
                LatenessScenarios.warmUp(
                        "the broker's", engine::session, context.sizes().warmUpSeconds(30), true);
            }
        }
    }
}
