package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.BenchmarkFailure;
import dev.tarry.bench.Log;
import dev.tarry.bench.Sizes;
import dev.tarry.bench.Waiting;
import dev.tarry.bench.load.FixedRateRun;
import dev.tarry.bench.load.Measurement;
import dev.tarry.bench.load.Sender;
import dev.tarry.bench.processes.EngineProcess;
import dev.tarry.bench.processes.PreloadedEngine;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.NumberFormats;
import dev.tarry.bench.results.Sample;
import dev.tarry.bench.results.Target;
import dev.tarry.fixtures.Scratch;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.Future;
import org.HdrHistogram.Histogram;
import org.apache.kafka.common.IsolationLevel;

/** One engine that grows from a million pending to a hundred million. Then it restarts, and rebuilds a partition. */
final class HugeScenario {
    private static final int COUNT = 100_000_000;
    private static final int STEPS = 20;
    private static final int LOOKUPS = 1_000;

    /** Each schedule is in the state directory and the changelog, and compaction needs room. */
    private static final long DISK_BYTES_EACH = 650;

    private static final Duration RESTORE_LIMIT = Duration.ofMinutes(20);

    private HugeScenario() {}

    static void run(BenchmarkContext context, Findings findings) throws Exception {
        Sizes sizes = context.sizes();
        int count = sizes.count(COUNT);
        PreloadedEngine pending = new PreloadedEngine(EngineProcess.startAlone(context, "huge"), count / 100);
        EngineProcess engine = pending.engine();
        long freeBytes = engine.data().toFile().getUsableSpace();
        if (freeBytes < DISK_BYTES_EACH * count) {
            throw new BenchmarkFailure(NumberFormats.format(
                    "%,d pending need %,d GB of disk, and %,d are free; lower --scale",
                    count, DISK_BYTES_EACH * count / 1_000_000_000, freeBytes / 1_000_000_000));
        }
        String many = NumberFormats.count(count) + " pending";
        List<Measurement> steps = new ArrayList<>();
        for (int step = 1; step <= STEPS; step++) {
            steps.add(pending.growInOrderTo((int) ((long) count * step / STEPS)));
            engine.broker().deleteRecords(engine.broker().ends(engine.input(), IsolationLevel.READ_COMMITTED));
            Log.say("resident at most %s", Sample.megabytes(engine.peakResidentBytes()));
        }
        double seconds = steps.stream().mapToDouble(Measurement::seconds).sum();
        findings.note(
                "accepting " + NumberFormats.count(count) + ", each due 30 days later",
                Sample.one("/s", steps.stream().mapToInt(Measurement::count).sum() / seconds));
        findings.note(
                "accepting the last twentieth of them",
                Sample.one("/s", steps.get(STEPS - 1).rate()));
        // Compaction has more left to do than one wait allows for.
        for (int wait = 0; wait < 4; wait++) {
            engine.awaitQuiet();
        }
        compareLateness(context, pending, count / 100, findings);
        findings.note("an HTTP look-up, " + many, lookUp(pending));
        findings.note("live heap, " + many, Sample.megabytes(engine.liveHeapBytes()));
        findings.require(
                many + ", 512 MB heap: the most resident memory",
                Sample.megabytes(engine.peakResidentBytes()),
                Target.under(1_500, " MB"));
        findings.note(
                "a pending schedule in the state directory, " + many,
                Sample.one(" bytes", (double) engine.stateBytes() / count));
        findings.note(
                "a pending schedule in the changelog, " + many,
                Sample.one(" bytes", (double) engine.changelogBytes() / count));
        restart(context, engine, count, findings);
    }

    /** A second engine, with few pending, gets the same load at the same moment. */
    private static void compareLateness(BenchmarkContext context, PreloadedEngine many, int fewCount, Findings findings)
            throws Exception {
        try (EngineProcess few = EngineProcess.startAlone(context, "few")) {
            new PreloadedEngine(few, fewCount);
            List<EngineProcess> both = List.of(many.engine(), few);
            WarmUp.untilCompilersAreQuiet(
                    context, List.of(many.engine().child(), few.child()), () -> steady(both, WarmUp.ROUND_SECONDS));
            List<FixedRateRun> runs = steady(both, context.sizes().seconds(60));
            int repeats = context.sizes().repeats();
            findings.compare(
                    "5,000/s with " + NumberFormats.count(many.count()) + " pending: lateness p99",
                    runs.get(0).percentile(99, repeats),
                    NumberFormats.count(fewCount) + " pending",
                    runs.get(1).percentile(99, repeats),
                    Target.atMost(2));
        }
    }

    private static List<FixedRateRun> steady(List<EngineProcess> engines, int seconds) throws Exception {
        List<Future<FixedRateRun>> running = engines.stream()
                .map(engine -> Waiting.inBackground(
                        "steady",
                        () -> FixedRateRun.run(
                                engine.group(),
                                engine::session,
                                LatenessScenarios.USUAL_RATE,
                                LatenessScenarios.RAMP_SECONDS,
                                seconds,
                                true)))
                .toList();
        List<FixedRateRun> runs = new ArrayList<>();
        for (Future<FixedRateRun> run : running) {
            runs.add(run.get());
        }
        return runs;
    }

    /** The median, after three times as many to warm up. */
    private static Sample lookUp(PreloadedEngine pending) throws IOException {
        SplittableRandom random = new SplittableRandom();
        Histogram micros = new Histogram(3);
        for (int request = -3 * LOOKUPS; request < LOOKUPS; request++) {
            String id = pending.anyId(random);
            long startNanos = System.nanoTime();
            if (!pending.engine().get("/v1/routes/main/schedules/" + id).contains(id)) {
                throw new BenchmarkFailure("the look-up of " + id + " found something else");
            }
            if (request >= 0) {
                micros.recordValue((System.nanoTime() - startNanos) / 1_000);
            }
        }
        return Sample.one(" ms", FixedRateRun.millis(micros, 50));
    }

    private static void restart(BenchmarkContext context, EngineProcess engine, int count, Findings findings)
            throws Exception {
        String many = NumberFormats.count(count) + " pending";
        EngineProcess restarted = engine.restart(context, data -> {});
        double restartSeconds = secondsUntilAllArePending(restarted, count);
        findings.note(
                "from the start of the process until it is ready, " + many + " on its disk",
                Sample.one(" s", restartSeconds));

        try (EngineProcess rebuilt = restarted.restart(
                context,
                data -> Scratch.delete(
                        data.resolve("state").resolve(engine.group()).resolve("0_0")))) {
            double seconds = secondsUntilAllArePending(rebuilt, count);
            double records = rebuilt.metric("tarry_restored_records_total");
            findings.note(
                    "the same with one partition of " + engine.input().size() + " deleted from that disk",
                    NumberFormats.format(
                            "%.0f s, for %,.0f records of the changelog: %,.0f/s",
                            seconds, records, records / seconds));
        }
    }

    /** Ends with a delivery, so that an engine that is ready only in name fails. */
    private static double secondsUntilAllArePending(EngineProcess engine, int count) throws Exception {
        long startNanos = System.nanoTime();
        engine.awaitReady(RESTORE_LIMIT);
        Waiting.until(count + " pending", 100, RESTORE_LIMIT, () -> engine.metric(EngineProcess.PENDING) == count);
        double seconds = (System.nanoTime() - startNanos) / 1e9;
        engine.createRoutes(Sender.Shape.ONE_ROUTE);
        return seconds;
    }
}
