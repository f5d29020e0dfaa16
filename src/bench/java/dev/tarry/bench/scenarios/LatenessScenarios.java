package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.Sizes;
import dev.tarry.bench.load.FixedRateRun;
import dev.tarry.bench.load.SystemUnderTest;
import dev.tarry.bench.processes.BaselineCopy;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.NumberFormats;
import dev.tarry.bench.results.Sample;
import dev.tarry.bench.results.Target;
import dev.tarry.config.SettingKeys;
import dev.tarry.fixtures.ChildProcess;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;

/** Lateness at fixed rates, with a million pending, beside the copy's latency. */
public final class LatenessScenarios {
    static final int LOW_RATE = 1_000;
    static final int USUAL_RATE = 5_000;

    /** Not measured: the start of every run, while the first schedules fall due and the clients connect. */
    static final int RAMP_SECONDS = FixedRateRun.LONGEST_DELAY_SECONDS + 1;

    static final int HIGH_RATE = 20_000;
    private static final int SPARSE_RATE = 10;
    private static final List<Integer> SWEEP = List.of(LOW_RATE, USUAL_RATE, 10_000, HIGH_RATE, 40_000);

    private static final List<Integer> PAUSES_MS = List.of(1, 2, 4, 8);

    private LatenessScenarios() {}

    static void steady(BenchmarkContext context, Findings findings) throws Exception {
        int repeats = context.sizes().repeats();
        // The engine's warm-up comes before the copy's run, so that both are measured on an equally warm broker.
        context.preloaded().warmedUp(context.sizes());
        FixedRateRun copy = copy(context, List.of(USUAL_RATE)).get(USUAL_RATE);
        FixedRateRun usual = tarry(context, USUAL_RATE);
        String what = " at 5,000/s, " + NumberFormats.count(context.preloaded().count()) + " pending";
        Target tick = Target.atMostPlus(context.options().engineSettings().get(SettingKeys.TICK_MS), " ms");
        for (String percentile : List.of("50", "99", "99.9")) {
            double at = Double.parseDouble(percentile);
            findings.compare(
                    "lateness p" + percentile + what,
                    usual.percentile(at, repeats),
                    "copy",
                    copy == null ? Sample.NONE : copy.percentile(at, repeats),
                    at == 99 ? tick : null);
        }
        Sample thirds = usual.percentile(50, 3);
        findings.compare(
                "lateness p50 in the last third of those " + usual.seconds() + " s",
                thirds.at(2),
                "first third",
                thirds.at(0),
                Target.atMost(1.2));
        noteWholeRun(context, findings, USUAL_RATE);
        if (!context.sizes().quick()) {
            findings.compare(
                    "lateness p99 at 20,000/s",
                    tarry(context, HIGH_RATE).percentile(99, repeats),
                    "at 5,000/s",
                    usual.percentile(99, repeats),
                    Target.atMost(3));
            noteWholeRun(context, findings, HIGH_RATE);
        }
    }

    static void lowRate(BenchmarkContext context, Findings findings) throws Exception {
        int repeats = context.sizes().repeats();
        context.preloaded().warmedUp(context.sizes());
        FixedRateRun copy = copy(context, List.of(SPARSE_RATE)).get(SPARSE_RATE);
        findings.compare(
                "lateness p50 at 10/s",
                tarry(context, SPARSE_RATE).percentile(50, repeats),
                "copy",
                copy == null ? Sample.NONE : copy.percentile(50, repeats),
                Target.atMostPlus(2, " ms"));
    }

    static void sweep(BenchmarkContext context, Findings findings) throws Exception {
        context.preloaded().warmedUp(context.sizes());
        Map<Integer, FixedRateRun> copy = copy(context, SWEEP);
        for (int rate : SWEEP) {
            plot(context, findings, "Tarry", tarry(context, rate));
        }
        SWEEP.stream().filter(copy::containsKey).forEach(rate -> plot(context, findings, "copy", copy.get(rate)));
    }

