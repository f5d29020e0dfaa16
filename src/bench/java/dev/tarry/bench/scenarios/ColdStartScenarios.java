package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.load.BackgroundLoad;
import dev.tarry.bench.load.FixedRateRun;
import dev.tarry.bench.load.Measurement;
import dev.tarry.bench.processes.EngineProcess;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.Sample;
import dev.tarry.bench.results.Target;
import java.util.ArrayList;
import java.util.List;
import org.HdrHistogram.Histogram;

/** A new engine with no state, which gets its load from the moment that it says that it is ready. */
final class ColdStartScenarios {
    private static final int CPU_SECONDS = 30;
    private static final int PEAK_SECONDS = 20;

    private record Run(double readySeconds, double readyCpuSeconds, Measurement cost, Histogram lateness) {}

    private ColdStartScenarios() {}

    static void cpu(BenchmarkContext context, Findings findings) throws Exception {
        List<Run> runs = repeat(context, BackgroundLoad.USUAL_RATE, CPU_SECONDS);
        String what = "a new engine's first 30 s at 2,000/s: ";
        findings.cost(what + "CPU for a schedule", runs.stream().map(Run::cost).toList());
        findings.note(what + "lateness p99", percentile(runs, 99));
        findings.note("from starting a new engine until it is ready", Sample.of(" s", runs, Run::readySeconds));
        findings.note("its CPU until then", Sample.of(" s", runs, Run::readyCpuSeconds));
    }

    static void peak(BenchmarkContext context, Findings findings) throws Exception {
        List<Run> runs = repeat(context, LatenessScenarios.HIGH_RATE, PEAK_SECONDS);
        String what = "a new engine's first 20 s at 20,000/s: ";
        findings.require(what + "lateness p99", percentile(runs, 99), Target.under(1_000, " ms"));
        findings.note(what + "worst lateness", percentile(runs, 100));
    }

    private static List<Run> repeat(BenchmarkContext context, int rate, int seconds) throws Exception {
        WarmUp.broker(context);
        List<Run> runs = new ArrayList<>();
        for (int repeat = 0; repeat < context.sizes().repeats(); repeat++) {
            context.barrier().await();
            runs.add(runOnce(context, rate, seconds));
        }
        return runs;
    }

    private static Run runOnce(BenchmarkContext context, int rate, int seconds) throws Exception {
        long startNanos = System.nanoTime();
        try (EngineProcess engine = EngineProcess.startAlone(context, "cold")) {
            double readySeconds = (System.nanoTime() - startNanos) / 1e9;
            double readyCpuSeconds = engine.cpuSeconds();
            context.barrier().await();
            // Starting JMX would itself be a cost of the first seconds, so only CPU is read.
            Measurement.Meter meter = new Measurement.Meter(engine::cpuByThread, engine.broker());
            FixedRateRun run = FixedRateRun.run(engine.group(), engine::session, rate, 0, seconds, true);
            Measurement cost = meter.stop(rate * seconds, System.currentTimeMillis());
            context.barrier().await();
            return new Run(
                    readySeconds,
                    readyCpuSeconds,
                    cost,
                    run.arrivals().lateness(0, seconds + FixedRateRun.LONGEST_DELAY_SECONDS));
        }
    }

    private static Sample percentile(List<Run> runs, double percentile) {
        return Sample.of(" ms", runs, run -> FixedRateRun.millis(run.lateness, percentile));
    }
}
