package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.Log;
import dev.tarry.bench.load.BackgroundLoad;
import dev.tarry.bench.load.FixedRateRun;
import dev.tarry.bench.load.Sender;
import dev.tarry.bench.processes.EngineCluster;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.NumberFormats;
import dev.tarry.bench.results.Sample;
import dev.tarry.bench.results.Target;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import org.HdrHistogram.Histogram;

/**
 * A rolling restart under load, as Kubernetes does it for the chart's StatefulSet. From the highest number down, each
 * engine is stopped and started again, and the next waits until it has been ready for {@code minReadySeconds}.
 */
final class RolloutScenario {
    private static final int WARM_UP_SECONDS = 10;

    private RolloutScenario() {}

    static void run(BenchmarkContext context, Findings findings) throws Exception {
        ChartRollout chart =
                ChartRollout.read(context.build().chart(), context.workspace().folder("chart"));
        int rate = BackgroundLoad.USUAL_RATE;
        WarmUp.broker(context);
        List<Histogram> runs = new ArrayList<>();
        for (int repeat = 0; repeat < context.sizes().repeats(); repeat++) {
            runs.add(runOnce(context, chart, rate));
        }
        String what = "a rolling restart at " + NumberFormats.count(rate) + "/s: ";
        findings.require(
                what + "worst lateness",
                Sample.of(" ms", runs, run -> FixedRateRun.millis(run, 100)),
                Target.under(2_000, " ms"));
        findings.note(what + "lateness p50", Sample.of(" ms", runs, run -> FixedRateRun.millis(run, 50)));
    }

    private static Histogram runOnce(BenchmarkContext context, ChartRollout chart, int rate) throws Exception {
        try (EngineCluster cluster = new EngineCluster(context, "rollout", chart.replicas(), chart::environment);
                BackgroundLoad load = new BackgroundLoad(
                        cluster.topics(),
                        Sender.Shape.route("steady"),
                        cluster.topics().createRoute("steady", 1),
                        rate)) {
            load.warmUp(context.sizes().warmUpSeconds(WARM_UP_SECONDS));
            long startMs = System.currentTimeMillis();
            for (int ordinal = chart.replicas() - 1; ordinal >= 0; ordinal--) {
                long stopMs = System.currentTimeMillis();
                cluster.restart(ordinal, chart.graceSeconds());
                Log.say("engine %d was ready %,d ms after SIGTERM", ordinal, System.currentTimeMillis() - stopMs);
                Thread.sleep((long)
                        (1_000 * chart.minReadySeconds() * context.sizes().scale()));
            }
            long endMs = System.currentTimeMillis();
            load.finish(cluster);
            for (long fromMs = startMs; fromMs < endMs; fromMs += 1_000) {
                double worstMs = FixedRateRun.millis(load.lateness(fromMs, fromMs + 999, index -> true), 100);
                if (worstMs > 500) {
                    Log.say("due from %s: up to %,.0f ms late", Instant.ofEpochMilli(fromMs), worstMs);
                }
            }
            return load.lateness(startMs, Long.MAX_VALUE, index -> true);
        }
    }
}
