package dev.tarry.bench.load;

import dev.tarry.bench.BenchmarkFailure;
import dev.tarry.bench.Log;
import dev.tarry.bench.StepBarrier;
import dev.tarry.bench.processes.EngineProcess;
import java.util.ArrayList;
import java.util.List;

/**
 * Measures how fast one engine accepts and fires. Each batch is due a little after its acceptance is expected to end,
 * going by the batch before. If acceptance runs past the due time, its rate still counts, so that slow runs are not
 * dropped, and another batch is run to time the firing. Builds that run together start each step at the same moment.
 */
public final class RateMeter {
    private static final int FIRST_WARM_UP_DIVISOR = 5;
    private static final double FIRST_GUESS_SECONDS = 2;
    private static final double MARGIN = 1.15;
    private static final double MARGIN_SECONDS = 1.5;
    private static final int MAX_ATTEMPTS = 4;

    private final EngineProcess engine;
    private final Sender.Shape shape;
    private final int count;
    private final StepBarrier barrier;
    private final List<Measurement> accepts = new ArrayList<>();
    private final List<Measurement> fires = new ArrayList<>();

    /** What writing and accepting one schedule took in the latest batch. */
    private double secondsEach;

    /** Warms the engine up. */
    public RateMeter(EngineProcess engine, Sender.Shape shape, int count, StepBarrier barrier) throws Exception {
        this.engine = engine;
        this.shape = shape;
        this.count = count;
        this.barrier = barrier;
        run("warm-up", count / FIRST_WARM_UP_DIVISOR, FIRST_GUESS_SECONDS);
        run("warm-up", count, secondsEach * count / 2);
        run("warm-up", count, secondsEach * count);
        accepts.clear();
        fires.clear();
    }

    public void measureOnce() throws Exception {
        for (int attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
            if (run("run", count, (MARGIN + 0.3 * attempt) * secondsEach * count + MARGIN_SECONDS)) {
                return;
            }
        }
        throw new BenchmarkFailure("acceptance kept running past the due time, so firing could not be timed");
    }

    public Rates rates() {
        return new Rates(accepts, fires);
    }

    /** Returns whether the firing was timed. */
    private boolean run(String label, int size, double dueInSeconds) throws Exception {
        try (BurstLoad batch = new BurstLoad(engine, new Load(size), shape)) {
            long startMs = (long) barrier.greatest(System.currentTimeMillis());
            Measurement accept = batch.accept(startMs + (long) (1_000 * dueInSeconds), barrier::await);
            secondsEach = barrier.greatest((System.currentTimeMillis() - startMs) / 1e3 / size);
            boolean inTime = barrier.all(batch.isBeforeDueTime());
            Log.say("%s of %s: accepted %s", label, engine.group(), accept);
            accepts.add(accept);
            Measurement fire = batch.awaitFired(0);
            Log.say(
                    "%s of %s: fired %s",
                    label, engine.group(), inTime ? fire : "untimed, as acceptance ran past the due time");
            barrier.await();
            batch.check();
            if (inTime) {
                fires.add(fire);
            }
            return inTime;
        }
    }
}
