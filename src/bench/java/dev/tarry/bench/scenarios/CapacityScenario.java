package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.BenchmarkFailure;
import dev.tarry.bench.Sizes;
import dev.tarry.bench.load.FixedRateRun;
import dev.tarry.bench.load.Load;
import dev.tarry.bench.load.Measurement;
import dev.tarry.bench.load.RateMeter;
import dev.tarry.bench.load.Rates;
import dev.tarry.bench.load.Sender;
import dev.tarry.bench.processes.EngineProcess;
import dev.tarry.bench.processes.PreloadedEngine;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.NumberFormats;
import dev.tarry.bench.results.Sample;
import dev.tarry.bench.results.Target;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import org.HdrHistogram.Histogram;

/** The same engine, measured with a million pending and again with ten million. */
final class CapacityScenario {
    private static final int BATCH = 1_000_000;
    private static final int LOOKUPS = 1_000;
    private static final int PAGES = 100;
    private static final int PAGE_SIZE = 100;

    private record Reading(Rates rates, Sample lookup, Sample page, double liveHeapBytes, double residentBytes) {}

    interface Request {
        void send() throws IOException;
    }

    private CapacityScenario() {}

    static void run(BenchmarkContext context, Findings findings) throws Exception {
        Sizes sizes = context.sizes();
        PreloadedEngine pending = context.preloaded();
        EngineProcess engine = pending.engine();
        FixedRateRun fewSteady = LatenessScenarios.tarry(context, LatenessScenarios.USUAL_RATE);
        String few = NumberFormats.count(pending.count()) + " pending";
        Reading small = read(pending, sizes);

        Measurement growth = pending.growTo(10 * pending.count());
        String many = NumberFormats.count(pending.count()) + " pending";
        engine.awaitQuiet();
        FixedRateRun manySteady = FixedRateRun.run(
                "Tarry", engine::session, fewSteady.rate(), fewSteady.warmUpSeconds(), sizes.seconds(30), true);
        double stateBytes = engine.stateBytes();
        Reading large = read(pending, sizes);

        findings.require(
                many + ", 512 MB heap: the most resident memory",
                Sample.megabytes(large.residentBytes),
                Target.under(1_250, " MB"));
        String batch = NumberFormats.count(sizes.count(BATCH)) + " with " + many;
        ThroughputScenarios.both(
                findings, batch, large.rates, few, small.rates.accepted(), small.rates.fired(), Target.atLeast(0.8));
        findings.compare(
                "lateness p99 at 5,000/s, " + many,
                manySteady.percentile(99, sizes.repeats()),
                few,
                fewSteady.percentile(99, sizes.repeats()),
                Target.atMost(1.2));
        findings.compare("an HTTP look-up, " + many, large.lookup, few, small.lookup, Target.atMost(2));
        findings.compare(
                "a first page of " + PAGE_SIZE + " over HTTP, " + many, large.page, few, small.page, Target.atMost(2));

        findings.note("the most resident memory, " + few + ", 512 MB heap", Sample.megabytes(small.residentBytes));
        findings.note("live heap, " + few, Sample.megabytes(small.liveHeapBytes));
        findings.note("live heap, " + many, Sample.megabytes(large.liveHeapBytes));
        findings.note(
                "accepting " + NumberFormats.count(growth.count()) + " due at random times",
                Sample.one("/s", growth.rate()));
        findings.note(
                "a pending schedule in the state directory, " + many,
                Sample.one(" bytes", stateBytes / pending.count()));
        findings.note("a pending schedule in the changelog", Sample.one(" bytes", pending.changelogBytesEach()));
        context.discardPreloaded();
    }

    static Sample lookUp(PreloadedEngine pending, Sizes sizes) throws IOException {
        SplittableRandom random = new SplittableRandom();
        return time(LOOKUPS, sizes, () -> {
            String id = pending.anyId(random);
            if (!pending.engine().get("/v1/routes/main/schedules/" + id).contains(id)) {
                throw new BenchmarkFailure("the look-up of " + id + " found something else");
            }
        });
    }

    private static Reading read(PreloadedEngine pending, Sizes sizes) throws Exception {
        EngineProcess engine = pending.engine();
        Sample lookup = lookUp(pending, sizes);
        Sample page = time(PAGES, sizes, () -> {
            int size = engine.get("/v1/schedules?limit=" + PAGE_SIZE).split("\"fire_at\"").length - 1;
            if (size != PAGE_SIZE) {
                throw new BenchmarkFailure("the first page has " + size + " schedules, not " + PAGE_SIZE);
            }
        });
        int count = sizes.count(BATCH);
        Rates rates = new RateMeter(engine, Sender.Shape.ONE_ROUTE, Load.PAYLOAD_BYTES, count)
                .measure(count, sizes.repeats());
        return new Reading(rates, lookup, page, engine.liveHeapBytes(), engine.peakResidentBytes());
    }

    /** The median request of each repeat, after three times as many to warm up. */
    static Sample time(int requests, Sizes sizes, Request request) throws IOException {
        for (int i = 0; i < 3 * requests; i++) {
            request.send();
        }
        List<Double> medians = new ArrayList<>();
        for (int repeat = 0; repeat < sizes.repeats(); repeat++) {
            Histogram micros = new Histogram(3);
            for (int i = 0; i < requests; i++) {
                long start = System.nanoTime();
                request.send();
                micros.recordValue((System.nanoTime() - start) / 1_000);
            }
            medians.add(FixedRateRun.millis(micros, 50));
        }
        return new Sample(" ms", medians);
    }
}
