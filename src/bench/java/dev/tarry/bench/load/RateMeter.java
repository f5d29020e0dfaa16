package dev.tarry.bench.load;

import dev.tarry.bench.BenchmarkFailure;
import dev.tarry.bench.Log;
import dev.tarry.bench.processes.EngineProcess;
import java.util.ArrayList;

/**
 * Measures how fast one engine accepts and fires. Each batch is due a little after its acceptance is expected to end,
 * going by the batch before. If acceptance runs past the due time, its rate still counts, so that slow runs are not
 * dropped, and another batch is run to time the firing.
 */
public final class RateMeter {
    private static final int FIRST_WARM_UP_DIVISOR = 5;
    private static final double FIRST_GUESS_SECONDS = 2;
    private static final double MARGIN = 1.15;
    private static final double MARGIN_SECONDS = 2;
    private static final int SPARE_RUNS = 3;

    private final EngineProcess engine;
    private final Sender.Shape shape;
    private final int payloadBytes;

    /** What writing and accepting one schedule took in the latest batch. */
    private double secondsEach;

    /** Warms the engine up. */
    public RateMeter(EngineProcess engine, Sender.Shape shape, int payloadBytes, int warmUpCount) throws Exception {
        this.engine = engine;
        this.shape = shape;
        this.payloadBytes = payloadBytes;
        Rates ignored = new Rates(new ArrayList<>(), new ArrayList<>());
        run("warm-up", warmUpCount / FIRST_WARM_UP_DIVISOR, FIRST_GUESS_SECONDS, ignored);
        run("warm-up", warmUpCount, secondsEach * warmUpCount / 2, ignored);
    }

    public EngineProcess engine() {
        return engine;
    }

    public Rates measure(int count, int repeats) throws Exception {
        Rates rates = new Rates(new ArrayList<>(), new ArrayList<>());
        while (rates.fires().size() < repeats) {
            if (rates.accepts().size() == repeats + SPARE_RUNS) {
                throw new BenchmarkFailure("acceptance kept running past the due time, so firing could not be timed");
            }
            int overruns = rates.accepts().size() - rates.fires().size();
            run("run", count, (MARGIN + 0.3 * overruns) * secondsEach * count + MARGIN_SECONDS, rates);
        }
        return rates;
    }

    private void run(String label, int count, double dueInSeconds, Rates into) throws Exception {
        try (BurstLoad batch = new BurstLoad(engine, new Load(count, payloadBytes), shape)) {
            long startMs = System.currentTimeMillis();
            Measurement accept = batch.accept(startMs + (long) (1_000 * dueInSeconds));
            secondsEach = (System.currentTimeMillis() - startMs) / 1e3 / count;
            boolean inTime = batch.isBeforeDueTime();
            Log.say("%s: accepted %s", label, accept);
            into.accepts().add(accept);
            Measurement fire = batch.awaitFired(0);
            Log.say("%s: fired %s", label, inTime ? fire : "untimed, as acceptance ran past the due time");
            batch.check();
            if (inTime) {
                into.fires().add(fire);
            }
        }
    }
}
