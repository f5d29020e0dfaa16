package dev.tarry.bench.scenarios;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.BenchmarkFailure;
import dev.tarry.bench.Log;
import dev.tarry.bench.Sizes;
import dev.tarry.bench.Waiting;
import dev.tarry.bench.load.Arrivals;
import dev.tarry.bench.load.FixedRateRun;
import dev.tarry.bench.load.Load;
import dev.tarry.bench.load.Receiver;
import dev.tarry.bench.load.Sender;
import dev.tarry.bench.load.TimeoutChanges;
import dev.tarry.bench.processes.Broker;
import dev.tarry.bench.processes.EngineProcess;
import dev.tarry.bench.results.Findings;
import dev.tarry.bench.results.NumberFormats;
import dev.tarry.bench.results.Sample;
import dev.tarry.bench.results.Target;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Future;
import org.HdrHistogram.Histogram;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.TopicPartition;

/**
 * A producer writes millions of far-future schedules as fast as it can, while timeouts that were already pending fall
 * due. The same engine first takes such a load with nothing due. Some of the timeouts are cancelled or postponed by records that lie behind the load, and those must not fire.
 */
final class BulkLoadScenario {
    private static final int LOAD_COUNT = 4_000_000;
    private static final int TIMEOUTS_A_SECOND = 1_000;
    private static final int CHANGE_ONE_IN = 10;
    private static final int WARM_UP_DIVISOR = 8;
    private static final long MONTH_MS = Duration.ofDays(30).toMillis();

    /** A change is sent this long before its timeout is due. */
    private static final long CHANGE_AHEAD_MS = 1_500;

    /** The first timeout is due this long after the slowest engine would have stored them all. */
    private static final long SPARE_MS = 4_000;

    /** There are enough timeouts to outlast an engine that accepts only this many schedules a second. */
    private static final int SLOWEST_ACCEPT_RATE = 20_000;

    private record Run(Histogram lateness, int changed, double rate) {}

    private final EngineProcess engine;
    private final int loadCount;
    private final Load timeouts;
    private final Arrivals arrivals;

    private BulkLoadScenario(EngineProcess engine, int loadCount) {
        this.engine = engine;
        this.loadCount = loadCount;
        timeouts = new Load(TIMEOUTS_A_SECOND * (20 + loadCount / SLOWEST_ACCEPT_RATE));
        arrivals = new Arrivals(timeouts);
    }

    static void run(BenchmarkContext context, Findings findings) throws Exception {
        Sizes sizes = context.sizes();
        int count = sizes.count(LOAD_COUNT);
        List<Run> runs = new ArrayList<>();
        List<Double> usualRates = new ArrayList<>();
        WarmUp.broker(context);
        for (int repeat = 0; repeat < sizes.repeats(); repeat++) {
            try (EngineProcess engine = EngineProcess.startAlone(context, "bulk-load")) {
                WarmUp.round(engine, LatenessScenarios.USUAL_RATE);
                writeLoadAndAwaitAccepted(engine, count / WARM_UP_DIVISOR);
                usualRates.add(count / writeLoadAndAwaitAccepted(engine, count));
                runs.add(new BulkLoadScenario(engine, count).runOnce());
            }
        }
        String what = "timeouts due during a load of " + NumberFormats.count(count) + ": ";
        findings.note(what + "lateness p50", Sample.of(" ms", runs, run -> FixedRateRun.millis(run.lateness, 50)));
        findings.require(
                what + "lateness p99",
                Sample.of(" ms", runs, run -> FixedRateRun.millis(run.lateness, 99)),
                Target.under(1_000, " ms"));
        findings.note(
                what + "cancelled or postponed behind it, of which none fired", Sample.of("", runs, Run::changed));
        findings.compare(
                "writing and accepting that load while they fire",
                Sample.of("/s", runs, Run::rate),
                "with nothing due",
                new Sample("/s", usualRates),
                Target.atLeast(0.6));
    }

