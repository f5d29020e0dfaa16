package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.Log;
import dev.tarry.bench.load.EndToEndRate;
import dev.tarry.bench.load.Load;
import dev.tarry.bench.load.Measurement;
import dev.tarry.bench.load.Rates;
import dev.tarry.bench.load.Sender;
import dev.tarry.bench.processes.BaselineCopy;
import dev.tarry.bench.processes.EngineProcess;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.NumberFormats;
import dev.tarry.bench.results.Sample;
import dev.tarry.bench.results.Target;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Rates: the copy's, and the engine's beside it or beside its own under easier conditions. */
final class ThroughputScenarios {
    private static final int MAIN_COUNT = 4_000_000;
    private static final int SIDE_COUNT = 500_000;
    private static final int WARM_UP_COUNT = 800_000;
    private static final int BULK_COUNT = 1_000_000;
    private static final int LARGE_COUNT = 25_000;
    private static final int LARGE_BYTES = 10_240;
    private static final int ROUTES = 1_000;

    private ThroughputScenarios() {}

    static void copy(BenchmarkContext context, Findings findings) throws Exception {
        List<Measurement> runs = copyRuns(context, MAIN_COUNT, Load.PAYLOAD_BYTES);
        findings.note("the copy's CPU for a record", Sample.of(" µs", runs, Measurement::cpuMicros));
        findings.note("the broker's CPU for a record copied", Sample.of(" µs", runs, Measurement::brokerCpuMicros));
        if (!context.options().chosen().contains(Scenario.ACCEPT)) {
            findings.note("copying " + size(context, MAIN_COUNT), rate(runs));
        }
    }

    static void accept(BenchmarkContext context, Findings findings) throws Exception {
        Sample copy = rate(copyRuns(context, MAIN_COUNT, Load.PAYLOAD_BYTES));
        Rates rates = main(context);
        findings.compare(
                "accepting " + size(context, MAIN_COUNT) + " far-future schedules",
                rates.accepted(),
                "copy",
                copy,
                Target.atLeast(0.5));
        cpu(findings, "accept", rates.accepts());
    }

    static void fire(BenchmarkContext context, Findings findings) throws Exception {
        Sample copy = rate(copyRuns(context, MAIN_COUNT, Load.PAYLOAD_BYTES));
        Rates rates = main(context);
        findings.compare(
                "firing " + size(context, MAIN_COUNT) + " that are due together",
                rates.fired(),
                "copy",
                copy,
                Target.atLeast(0.6));
        cpu(findings, "fire", rates.fires());
    }

    static void large(BenchmarkContext context, Findings findings) throws Exception {
        Sample copy = rate(copyRuns(context, LARGE_COUNT, LARGE_BYTES));
        Rates rates = rates(context, "large", Sender.Shape.ONE_ROUTE, LARGE_COUNT, LARGE_BYTES);
        both(findings, size(context, LARGE_COUNT) + " of 10 KB", rates, "copy", copy, copy, null);
    }

    static void misplaced(BenchmarkContext context, Findings findings) throws Exception {
        Rates plain = plain(context);
        Sender.Shape shape = new Sender.Shape(Sender.Shape.ONE_ROUTE.routes(), true);
        Rates rates = rates(context, "misplaced", shape, SIDE_COUNT, Load.PAYLOAD_BYTES);
        String what = size(context, SIDE_COUNT) + " partitioned as librdkafka does";
        both(findings, what, rates, "as Java does", plain.accepted(), plain.fired(), null);
    }

    static void routes(BenchmarkContext context, Findings findings) throws Exception {
        Rates plain = main(context);
        Sender.Shape shape = new Sender.Shape(
                IntStream.range(0, ROUTES).mapToObj(route -> "r" + route).toList(), false);
        Rates rates = rates(context, "routes", shape, MAIN_COUNT, Load.PAYLOAD_BYTES);
        String what = size(context, MAIN_COUNT) + " over " + NumberFormats.count(ROUTES) + " routes";
        both(findings, what, rates, "one route", plain.accepted(), plain.fired(), Target.atLeast(0.8));
    }

    static void bulk(BenchmarkContext context, Findings findings) throws Exception {
        findings.note("schedule to delivery, " + size(context, BULK_COUNT) + " in bulk", bulkRate(context));
    }

    static Sample bulkRate(BenchmarkContext context) throws Exception {
        return context.once("bulk", () -> {
            try (EngineProcess engine = EngineProcess.startAlone(context, "bulk")) {
                return EndToEndRate.measure(
                        "Tarry",
                        engine::session,
                        context.sizes().count(BULK_COUNT),
                        context.sizes().repeats());
            }
        });
    }

    static void both(
            Findings findings,
            String what,
            Rates rates,
            String against,
            Sample accepted,
            Sample fired,
            @Nullable Target target) {
        findings.compare("accepting " + what, rates.accepted(), against, accepted, target);
        findings.compare("firing " + what, rates.fired(), against, fired, target);
    }

    private static Rates main(BenchmarkContext context) throws Exception {
        return rates(context, "main", Sender.Shape.ONE_ROUTE, MAIN_COUNT, Load.PAYLOAD_BYTES);
    }

    private static Rates plain(BenchmarkContext context) throws Exception {
        return rates(context, "plain", Sender.Shape.ONE_ROUTE, SIDE_COUNT, Load.PAYLOAD_BYTES);
    }

    private static Rates rates(BenchmarkContext context, String name, Sender.Shape shape, int full, int payloadBytes)
            throws Exception {
        int count = context.sizes().count(full);
        return context.rates(name, shape, count, payloadBytes, warmUp(context, count));
    }

    static List<Measurement> copyRuns(BenchmarkContext context, int full, int payloadBytes) throws Exception {
        if (!context.options().measuresCopy()) {
            return List.of();
        }
        int count = context.sizes().count(full);
        return context.once(
                "copy of " + payloadBytes + " on " + context.broker().size(), () -> {
                    try (BaselineCopy copy = new BaselineCopy(context, BaselineCopy.Tuning.THROUGHPUT)) {
                        // The copy is through a warm-up sooner than its compiler, so it gets two.
                        for (int round = 0; round < 2; round++) {
                            Log.say("warm-up: copied %s", copy.drain(new Load(warmUp(context, count), payloadBytes)));
                        }
                        List<Measurement> runs = new ArrayList<>();
                        for (int repeat = 0; repeat < context.sizes().repeats(); repeat++) {
                            runs.add(copy.drain(new Load(count, payloadBytes)));
                            Log.say("run: copied %s", runs.get(repeat));
                        }
                        return runs;
                    }
                });
    }

    private static int warmUp(BenchmarkContext context, int count) {
        return Math.min(context.sizes().quick() ? count : 2 * count, WARM_UP_COUNT);
    }

    private static void cpu(Findings findings, String verb, List<Measurement> runs) {
        findings.note(
                "the engine's CPU to " + verb + " a schedule in bulk", Sample.of(" µs", runs, Measurement::cpuMicros));
        findings.note(
                "the broker's CPU to " + verb + " a schedule in bulk",
                Sample.of(" µs", runs, Measurement::brokerCpuMicros));
    }

    static Sample rate(List<Measurement> runs) {
        return Sample.of("/s", runs, Measurement::rate);
    }

    private static String size(BenchmarkContext context, int full) {
        return NumberFormats.count(context.sizes().count(full));
    }
}