    static FixedRateRun tarry(BenchmarkContext context, int rate) throws Exception {
        return timed(context, rate).run();
    }

    public static void warmUp(String label, SystemUnderTest system, int seconds, boolean delayed) throws Exception {
        FixedRateRun.run(label + " warm-up", system, HIGH_RATE, 0, seconds, delayed);
    }

    private record Timed(FixedRateRun run, Sample cpu) {}

    private static void noteWholeRun(BenchmarkContext context, Findings findings, int rate) throws Exception {
        Timed timed = timed(context, rate);
        String perSecond = NumberFormats.count(rate) + "/s";
        findings.note("lateness over the whole " + timed.run().seconds() + " s at " + perSecond, timed.run());
        findings.note("the engine's CPU at a steady " + perSecond, timed.cpu());
    }

    private static Timed timed(BenchmarkContext context, int rate) throws Exception {
        return context.once("steady " + rate, () -> {
            SystemUnderTest system = context.preloaded().warmedUp(context.sizes());
            ChildProcess engine = context.preloaded().engine().child();
            double before = engine.cpuSeconds();
            int seconds = seconds(context, rate, 60);
            FixedRateRun run = FixedRateRun.run("Tarry", system, rate, RAMP_SECONDS, seconds, true);
            return new Timed(
                    run, Sample.one("% of a core", 100 * (engine.cpuSeconds() - before) / (RAMP_SECONDS + seconds)));
        });
    }

    /** The copy's runs at these rates, and at any that were asked for before. */
    static Map<Integer, FixedRateRun> copy(BenchmarkContext context, List<Integer> rates) throws Exception {
        Map<Integer, FixedRateRun> runs = context.once("copy's latency", TreeMap::new);
        // These scenarios share one process, so that it is warmed up only once.
        Set<Scenario> chosen = context.options().chosen();
        Set<Integer> wanted = new TreeSet<>(chosen.contains(Scenario.SWEEP) ? SWEEP : rates);
        if (chosen.contains(Scenario.LOW_RATE)) {
            wanted.add(SPARSE_RATE);
        }
        if (!context.options().measuresCopy() || runs.keySet().containsAll(wanted)) {
            return runs;
        }
        try (BaselineCopy copy = new BaselineCopy(context, BaselineCopy.Tuning.LATENCY)) {
            SystemUnderTest system = copy.system();
            warmUpAndTune(copy, context.sizes());
            for (int rate : wanted) {
                runs.put(rate, FixedRateRun.run("copy", system, rate, 2, seconds(context, rate, 30), false));
            }
        }
        return runs;
    }

    static void warmUpAndTune(BaselineCopy copy, Sizes sizes) throws Exception {
        warmUp("copy", copy.system(), sizes.warmUpSeconds(15), false);
        copy.pauseAfterCommits(bestPause(copy, sizes));
    }

    private static int bestPause(BaselineCopy copy, Sizes sizes) throws Exception {
        Map<Double, Integer> byLatency = new TreeMap<>();
        for (int pauseMs : PAUSES_MS) {
            copy.pauseAfterCommits(pauseMs);
            int seconds = sizes.quick() || sizes.scale() < 0.5 ? 2 : 4;
            FixedRateRun trial =
                    FixedRateRun.run("copy, pausing " + pauseMs + " ms,", copy.system(), USUAL_RATE, 1, seconds, false);
            byLatency.put(trial.percentile(99, seconds).median(), pauseMs);
        }
        return byLatency.values().iterator().next();
    }

    private static int seconds(BenchmarkContext context, int rate, int usualSeconds) {
        return context.sizes()
                .seconds(rate == USUAL_RATE ? usualSeconds : rate == HIGH_RATE || rate == SPARSE_RATE ? 15 : 9);
    }

    private static void plot(BenchmarkContext context, Findings findings, String system, FixedRateRun run) {
        int repeats = context.sizes().repeats();
        findings.plot(system + " p99", run.rate(), run.percentile(99, repeats).median());
        findings.plot(system + " p50", run.rate(), run.percentile(50, repeats).median());
    }
}
