package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.BenchmarkFailure;
import dev.tarry.bench.Log;
import dev.tarry.bench.Waiting;
import dev.tarry.bench.load.Arrivals;
import dev.tarry.bench.load.BurstLoad;
import dev.tarry.bench.load.FixedRateRun;
import dev.tarry.bench.load.Load;
import dev.tarry.bench.load.Measurement;
import dev.tarry.bench.load.Sender;
import dev.tarry.bench.load.SystemUnderTest;
import dev.tarry.bench.processes.EngineProcess;
import dev.tarry.bench.processes.PreloadedEngine;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.NumberFormats;
import dev.tarry.bench.results.Sample;
import dev.tarry.bench.results.Target;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.Future;

/** A million fall due at once on one route, while another takes a steady load. */
final class BurstScenario {
    private static final Sender.Shape ROUTE = Sender.Shape.route("burst");
    private static final int RATE = LatenessScenarios.LOW_RATE;
    private static final int MOST_STEADY_PENDING = RATE * LatenessScenarios.RAMP_SECONDS;
    private static final int LEAD_SECONDS = LatenessScenarios.RAMP_SECONDS;
    private static final int SPARE_RUNS = 2;

    private final EngineProcess engine;
    private final int base;
    private final int count;
    private final List<Double> during = new ArrayList<>();
    private double acceptSeconds;
    private double fireSeconds;

    private interface Watch {
        void during(long dueMs) throws Exception;
    }

    private BurstScenario(PreloadedEngine pending, int count) {
        this.engine = pending.engine();
        this.base = pending.count();
        this.count = count;
        acceptSeconds = 1.3 * count / pending.firstFill().rate();
        fireSeconds = acceptSeconds;
    }

    static void run(BenchmarkContext context, Findings findings) throws Exception {
        int repeats = context.sizes().repeats();
        Sample usual = FixedRateRun.run(
                        "Tarry",
                        LatenessScenarios.warmEngine(context)::session,
                        RATE,
                        LEAD_SECONDS,
                        context.sizes().seconds(9),
                        true)
                .percentile(99, repeats);
        BurstScenario scenario =
                new BurstScenario(context.preloaded(), context.sizes().count(1_000_000));
        String what = "a burst of " + NumberFormats.count(scenario.count) + " on one route: ";
        scenario.inspect(what, findings);
        scenario.during.clear();
        for (int runs = 0; scenario.during.size() < repeats; runs++) {
            if (runs == repeats + SPARE_RUNS) {
                throw new BenchmarkFailure("acceptance kept running past the burst's due time");
            }
            scenario.burst(dueMs -> {});
        }
        findings.compare(
                what + "another route's p99 at " + NumberFormats.count(RATE) + "/s",
                new Sample(" ms", scenario.during),
                "its usual",
                usual,
                Target.atMost(5));
    }

    /** The warm-up burst is not timed, so the engine can be paused repeatedly to measure its heap. */
    private void inspect(String what, Findings findings) throws Exception {
        List<Double> heaps = new ArrayList<>();
        List<Double> acceptRates = new ArrayList<>();
        double before = engine.liveHeapBytes();
        burst(dueMs -> {
            Waiting.untilMs(dueMs);
            double accepted = engine.metric(EngineProcess.ACCEPTED);
            long fromMs = System.currentTimeMillis();
            long limitMs = fromMs + Waiting.limitFor(count).toMillis();
            while (System.currentTimeMillis() < limitMs) {
                Thread.sleep(300);
                double since = engine.metric(EngineProcess.ACCEPTED) - accepted;
                long nowMs = System.currentTimeMillis();
                double heap = engine.liveHeapBytes();
                if (engine.metric(EngineProcess.PENDING) <= base + MOST_STEADY_PENDING) {
                    return;
                }
                heaps.add(heap);
                acceptRates.add(1e3 * since / (nowMs - fromMs));
            }
        });
        Sample most = heaps.isEmpty() ? Sample.NONE : Sample.megabytes(Collections.max(heaps));
        findings.compare(
                what + "the most live heap",
                most,
                "before it was accepted",
                Sample.megabytes(before),
                Target.atMostPlus(50, " MB"));
        Sample rate = heaps.isEmpty() ? Sample.NONE : Sample.one("/s", acceptRates.get(acceptRates.size() - 1));
        findings.compare(
                what + "new schedules accepted meanwhile", rate, "sent", Sample.one("/s", RATE), Target.atLeast(0.9));
    }

    private void burst(Watch watch) throws Exception {
        try (BurstLoad batch = new BurstLoad(engine, new Load(count), ROUTE)) {
            long startMs = System.currentTimeMillis();
            long dueMs = startMs + (long) (1_200 * acceptSeconds) + 1_000 * (LEAD_SECONDS + 1);
            batch.accept(dueMs, () -> {});
            acceptSeconds = (System.currentTimeMillis() - startMs) / 1e3;
            Waiting.untilMs(dueMs - 1_000 * (LEAD_SECONDS + 1));
            boolean ahead = System.currentTimeMillis() < dueMs - 2_000;
            int seconds = 3 + (int) (1.3 * fireSeconds);
            SystemUnderTest other = (load, arrivals) -> engine.session(load, arrivals, base);
            Future<FixedRateRun> steady = Waiting.inBackground(
                    "steady", () -> FixedRateRun.run("the other route", other, RATE, LEAD_SECONDS, seconds, true));
            Future<?> watching = Waiting.inBackground("watch", () -> {
                watch.during(dueMs);
                return true;
            });
            Measurement fire = batch.awaitFired(MOST_STEADY_PENDING);
            Log.say("burst: fired %s", fire);
            fireSeconds = fire.seconds();
            watching.get();
            Arrivals arrivals = steady.get().arrivals();
            batch.check();
            if (ahead) {
                double from = (dueMs - arrivals.startMs()) / 1e3;
                during.add(FixedRateRun.millis(arrivals.lateness((int) from, (int) Math.ceil(from + fireSeconds)), 99));
            }
        }
    }
}
