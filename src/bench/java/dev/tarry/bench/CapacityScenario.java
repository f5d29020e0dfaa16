package dev.tarry.bench;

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

    private interface Request {
        void send() throws IOException;
    }

    private CapacityScenario() {}

    static void run(BenchmarkContext context, Findings findings) throws Exception {
        Options options = context.options();
        Pending pending = context.pending();
        EngineProcess engine = pending.engine();
        FixedRateRun fewSteady = LatenessScenarios.tarry(context, LatenessScenarios.USUAL_RATE);
        String few = NumberFormats.count(pending.count()) + " pending";
        Reading small = read(pending, options);

        Measurement growth = pending.growTo(10 * pending.count());
        String many = NumberFormats.count(pending.count()) + " pending";
        engine.awaitQuiet();
        FixedRateRun manySteady = FixedRateRun.run(
                "Tarry", engine::session, fewSteady.rate(), fewSteady.warmUpSeconds(), options.seconds(30), true);
        double stateBytes = engine.stateBytes();
        Reading large = read(pending, options);

        findings.require(
                many + ", 512 MB heap: the most resident memory",
                Sample.megabytes(large.residentBytes),
                Target.under(1_250, " MB"));
        String batch = NumberFormats.count(options.count(BATCH)) + " with " + many;
        ThroughputScenarios.both(
                findings, batch, large.rates, few, small.rates.accepted(), small.rates.fired(), Target.atLeast(0.8));
        findings.compare(
                "lateness p99 at 5,000/s, " + many,
                manySteady.percentile(99, options.repeats),
                few,
                fewSteady.percentile(99, options.repeats),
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
    }

    private static Reading read(Pending pending, Options options) throws Exception {
        EngineProcess engine = pending.engine();
        SplittableRandom random = new SplittableRandom();
        Sample lookup = time(LOOKUPS, options, () -> {
            String id = pending.anyId(random);
            if (!engine.get("/v1/routes/main/schedules/" + id).contains(id)) {
                throw new BenchmarkFailure("the look-up of " + id + " found something else");
            }
        });
        Sample page = time(PAGES, options, () -> {
            int size = engine.get("/v1/schedules?limit=" + PAGE_SIZE).split("\"fire_at\"").length - 1;
            if (size != PAGE_SIZE) {
                throw new BenchmarkFailure("the first page has " + size + " schedules, not " + PAGE_SIZE);
            }
        });
        int count = options.count(BATCH);
        Rates rates = Rates.measure(engine, Sender.Shape.ONE_ROUTE, count, Load.PAYLOAD_BYTES, count, options.repeats);
        return new Reading(
                rates, lookup, page, engine.liveHeapBytes(), engine.child().peakResidentBytes());
    }

    /** The median request of each repeat, after three times as many to warm up. */
    private static Sample time(int requests, Options options, Request request) throws IOException {
        for (int i = 0; i < 3 * requests; i++) {
            request.send();
        }
        List<Double> medians = new ArrayList<>();
        for (int repeat = 0; repeat < options.repeats; repeat++) {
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
