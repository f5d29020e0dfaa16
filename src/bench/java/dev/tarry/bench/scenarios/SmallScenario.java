package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.Sizes;
import dev.tarry.bench.load.BackgroundLoad;
import dev.tarry.bench.load.FixedRateRun;
import dev.tarry.bench.processes.EngineProcess;
import dev.tarry.bench.processes.PreloadedEngine;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.NumberFormats;
import dev.tarry.bench.results.Sample;
import dev.tarry.bench.results.Target;
import java.util.Map;

/** An engine with the heap that the manual gives for a small installation, a million pending and a steady load. */
final class SmallScenario {
    private static final String HEAP = "-Xmx256m";
    private static final double MIB = 1 << 20;

    private SmallScenario() {}

    static void run(BenchmarkContext context, Findings findings) throws Exception {
        Sizes sizes = context.sizes();
        try (EngineProcess engine = EngineProcess.startAlone(context, "small", Map.of("JAVA_OPTS", HEAP))) {
            PreloadedEngine pending = new PreloadedEngine(engine, sizes.count(1_000_000));
            FixedRateRun run = FixedRateRun.run(
                    "Tarry",
                    engine::session,
                    BackgroundLoad.USUAL_RATE,
                    LatenessScenarios.RAMP_SECONDS,
                    sizes.seconds(180),
                    true);
            String what = "`" + HEAP + "`, " + NumberFormats.count(pending.count()) + " pending, 2,000/s for "
                    + run.seconds() + " s: ";
            findings.require(
                    what + "the most resident memory",
                    Sample.one(" MiB", engine.peakResidentBytes() / MIB),
                    Target.under(512, " MiB"));
            findings.note(what + "lateness p99", run.percentile(99, sizes.repeats()));
            findings.note(
                    what + "accepting those pending",
                    Sample.one("/s", pending.firstFill().rate()));
        }
    }
}