    private Run runOnce() throws Exception {
        Broker broker = engine.broker();
        List<TopicPartition> input = engine.input();
        List<TopicPartition> output = engine.createRoutes(Sender.Shape.ONE_ROUTE);
        try (Sender sender = new Sender(broker, input, timeouts, Sender.Shape.ONE_ROUTE);
                Receiver receiver = new Receiver(broker, output, arrivals, Receiver.Since.DUE)) {
            receiver.start();
            double pendingBefore = engine.metric(EngineProcess.PENDING);
            scheduleTimeouts(sender);
            TimeoutChanges changes =
                    new TimeoutChanges(sender, timeouts, arrivals, input.get(0).topic(), input.size());
            Waiting.untilMs(arrivals.startMs());
            Future<Double> loading =
                    Waiting.inBackground("bulk-load", () -> writeLoadAndAwaitAccepted(engine, loadCount));
            int next = changeTimeoutsUntilDone(loading, changes);
            double applySeconds = loading.get();
            changes.flush();
            int changed = changes.inTime();
            Log.say("%,d changes were written in time, and %,d too late to count", changed, changes.tooLate());
            if (changed <= changes.tooLate()) {
                throw new BenchmarkFailure(
                        "most cancels reached the broker too late to count; the machine is too busy");
            }
            // The measured period is over, so the remaining timeouts need not be waited for.
            int firstUnneeded = Math.min(timeouts.count(), next + TIMEOUTS_A_SECOND / 2);
            for (int index = firstUnneeded; index < timeouts.count(); index++) {
                changes.cancel(index);
            }
            changes.flush();
            Waiting.untilMs(plannedDueMs(firstUnneeded));
            receiver.awaitAll();
            engine.awaitMetric(EngineProcess.PENDING, pendingBefore + loadCount + changes.postponed());
            receiver.finish();
            Histogram lateness = arrivals.lateness(0, (int) Math.ceil(applySeconds));
            return new Run(lateness, changed, loadCount / applySeconds);
        }
    }

    private void scheduleTimeouts(Sender sender) throws Exception {
        arrivals.startAt(System.currentTimeMillis() + 1_000L * timeouts.count() / SLOWEST_ACCEPT_RATE + SPARE_MS);
        double accepted = engine.metric(EngineProcess.ACCEPTED) + timeouts.count();
        for (int index = 0; index < timeouts.count(); index++) {
            timeouts.setDue(index, plannedDueMs(index));
            sender.send(index);
        }
        sender.flush();
        engine.awaitMetric(EngineProcess.ACCEPTED, accepted);
        if (System.currentTimeMillis() > arrivals.startMs()) {
            throw new BenchmarkFailure("the timeouts were not stored before they were due; the machine is too busy");
        }
    }

    /** Returns the first timeout that has not been considered for a change. */
    private int changeTimeoutsUntilDone(Future<?> loading, TimeoutChanges changes) throws InterruptedException {
        int index = (int) (CHANGE_AHEAD_MS * TIMEOUTS_A_SECOND / 1_000);
        for (; !loading.isDone(); index += CHANGE_ONE_IN) {
            if (index >= timeouts.count()) {
                throw new BenchmarkFailure("the engine had not accepted the load when the last timeout was due");
            }
            Waiting.untilMs(plannedDueMs(index) - CHANGE_AHEAD_MS);
            changes.change(index);
        }
        return index;
    }

    private static double writeLoadAndAwaitAccepted(EngineProcess engine, int loadCount) throws Exception {
        return writeLoadAndAwaitAccepted(engine, engine.input(), loadCount);
    }

    /** Returns the seconds until the engine had committed the whole load. It goes to the route {@code import}. */
    static double writeLoadAndAwaitAccepted(EngineProcess engine, List<TopicPartition> input, int loadCount)
            throws Exception {
        long startMs = System.currentTimeMillis();
        Load load = new Load(loadCount);
        try (Sender sender = new Sender(engine.broker(), input, load, Sender.Shape.route("import"))) {
            for (int index = 0; index < loadCount; index++) {
                load.setDue(index, startMs + MONTH_MS + load.pick(index, MONTH_MS));
                sender.send(index);
            }
            sender.flush();
        }
        Map<TopicPartition, Long> ends = engine.broker().ends(input, IsolationLevel.READ_UNCOMMITTED);
        boolean isTeamInput = !input.equals(engine.input());
        String reader = isTeamInput ? engine.topics().names().inputsGroup() : engine.group();
        Waiting.until("the engine to read the load", 100, Waiting.limitFor(loadCount), () -> {
            engine.child().requireAlive();
            return engine.broker().hasCommitted(reader, ends);
        });
        if (isTeamInput) {
            long copiedMs = System.currentTimeMillis();
            Waiting.until("the engine to apply the load", 50, EngineProcess.WAIT, () -> {
                long sinceMs = System.currentTimeMillis() - copiedMs;
                return 1e3 * engine.metric("tarry_input_lag_seconds") < sinceMs;
            });
        }
        double seconds = (System.currentTimeMillis() - startMs) / 1e3;
        Log.say("%,d written and accepted in %.1f s", loadCount, seconds);
        return seconds;
    }

    private long plannedDueMs(int index) {
        return arrivals.startMs() + 1_000L * index / TIMEOUTS_A_SECOND;
    }
}
