package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.BenchmarkFailure;
import dev.tarry.bench.Log;
import dev.tarry.bench.Waiting;
import dev.tarry.bench.load.Load;
import dev.tarry.bench.load.RateMeter;
import dev.tarry.bench.load.Rates;
import dev.tarry.bench.load.Sender;
import dev.tarry.bench.processes.EngineProcess;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.NumberFormats;
import dev.tarry.bench.results.Sample;
import dev.tarry.bench.results.Target;
import java.time.Duration;

/** What {@code dedupe} costs: the rates in bulk, and then the heap and the disk of millions of remembered ids. */
final class DedupeScenario {
    private static final int RATE_COUNT = 1_000_000;
    private static final int REMEMBERED_COUNT = 10_000_000;
    private static final String REMEMBERED = "tarry_remembered_ids";
    private static final Duration DAY = Duration.ofDays(1);
    private static final int DISK_WAIT_SECONDS = 120;

    /** At any lower rate, ids are forgotten before the last has fired. */
    private static final int SLOWEST_FIRING_RATE = 50_000;

    private static final double MIB = 1 << 20;

    private DedupeScenario() {}

    static void rates(BenchmarkContext context, Findings findings) throws Exception {
        int count = context.sizes().count(RATE_COUNT);
        try (EngineProcess plain = EngineProcess.startAlone(context, "plain");
                EngineProcess engine = EngineProcess.startAlone(context, "dedupe")) {
            RateMeter without = new RateMeter(plain, Sender.Shape.ONE_ROUTE, count, context.barrier());
            RateMeter with =
                    new RateMeter(engine, Sender.Shape.ONE_ROUTE.withDedupe(DAY.toSeconds()), count, context.barrier());
            for (int repeat = 0; repeat < context.sizes().repeats(); repeat++) {
                without.measureOnce();
                with.measureOnce();
            }
            Rates rates = with.rates();
            String what = NumberFormats.count(count) + " with `dedupe`";
            findings.compare(
                    "accepting " + what,
                    rates.accepted(),
                    "without",
                    without.rates().accepted(),
                    Target.atLeast(0.7));
            findings.compare(
                    "firing " + what, rates.fired(), "without", without.rates().fired(), Target.atLeast(0.7));
        }
    }

    static void remembered(BenchmarkContext context, Findings findings) throws Exception {
        int count = context.sizes().count(REMEMBERED_COUNT);
        long dedupeSeconds = 20 + count / SLOWEST_FIRING_RATE;
        String route = Sender.Shape.ONE_ROUTE.routes().get(0);
        Load load = new Load(count);
        long fromMs = System.currentTimeMillis() - count / 100;
        try (EngineProcess engine = EngineProcess.startAlone(context, "remembered");
                Sender sender = new Sender(
                        engine.broker(), engine.input(), load, Sender.Shape.ONE_ROUTE.withDedupe(dedupeSeconds))) {
            engine.setPaused(route, true);
            for (int index = 0; index < count; index++) {
                load.setDue(index, fromMs + index / 100);
                sender.send(index);
            }
            sender.flush();
            await(engine, EngineProcess.PENDING, count, Waiting.limitFor(count));
            Sample pendingHeap = heap(engine);

            engine.setPaused(route, false);
            await(engine, EngineProcess.PENDING, 0, Waiting.limitFor(count));
            Sample heap = heap(engine);
            long held = (long) engine.metric(REMEMBERED);
            if (held != count) {
                throw new BenchmarkFailure("only " + held + " ids were still remembered after the last had fired");
            }
            String what = NumberFormats.count(count) + " remembered ids: ";
            findings.compare(what + "live heap", heap, "as many pending", pendingHeap, Target.atMost(1));
            double fullBytes = engine.stateBytes();

            await(engine, REMEMBERED, 0, Waiting.limitFor(count).plusSeconds(dedupeSeconds));
            for (int second = 0; second < DISK_WAIT_SECONDS && engine.stateBytes() > fullBytes / 10; second++) {
                Thread.sleep(1_000);
            }
            findings.compare(
                    what + "disk once they are forgotten",
                    Sample.one(" MiB", engine.stateBytes() / MIB),
                    "before",
                    Sample.one(" MiB", fullBytes / MIB),
                    Target.atMost(0.1));
        }
    }

    private static Sample heap(EngineProcess engine) throws Exception {
        engine.awaitQuiet();
        return Sample.one(" MiB", engine.liveHeapBytes() / MIB);
    }

    private static void await(EngineProcess engine, String metric, int value, Duration limit) throws Exception {
        Waiting.until(metric + " to be " + value, 500, limit, () -> engine.metric(metric) == value);
        Log.say("%s is %,d", metric, value);
    }
}
