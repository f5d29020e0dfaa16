package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.BenchmarkFailure;
import dev.tarry.bench.Waiting;
import dev.tarry.bench.load.Arrivals;
import dev.tarry.bench.load.BurstLoad;
import dev.tarry.bench.load.FixedRateRun;
import dev.tarry.bench.load.Load;
import dev.tarry.bench.load.Receiver;
import dev.tarry.bench.load.Sender;
import dev.tarry.bench.processes.EngineProcess;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.NumberFormats;
import dev.tarry.bench.results.Sample;
import dev.tarry.bench.results.Target;

/** A paused route with a million due, compared with the same engine just before they fell due. */
final class PauseScenario {
    private static final int COUNT = 1_000_000;
    private static final int OTHER_RATE = 1_000;
    private static final int IDLE_SECONDS = 6;
    private static final int LATENESS_SECONDS = 9;

    /** Enough to accept the load and take the first reading. */
    private static final long LEAD_MS = 60_000;

    private record Reading(Sample cpu, Sample heap, Sample otherP99) {}

    private PauseScenario() {}

    static void run(BenchmarkContext context, Findings findings) throws Exception {
        Sender.Shape shape = Sender.Shape.route("paused");
        Load load = new Load(context.sizes().count(COUNT));
        try (EngineProcess engine = EngineProcess.startAlone(context, "pause");
                Receiver receiver = new Receiver(
                        engine.broker(),
                        engine.createRoutes(shape),
                        new Arrivals(load),
                        Receiver.Since.DUE_TO_FIRING)) {
            LatenessScenarios.warmUp("Tarry", engine::session, context.sizes().warmUpSeconds(10), true);
            engine.patchRoute("paused", "{\"paused\":true}");
            long dueMs = System.currentTimeMillis() + LEAD_MS;
            BurstLoad.accept(engine, load, shape, index -> dueMs);
            Reading before = read(engine);
            if (System.currentTimeMillis() > dueMs) {
                throw new BenchmarkFailure("the load fell due during the first reading; the machine is too busy");
            }
            Waiting.untilMs(dueMs + 1_000);
            Reading after = read(engine);
            if (engine.metric(EngineProcess.PENDING) != load.count()) {
                throw new BenchmarkFailure("WRONG DELIVERIES: the paused route fired");
            }
            engine.patchRoute("paused", "{\"paused\":false}");
            receiver.start();
            receiver.finish();
            String what = "a paused route with " + NumberFormats.count(load.count()) + " due: ";
            String against = "before they were due";
            findings.compare(what + "idle CPU", after.cpu, against, before.cpu, Target.atMostPlus(1, "%"));
            findings.compare(what + "live heap", after.heap, against, before.heap, Target.atMostPlus(5, " MB"));
            findings.compare(
                    what + "another route's p99 at 1,000/s",
                    after.otherP99,
                    against,
                    before.otherP99,
                    Target.atMost(2));
        }
    }

    private static Reading read(EngineProcess engine) throws Exception {
        engine.awaitQuiet();
        double cpuSeconds = engine.child().cpuSeconds();
        Thread.sleep(1_000L * IDLE_SECONDS);
        Sample cpu = Sample.one("% of a core", 100 * (engine.child().cpuSeconds() - cpuSeconds) / IDLE_SECONDS);
        Sample p99 = FixedRateRun.run("Tarry", engine::session, OTHER_RATE, 3, LATENESS_SECONDS, true)
                .percentile(99, 3);
        return new Reading(cpu, Sample.megabytes(engine.liveHeapBytes()), p99);
    }
}
