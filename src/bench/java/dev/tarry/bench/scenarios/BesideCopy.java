package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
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

/** Runs a system at a fixed rate, with the copy under the same load at the same moment. */
final class BesideCopy implements AutoCloseable {
    private static final List<Integer> PAUSES_MS = List.of(1, 2, 4, 8);
    private static final int TRIAL_SECONDS = 4;

    private final BenchmarkContext context;
    private final SystemUnderTest system;
    private final boolean delayed;
    private final @Nullable BaselineCopy copy;

    /** @param copy null if the options leave the copy out */
    record Runs(FixedRateRun own, @Nullable FixedRateRun copy) {
        Sample ofCopy(double percentile, int windows) {
            return copy == null ? Sample.NONE : copy.percentile(percentile, windows);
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

    /** Then gives the copy the pause after each commit with which it is most punctual. */
    void warmUp(int rate, ChildProcess... processes) throws Exception {
        List<ChildProcess> watched = new ArrayList<>(List.of(processes));
        if (copy != null) {
            watched.add(copy.child());
            copy.pauseAfterCommits(PAUSES_MS.get(1));
        }
        WarmUp.untilCompilersAreQuiet(context, watched, () -> run(rate, 0, WarmUp.ROUND_SECONDS));
        context.broker().markWarm();
        if (copy != null) {
            Map<Double, Integer> byLatency = new TreeMap<>();
            for (int pauseMs : PAUSES_MS) {
                copy.pauseAfterCommits(pauseMs);
                byLatency.put(
                        run(rate, 2, TRIAL_SECONDS).ofCopy(99, TRIAL_SECONDS).median(), pauseMs);
            }
            copy.pauseAfterCommits(byLatency.values().iterator().next());
        }
    }

    Runs run(int rate, int rampSeconds, int seconds) throws Exception {
        context.barrier().await();
        Future<FixedRateRun> copying = copy == null
                ? null
                : Waiting.inBackground(
                        "copy", () -> FixedRateRun.run("copy", copy.system(), rate, rampSeconds, seconds, false));
        FixedRateRun own = FixedRateRun.run("Tarry", system, rate, rampSeconds, seconds, delayed);
        return new Runs(own, copying == null ? null : copying.get());
    }

    /** Adds p50 and p99, with their targets. */
    Runs measure(String what, int rate, int fullSeconds, Findings findings) throws Exception {
        int repeats = context.sizes().repeats();
        Runs runs = run(rate, LatenessScenarios.RAMP_SECONDS, context.sizes().seconds(fullSeconds));
        Target tick = Target.atMostPlus(context.options().engineSettings().get(SettingKeys.TICK_MS), " ms");
        findings.compare(
                what + ": lateness p50",
                runs.own.percentile(50, repeats),
                "copy",
                runs.ofCopy(50, repeats),
                Target.under(50, " ms"));
        findings.compare(
                what + ": lateness p99", runs.own.percentile(99, repeats), "copy", runs.ofCopy(99, repeats), tick);
        return runs;
    }

    @Override
    public void close() {
        if (copy != null) {
            copy.close();
        }
    }
}
