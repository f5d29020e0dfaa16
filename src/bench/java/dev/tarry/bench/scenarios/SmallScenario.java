package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.BenchmarkFailure;
import dev.tarry.bench.Log;
import dev.tarry.bench.Sizes;
import dev.tarry.bench.load.BackgroundLoad;
import dev.tarry.bench.load.BurstLoad;
import dev.tarry.bench.load.FixedRateRun;
import dev.tarry.bench.load.Load;
import dev.tarry.bench.load.Sender;
import dev.tarry.bench.processes.EngineProcess;
import dev.tarry.bench.processes.PreloadedEngine;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.NumberFormats;
import dev.tarry.bench.results.Sample;
import dev.tarry.bench.results.Target;
import java.util.List;
import java.util.Map;

/** An engine with the heap that the manual gives for a small installation, a million pending and a steady load. */
final class SmallScenario {
    private static final String HEAP = "-Xmx224m";
    private static final List<Integer> LARGE_PAYLOADS = List.of(10_000, 500_000);
    private static final int BACKLOG_BYTES = 600_000_000;
    private static final int BACKLOG_DELAY_MS = 40_000;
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
            for (int payloadBytes : LARGE_PAYLOADS) {
                survivesBacklog(engine, new Load(BACKLOG_BYTES / payloadBytes, payloadBytes));
            }
        }
    }

    /** Fails if the engine runs out of heap while it accepts and fires these. */
    private static void survivesBacklog(EngineProcess engine, Load load) throws Exception {
        try (BurstLoad batch = new BurstLoad(engine, load, Sender.Shape.ONE_ROUTE)) {
            Log.say(
                    "large payloads: accepted %s",
                    batch.accept(System.currentTimeMillis() + BACKLOG_DELAY_MS, () -> {}));
            if (!batch.isBeforeDueTime()) {
                throw new BenchmarkFailure(
                        "the large payloads fell due before all were accepted, so no backlog formed");
            }
            Log.say("large payloads: fired %s", batch.awaitFired(0));
            batch.check();
        }
    }
}
