package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.Log;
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
import java.util.ArrayList;
import java.util.List;

/** Accepting and firing in bulk. A rate needs the whole machine, so the engine and its reference take short turns. */
final class ThroughputScenarios {
    private static final int COUNT = 1_000_000;
    private static final int COPY_WARM_UPS = 3;
    private static final int ROUTES = 1_000;

    private ThroughputScenarios() {}

    static void throughput(BenchmarkContext context, Findings findings) throws Exception {
        int count = context.sizes().count(COUNT);
        List<Measurement> copied = new ArrayList<>();
        Rates rates;
        try (EngineProcess engine = EngineProcess.startAlone(context, "bulk");
                BaselineCopy copy = context.options().measuresCopy() ? BaselineCopy.forThroughput(context) : null) {
            RateMeter meter = new RateMeter(engine, Sender.Shape.ONE_ROUTE, count, context.barrier());
            for (int round = 0; copy != null && round < COPY_WARM_UPS; round++) {
                Log.say("warm-up: copied %s", copy.drain(new Load(count)));
            }
            for (int repeat = 0; repeat < context.sizes().repeats(); repeat++) {
                meter.measureOnce();
                if (copy != null) {
                    copied.add(copy.drain(new Load(count)));
                    Log.say("run: copied %s", copied.get(repeat));
                }
            }
            rates = meter.rates();
        }
        Sample copy = Sample.of("/s", copied, Measurement::rate);
        String size = NumberFormats.count(count);
        findings.compare("accepting " + size, rates.accepted(), "copy", copy, Target.atLeast(0.6));
        findings.cost("the engine's CPU to accept a schedule in bulk", rates.accepts());
        findings.compare("firing " + size + " that are due together", rates.fired(), "copy", copy, Target.atLeast(0.6));
        findings.cost("the engine's CPU to fire a schedule in bulk", rates.fires());
        if (!copied.isEmpty()) {
            findings.note("the copy's CPU for a record", Sample.of(" µs", copied, Measurement::cpuMicros));
            findings.note(
                    "the broker's CPU for a record copied", Sample.of(" µs", copied, Measurement::brokerCpuMicros));
            findings.note(
                    "the broker's CPU to accept a schedule in bulk",
                    Sample.of(" µs", rates.accepts(), Measurement::brokerCpuMicros));
            findings.note(
                    "the broker's CPU to fire a schedule in bulk",
                    Sample.of(" µs", rates.fires(), Measurement::brokerCpuMicros));
        }
    }

    static void routes(BenchmarkContext context, Findings findings) throws Exception {
        int count = context.sizes().count(COUNT);
        try (EngineProcess plain = EngineProcess.startAlone(context, "one-route");
                EngineProcess engine = EngineProcess.startAlone(context, "routes")) {
            RateMeter one = new RateMeter(plain, Sender.Shape.ONE_ROUTE, count, context.barrier());
            RateMeter many = new RateMeter(engine, Sender.Shape.routes(ROUTES), count, context.barrier());
            for (int repeat = 0; repeat < context.sizes().repeats(); repeat++) {
                one.measureOnce();
                many.measureOnce();
            }
            String what = NumberFormats.count(count) + " over " + NumberFormats.count(ROUTES) + " routes";
            Target target = Target.atLeast(0.8);
            findings.compare(
                    "accepting " + what,
                    many.rates().accepted(),
                    "one route",
                    one.rates().accepted(),
                    target);
            findings.compare(
                    "firing " + what,
                    many.rates().fired(),
                    "one route",
                    one.rates().fired(),
                    target);
        }
    }
}
