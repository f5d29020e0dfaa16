package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.BenchmarkFailure;
import dev.tarry.bench.Sizes;
import dev.tarry.bench.Waiting;
import dev.tarry.bench.load.BurstLoad;
import dev.tarry.bench.load.Load;
import dev.tarry.bench.load.RateMeter;
import dev.tarry.bench.load.Rates;
import dev.tarry.bench.load.Sender;
import dev.tarry.bench.processes.EngineProcess;
import dev.tarry.bench.processes.Workspace;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.NumberFormats;
import dev.tarry.bench.results.Sample;
import dev.tarry.bench.results.Target;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;

/** What a route's history costs, how look-ups grow with it, and whether its disk is given back. */
final class HistoryScenario {
    private static final int BATCH = 500_000;
    private static final int MANY_EVENTS = 10_000_000;
    private static final int LOOKUPS = 1_000;
    private static final int SHORT_RETENTION_SECONDS = 20;

    private final EngineProcess engine;
    private final List<Load> loads = new ArrayList<>();
    private final SplittableRandom random = new SplittableRandom();

    private HistoryScenario(EngineProcess engine) {
        this.engine = engine;
    }

    static void run(BenchmarkContext context, Findings findings) throws Exception {
        Sizes sizes = context.sizes();
        int count = sizes.count(BATCH);
        try (EngineProcess engine = EngineProcess.startAlone(context, "history")) {
            HistoryScenario scenario = new HistoryScenario(engine);
            RateMeter meter = new RateMeter(engine, Sender.Shape.ONE_ROUTE, Load.PAYLOAD_BYTES, count);
            Rates without = meter.measure(count, sizes.repeats());
            scenario.measureExpiry(count, findings);
            engine.patchRoute("main", "{\"history\":\"1d\"}");
            scenario.addSchedules(count);
            Sample few = scenario.timeLookUps(sizes);
            String fewEvents = NumberFormats.count(2 * count) + " events";
            Rates with = new Rates(new ArrayList<>(), new ArrayList<>());
            double deliveredBefore = engine.metric(EngineProcess.DELIVERED) - count;
            while (with.fires().size() < sizes.repeats()) {
                Rates one = meter.measure(count, 1);
                with.accepts().addAll(one.accepts());
                with.fires().addAll(one.fires());
            }
            ThroughputScenarios.both(
                    findings,
                    NumberFormats.count(count) + " with a history",
                    with,
                    "without",
                    without.accepted(),
                    without.fired(),
                    Target.atLeast(0.5));
            while (2 * (engine.metric(EngineProcess.DELIVERED) - deliveredBefore) < sizes.count(MANY_EVENTS)) {
                scenario.addSchedules(count);
            }
            Sample many = scenario.timeLookUps(sizes);
            int events = (int) (2 * (engine.metric(EngineProcess.DELIVERED) - deliveredBefore));
            findings.compare(
                    "a history look-up among " + NumberFormats.count(events) + " events",
                    many,
                    fewEvents,
                    few,
                    Target.atMost(2));
            findings.note(
                    "an event in an engine's history index", Sample.one(" bytes", scenario.indexBytes() / events));
        }
    }

    private void measureExpiry(int count, Findings findings) throws Exception {
        engine.patchRoute("main", "{\"history\":\"" + SHORT_RETENTION_SECONDS + "s\"}");
        addSchedules(count);
        awaitIndexed();
        double full = indexBytes();
        // A quarter more for the index's own periods.
        Thread.sleep(1_250L * SHORT_RETENTION_SECONDS + 2_000);
        findings.compare(
                "the history index after its retention",
                Sample.megabytes(indexBytes()),
                "before",
                Sample.megabytes(full),
                Target.atMost(0.1));
        loads.clear();
    }

    /** Each is due at once, and makes two events. */
    private void addSchedules(int count) throws Exception {
        Load load = new Load(count);
        double delivered = engine.metric(EngineProcess.DELIVERED) + count;
        long nowMs = System.currentTimeMillis();
        BurstLoad.accept(engine, load, Sender.Shape.ONE_ROUTE, index -> nowMs);
        engine.awaitMetric(EngineProcess.DELIVERED, delivered);
        loads.add(load);
    }

    private void awaitIndexed() throws Exception {
        Load last = loads.get(loads.size() - 1);
        for (int back = 1; back <= 100; back++) {
            String id = last.id(last.count() - back);
            Waiting.until(
                    "the history to be indexed",
                    100,
                    EngineProcess.WAIT,
                    () -> historyOf(id).contains("\"complete\":true"));
        }
        Thread.sleep(1_000);
    }

    private Sample timeLookUps(Sizes sizes) throws Exception {
        awaitIndexed();
        engine.awaitQuiet();
        return CapacityScenario.time(LOOKUPS, sizes, () -> {
            Load load = loads.get(random.nextInt(loads.size()));
            String history = historyOf(load.id(random.nextInt(load.count())));
            if (!history.matches("(?s).*\"scheduled\".*\"delivered\".*")) {
                throw new BenchmarkFailure("a history lacks an event: " + history);
            }
        });
    }

    private String historyOf(String id) throws IOException {
        return engine.get("/v1/routes/main/schedules/" + id + "/history");
    }

    private double indexBytes() {
        return Workspace.bytesIn(engine.data().resolve("history").toFile());
    }
}
