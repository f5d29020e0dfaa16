package dev.tarry.bench.processes;

import dev.tarry.bench.Log;
import dev.tarry.bench.Sizes;
import dev.tarry.bench.load.BurstLoad;
import dev.tarry.bench.load.Load;
import dev.tarry.bench.load.Measurement;
import dev.tarry.bench.load.Sender;
import dev.tarry.bench.load.SystemUnderTest;
import dev.tarry.bench.results.NumberFormats;
import dev.tarry.bench.scenarios.LatenessScenarios;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.IntToLongFunction;

/** An engine that holds schedules due at random in 30 to 60 days, on the route that other loads use too. */
public final class PreloadedEngine {
    private static final long MONTH_MS = Duration.ofDays(30).toMillis();

    private final EngineProcess engine;
    private final List<Load> loads = new ArrayList<>();
    private final Measurement firstFill;
    private final double changelogBytesEach;
    private boolean warm;

    public PreloadedEngine(EngineProcess engine, int count) throws Exception {
        this.engine = engine;
        firstFill = growTo(count);
        changelogBytesEach = (double) engine.changelogBytes() / count;
    }

    public Measurement firstFill() {
        return firstFill;
    }

    /** Taken while the changelog held nothing but pending schedules. */
    public double changelogBytesEach() {
        return changelogBytesEach;
    }

    public EngineProcess engine() {
        return engine;
    }

    public int count() {
        return loads.stream().mapToInt(Load::count).sum();
    }

    public Measurement growTo(int count) throws Exception {
        Load load = new Load(count - count());
        long fromMs = System.currentTimeMillis() + MONTH_MS;
        return add(load, index -> fromMs + load.pick(index, MONTH_MS));
    }

    /** Adds schedules that are each due 30 days after they are written, as timeouts are. */
    public Measurement growInOrderTo(int count) throws Exception {
        return add(new Load(count - count()), index -> System.currentTimeMillis() + MONTH_MS);
    }

    private Measurement add(Load load, IntToLongFunction dueMs) throws Exception {
        int count = count() + load.count();
        engine.createRoutes(Sender.Shape.ONE_ROUTE);
        Measurement measurement = BurstLoad.accept(engine, load, Sender.Shape.ONE_ROUTE, dueMs);
        loads.add(load);
        engine.awaitMetric(EngineProcess.PENDING, count);
        Log.say("%s pending: accepted %s", NumberFormats.count(count), measurement);
        return measurement;
    }

    /** Lateness is not representative until the JIT compiler has seen many commits. */
    public SystemUnderTest warmedUp(Sizes sizes) throws Exception {
        if (!warm) {
            LatenessScenarios.warmUp("Tarry", engine::session, sizes.warmUpSeconds(30), true);
            warm = true;
        }
        return engine::session;
    }

    public String anyId(SplittableRandom random) {
        int index = random.nextInt(count());
        for (Load load : loads) {
            if (index < load.count()) {
                return load.id(index);
            }
            index -= load.count();
        }
        throw new IllegalStateException("nothing is pending");
    }
}
