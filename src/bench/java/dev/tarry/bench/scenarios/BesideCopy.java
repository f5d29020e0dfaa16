package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.Sizes;
import dev.tarry.bench.Waiting;
import dev.tarry.bench.load.FixedRateRun;
import dev.tarry.bench.load.SystemUnderTest;
import dev.tarry.bench.processes.BaselineCopy;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.Sample;
import dev.tarry.bench.results.Target;
import dev.tarry.config.SettingKeys;
import dev.tarry.fixtures.ChildProcess;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.Future;
import org.jspecify.annotations.Nullable;

/** Runs a system at a fixed rate, and the copy under the same load: at the same moment, or else in short turns. */
final class BesideCopy implements AutoCloseable {
    private static final List<Integer> PAUSES_MS = List.of(1, 2, 4, 8);
    private static final int TRIAL_SECONDS = 4;

    private final BenchmarkContext context;
    private final SystemUnderTest system;
    private final boolean delayed;
    private final @Nullable BaselineCopy copy;
    private boolean inTurns;

    /** Each run is divided into so many windows. There are no runs of the copy if the options leave it out. */
    record Runs(List<FixedRateRun> own, List<FixedRateRun> copied, int windows) {
        void compare(Findings findings, String measure, double percentile, @Nullable Target target) {
            findings.compare(measure, percentile(own, percentile), "copy", percentile(copied, percentile), target);
        }

        private Sample percentile(List<FixedRateRun> runs, double percentile) {
            return new Sample(
                    " ms",
                    runs.stream()
                            .flatMap(run -> run.percentile(percentile, windows).values().stream())
                            .toList());
        }
    }

    /**
     * @param delayed whether the system takes a due time from each record
     * @param outputs how many partitions it writes
     */
    BesideCopy(BenchmarkContext context, SystemUnderTest system, boolean delayed, int outputs) throws Exception {
        this.context = context;
        this.system = system;
        this.delayed = delayed;
        copy = context.options().measuresCopy()
                ? new BaselineCopy(context, BaselineCopy.Tuning.LATENCY, outputs)
                : null;
    }

    /** For a load with which the two together would overload a small machine. */
    void takeTurns(boolean turns) {
        inTurns = turns;
    }

    /** Then gives the copy the pause after each commit with which it is most punctual. */
    void warmUp(int rate, ChildProcess... processes) throws Exception {
        List<ChildProcess> watched = new ArrayList<>(List.of(processes));
        if (copy != null) {
            watched.add(copy.child());
            copy.pauseAfterCommits(PAUSES_MS.get(1));
        }
        WarmUp.untilCompilersAreQuiet(context, watched, () -> run(rate, 0, WarmUp.ROUND_SECONDS, 1));
        if (copy != null) {
            Map<Double, Integer> byLatency = new TreeMap<>();
            for (int pauseMs : PAUSES_MS) {
                copy.pauseAfterCommits(pauseMs);
                FixedRateRun trial = FixedRateRun.run(
                        "copy, pausing " + pauseMs + " ms,", copy.system(), rate, 1, TRIAL_SECONDS, false);
                byLatency.put(trial.percentile(99, TRIAL_SECONDS).median(), pauseMs);
            }
            copy.pauseAfterCommits(byLatency.values().iterator().next());
        }
    }

    Runs run(int rate, int fullSeconds) throws Exception {
        Sizes sizes = context.sizes();
        return run(rate, LatenessScenarios.RAMP_SECONDS, sizes.seconds(fullSeconds), sizes.repeats());
    }

    /** Adds p50 and p99, with their targets. */
    Runs measure(String what, int rate, int fullSeconds, Findings findings) throws Exception {
        Runs runs = run(rate, fullSeconds);
        long tickMs = context.options().engineSettings().get(SettingKeys.TICK_MS);
        runs.compare(findings, what + ": lateness p50", 50, Target.under(50, " ms"));
        runs.compare(findings, what + ": lateness p99", 99, Target.atMostPlus(tickMs, " ms"));
        return runs;
    }

    @Override
    public void close() {
        if (copy != null) {
            copy.close();
        }
    }

    private Runs run(int rate, int rampSeconds, int seconds, int repeats) throws Exception {
        int turns = inTurns ? repeats : 1;
        Runs runs = new Runs(new ArrayList<>(), new ArrayList<>(), repeats / turns);
        for (int turn = 0; turn < turns; turn++) {
            context.barrier().await();
            Future<?> copying = Waiting.inBackground(
                    "copy",
                    () -> copy != null
                            && runs.copied.add(FixedRateRun.run(
                                    "copy", copy.system(), rate, rampSeconds, seconds / turns, false)));
            if (inTurns) {
                copying.get();
            }
            runs.own.add(FixedRateRun.run("Tarry", system, rate, rampSeconds, seconds / turns, delayed));
            copying.get();
        }
        return runs;
    }
}
