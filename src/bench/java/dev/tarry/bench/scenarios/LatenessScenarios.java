package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.Waiting;
import dev.tarry.bench.load.BackgroundLoad;
import dev.tarry.bench.load.FixedRateRun;
import dev.tarry.bench.load.Measurement;
import dev.tarry.bench.processes.EngineProcess;
import dev.tarry.bench.processes.PreloadedEngine;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.NumberFormats;
import dev.tarry.bench.results.Target;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Future;

/** A warm engine with a million pending, at fixed rates. */
final class LatenessScenarios {
    static final int LOW_RATE = 1_000;
    static final int USUAL_RATE = 5_000;
    static final int HIGH_RATE = 20_000;

    /** Not measured: the start of every run, while the first schedules fall due and the clients connect. */
    static final int RAMP_SECONDS = FixedRateRun.LONGEST_DELAY_SECONDS + 1;

    private static final int SPARSE_RATE = 10;

    private LatenessScenarios() {}

    /** What a steady load costs. */
    static void warm(BenchmarkContext context, Findings findings) throws Exception {
        int rate = BackgroundLoad.USUAL_RATE;
        EngineProcess engine = warmEngine(context);
        int repeats = context.sizes().repeats();
        int seconds = context.sizes().seconds(45);
        context.barrier().await();
        Future<List<Measurement>> costs =
                Waiting.inBackground("costs", () -> measureWindows(engine, rate, repeats, seconds / repeats));
        FixedRateRun run = FixedRateRun.run(engine.group(), engine::session, rate, RAMP_SECONDS + 1, seconds, true);
        String what = "a warm engine at " + NumberFormats.count(rate) + "/s: ";
        findings.cost(what + "CPU for a schedule", costs.get());
        findings.note(what + "lateness p50", run.percentile(50, repeats));
        findings.note(what + "lateness p99", run.percentile(99, repeats));
    }

    static void steady(BenchmarkContext context, Findings findings) throws Exception {
        EngineProcess engine = context.preloaded().engine();
        String what = "5,000/s with " + NumberFormats.count(context.preloaded().count()) + " pending";
        try (BesideCopy pair = new BesideCopy(context, engine::session, true, 1)) {
            pair.warmUp(USUAL_RATE, engine.child());
            context.preloaded().markWarm();
            pair.measure(what, USUAL_RATE, 60, findings).compare(findings, what + ": lateness p99.9", 99.9, null);
            pair.run(SPARSE_RATE, 15).compare(findings, "10/s: lateness p50", 50, Target.atMostPlus(2, " ms"));
        }
        if (!context.options().compares()) {
            FixedRateRun high = FixedRateRun.run(
                    "Tarry",
                    engine::session,
                    HIGH_RATE,
                    2 * RAMP_SECONDS,
                    context.sizes().seconds(15),
                    true);
            findings.note("20,000/s: lateness", high);
        }
    }

    /** The engine that has a million pending. */
    static EngineProcess warmEngine(BenchmarkContext context) throws Exception {
        PreloadedEngine pending = context.preloaded();
        if (!pending.isWarm()) {
            EngineProcess engine = pending.engine();
            engine.usage();
            WarmUp.untilCompilersAreQuiet(
                    context, List.of(engine.child()), () -> WarmUp.round(engine, BackgroundLoad.USUAL_RATE));
            pending.markWarm();
        }
        return pending.engine();
    }

    private static List<Measurement> measureWindows(EngineProcess engine, int rate, int windows, int seconds)
            throws Exception {
        Thread.sleep(1_000L * RAMP_SECONDS);
        List<Measurement> measured = new ArrayList<>();
        for (int window = 0; window < windows; window++) {
            Measurement.Meter meter = new Measurement.Meter(engine::usage, engine.broker());
            Thread.sleep(1_000L * seconds);
            measured.add(meter.stop(rate * seconds, System.currentTimeMillis()));
        }
        return measured;
    }
}
