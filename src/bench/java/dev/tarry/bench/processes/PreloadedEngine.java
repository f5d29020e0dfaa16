package dev.tarry.bench.processes;

import dev.tarry.bench.Log;
import dev.tarry.bench.load.BurstLoad;
import dev.tarry.bench.load.Load;
import dev.tarry.bench.load.Measurement;
import dev.tarry.bench.load.Sender;
import dev.tarry.bench.results.NumberFormats;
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
    private boolean warm;

    public PreloadedEngine(EngineProcess engine, int count) throws Exception {
        this.engine = engine;
        firstFill = growTo(count);
    }

    public Measurement firstFill() {
        return firstFill;
    }

    /** Whether it has been under load until its JIT compilers went quiet. */
    public boolean isWarm() {
        return warm;
    }

    public void markWarm() {
        warm = true;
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
        Measurement measurement = BurstLoad.accept(engine, load, Sender.Shape.ONE_ROUTE, dueMs, () -> {});
        loads.add(load);
        engine.awaitMetric(EngineProcess.PENDING, count);
        Log.say("%s pending: accepted %s", NumberFormats.count(count), measurement);
        return measurement;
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
