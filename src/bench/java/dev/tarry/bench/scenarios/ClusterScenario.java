package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.Sizes;
import dev.tarry.bench.load.FixedRateRun;
import dev.tarry.bench.load.Load;
import dev.tarry.bench.load.Measurement;
import dev.tarry.bench.load.RateMeter;
import dev.tarry.bench.load.Rates;
import dev.tarry.bench.load.Sender;
import dev.tarry.bench.processes.BaselineCopy;
import dev.tarry.bench.processes.EngineProcess;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.NumberFormats;
import dev.tarry.bench.results.Sample;
import dev.tarry.bench.results.Target;
import java.util.List;

/** Three brokers, three replicas and two engines, each the other's standby, beside the copy on the same cluster. */
public final class ClusterScenario {
    public static final int BROKERS = 3;

    private static final int COUNT = 1_000_000;
    private static final String WHERE = "three brokers, two engines: ";

    private ClusterScenario() {}

    static void run(BenchmarkContext context, Findings findings) throws Exception {
        Sizes sizes = context.sizes();
        int count = sizes.count(COUNT);
        int seconds = sizes.seconds(30);
        int rate = LatenessScenarios.USUAL_RATE;
        Rates rates;
        FixedRateRun steady;
        try (EngineProcess engine = EngineProcess.startAlone(context, "cluster")) {
            engine.addPeers(context, 1);
            rates = new RateMeter(engine, Sender.Shape.ONE_ROUTE, Load.PAYLOAD_BYTES, count)
                    .measure(count, sizes.repeats());
            FixedRateRun.run("Tarry warm-up", engine::session, rate, 0, sizes.warmUpSeconds(60), true);
            steady = FixedRateRun.run("Tarry", engine::session, rate, LatenessScenarios.RAMP_SECONDS, seconds, true);
        }
        Sample copied = ThroughputScenarios.rate(ThroughputScenarios.copyRuns(context, COUNT, Load.PAYLOAD_BYTES));
        String size = NumberFormats.count(count);
        // Within a fifth of the targets for one broker.
        findings.compare(WHERE + "accepting " + size, rates.accepted(), "copy", copied, Target.atLeast(0.4));
        findings.compare(WHERE + "firing " + size, rates.fired(), "copy", copied, Target.atLeast(0.48));
        findings.note(
                WHERE + "both engines' CPU to accept a schedule",
                Sample.of(" µs", rates.accepts(), Measurement::cpuMicros));
        findings.note(
                WHERE + "both engines' CPU to fire a schedule",
                Sample.of(" µs", rates.fires(), Measurement::cpuMicros));

        try (BaselineCopy copy = new BaselineCopy(context, BaselineCopy.Tuning.LATENCY)) {
            LatenessScenarios.warmUpAndTune(copy, sizes);
            FixedRateRun reference = FixedRateRun.run("copy", copy.system(), rate, 2, seconds, false);
            for (int percentile : List.of(50, 99)) {
                findings.compare(
                        WHERE + "lateness p" + percentile + " at 5,000/s",
                        steady.percentile(percentile, sizes.repeats()),
                        "copy",
                        reference.percentile(percentile, sizes.repeats()),
                        null);
            }
        }
    }
}
