package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.Log;
import dev.tarry.bench.load.BackgroundLoad;
import dev.tarry.bench.load.FixedRateRun;
import dev.tarry.bench.load.Sender;
import dev.tarry.bench.processes.EngineCluster;
import dev.tarry.bench.processes.EngineTopics;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.Sample;
import dev.tarry.bench.results.Target;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.IntPredicate;
import org.HdrHistogram.Histogram;
import org.apache.kafka.common.TopicPartition;

/**
 * One of two engines is killed, and its partitions move to the other, which holds their standby copies.
 *
 * <p>The dead engine may leave a transaction open on a route's partition, and a {@code read_committed} consumer then
 * sees nothing of that partition, the survivor's deliveries included. So half the load goes to a route with one
 * partition, which both engines write. The other half goes to a route with as many partitions as the input, where each
 * partition has one writer.
 */
final class FailoverScenario {
    private static final String SHARED_ROUTE = "shared";
    private static final String SPLIT_ROUTE = "split";
    private static final int KILLED = 1;
    private static final int WARM_UP_SECONDS = 10;
    private static final long SECOND_MICROS = 1_000_000;

    /** Schedules due this long before the kill may still have been on their way. */
    private static final long BEFORE_KILL_MS = 200;

    private record Run(double onTimeShared, double onTimeSplit, double survivorWorstMs, double movedWorstMs) {}

    private FailoverScenario() {}

    static void run(BenchmarkContext context, Findings findings) throws Exception {
        WarmUp.broker(context);
        List<Run> runs = new ArrayList<>();
        for (int repeat = 0; repeat < context.sizes().repeats(); repeat++) {
            runs.add(runOnce(context));
        }
        String survivor = "one of two engines killed, the survivor's partitions: ";
        findings.require(
                survivor + "within 1 s, on a route that both engines write",
                Sample.of("%", runs, Run::onTimeShared),
                Target.notBelow(95, "%"));
        findings.require(
                survivor + "within 1 s, on a route partitioned as the input is",
                Sample.of("%", runs, Run::onTimeSplit),
                Target.notBelow(95, "%"));
        findings.note(survivor + "worst lateness", Sample.of(" ms", runs, Run::survivorWorstMs));
        findings.require(
                "one of two engines killed, the dead engine's partitions: worst lateness",
                Sample.of(" ms", runs, Run::movedWorstMs),
                Target.under(8_000, " ms"));
    }

    private static Run runOnce(BenchmarkContext context) throws Exception {
        try (EngineCluster cluster = new EngineCluster(context, "failover", 2, number -> Map.of())) {
            EngineTopics topics = cluster.topics();
            List<TopicPartition> output = new ArrayList<>(topics.createRoute(SHARED_ROUTE, 1));
            output.addAll(topics.createRoute(SPLIT_ROUTE, topics.input().size()));
            Sender.Shape shape = new Sender.Shape(List.of(SHARED_ROUTE, SPLIT_ROUTE));
            try (BackgroundLoad load = new BackgroundLoad(topics, shape, output, BackgroundLoad.USUAL_RATE)) {
                load.warmUp(context.sizes().warmUpSeconds(WARM_UP_SECONDS));
                Set<Integer> moved = cluster.partitionsOf(KILLED);
                Log.say("killing the engine that has partitions %s", moved);
                long killedMs = System.currentTimeMillis();
                cluster.kill(KILLED);
                load.awaitDeliveredSoFar();
                // A stall just after the takeover counts too.
                load.awaitDeliveredSoFar();
                load.finish(cluster);
                return summarise(load, killedMs, index -> moved.contains(load.inputPartition(index)));
            }
        }
    }

    /** The survivor's share counts only what was due during the outage, so a longer run cannot improve it. */
    private static Run summarise(BackgroundLoad load, long killedMs, IntPredicate moved) {
        long fromMs = killedMs - BEFORE_KILL_MS;
        long recoveredMs = load.worstArrivalMs(fromMs, moved);
        IntPredicate stayed = moved.negate();
        IntPredicate shared = index -> load.route(index).equals(SHARED_ROUTE);
        Run run = new Run(
                percentWithinASecond(load.lateness(killedMs, recoveredMs, stayed.and(shared))),
                percentWithinASecond(load.lateness(killedMs, recoveredMs, stayed.and(shared.negate()))),
                FixedRateRun.millis(load.lateness(fromMs, Long.MAX_VALUE, stayed), 100),
                FixedRateRun.millis(load.lateness(fromMs, Long.MAX_VALUE, moved), 100));
        Log.say("%s", run);
        return run;
    }

    private static double percentWithinASecond(Histogram lateness) {
        return 100.0 * lateness.getCountBetweenValues(0, SECOND_MICROS) / lateness.getTotalCount();
    }
}
