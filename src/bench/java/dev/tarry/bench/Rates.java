package dev.tarry.bench;

import java.util.ArrayList;
import java.util.List;

/** How fast an engine accepts batches and fires them. */
record Rates(List<Measurement> accepts, List<Measurement> fires) {
    private static final int FIRST_WARM_UP_SHARE = 5;
    private static final double FIRST_GUESS_SECONDS = 2;
    private static final double MARGIN = 1.15;
    private static final double MARGIN_SECONDS = 2;
    private static final int SPARE_RUNS = 3;

    /**
     * Each batch is due a little after its acceptance is expected to end, going by the batch before. If acceptance
     * overruns, its rate still counts, lest slow runs be dropped, and another batch is run for the firing.
     */
    static Rates measure(EngineProcess engine, Sender.Shape shape, int count, int payloadBytes, int warmUp, int repeats)
            throws Exception {
        Rates warm = new Rates(new ArrayList<>(), new ArrayList<>());
        int first = warmUp / FIRST_WARM_UP_SHARE;
        double each = warm.run("warm-up", engine, shape, new Load(first, payloadBytes), FIRST_GUESS_SECONDS);
        each = warm.run("warm-up", engine, shape, new Load(warmUp, payloadBytes), each * warmUp / 2);
        Rates rates = new Rates(new ArrayList<>(), new ArrayList<>());
        while (rates.fires.size() < repeats) {
            if (rates.accepts.size() == repeats + SPARE_RUNS) {
                throw new BenchmarkFailure("acceptance kept running past the due time, so firing could not be timed");
            }
            double margin = MARGIN + 0.3 * (rates.accepts.size() - rates.fires.size());
            each = rates.run(
                    "run", engine, shape, new Load(count, payloadBytes), margin * each * count + MARGIN_SECONDS);
        }
        return rates;
    }

    Sample accepted() {
        return Sample.of("/s", accepts, Measurement::rate);
    }

    Sample fired() {
        return Sample.of("/s", fires, Measurement::rate);
    }

    /** Returns the seconds that writing and accepting took for each schedule. */
    private double run(String label, EngineProcess engine, Sender.Shape shape, Load load, double dueInSeconds)
            throws Exception {
        try (BurstLoad batch = new BurstLoad(engine, load, shape)) {
            long startMs = System.currentTimeMillis();
            Measurement accept = batch.accept(startMs + (long) (1_000 * dueInSeconds));
            double each = (System.currentTimeMillis() - startMs) / 1e3 / load.count();
            boolean ahead = batch.isAhead();
            Log.say("%s: accepted %s", label, accept);
            accepts.add(accept);
            Measurement fire = batch.awaitFired(0);
            Log.say("%s: fired %s", label, ahead ? fire : "untimed, as acceptance ran past the due time");
            batch.check();
            if (ahead) {
                fires.add(fire);
            }
            return each;
        }
    }
}
