package dev.tarry.bench.load;

import dev.tarry.bench.BenchmarkFailure;
import dev.tarry.bench.Waiting;
import dev.tarry.bench.processes.Broker;
import dev.tarry.bench.processes.EngineProcess;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.IntToLongFunction;
import org.apache.kafka.common.TopicPartition;

/** Schedules with one due time, taken through the engine: accepted from a backlog, fired together, then checked. */
public final class BurstLoad implements AutoCloseable {
    private static final int QUIET_MS = 300;
    private static final int LAST_CHECK_MS = 150;

    private final EngineProcess engine;
    private final Broker broker;
    private final Load load;
    private final Sender.Shape shape;
    private final List<TopicPartition> output;
    private final Arrivals arrivals;
    private final Receiver receiver;
    private final double pendingBefore;
    private final long offsetsBefore;
    private long dueMs;

    public BurstLoad(EngineProcess engine, Load load, Sender.Shape shape) throws Exception {
        this.engine = engine;
        this.broker = engine.broker();
        this.load = load;
        this.shape = shape;
        output = engine.createRoutes(shape);
        arrivals = new Arrivals(load);
        receiver = new Receiver(broker, output, arrivals, Receiver.Since.DUE_TO_FIRING);
        pendingBefore = engine.metric(EngineProcess.PENDING);
        offsetsBefore = broker.readable(output);
    }

    /**
     * Fills the input, and times the engine from then until the last schedule is stored and committed.
     *
     * @param beforeRelease runs between the two
     */
    public static Measurement accept(
            EngineProcess engine, Load load, Sender.Shape shape, IntToLongFunction dueMs, Runnable beforeRelease)
            throws Exception {
        double accepted = engine.metric(EngineProcess.ACCEPTED) + load.count();
        try (HiddenBacklog backlog = new HiddenBacklog(engine.broker(), engine.input(), load, shape)) {
            backlog.fill(dueMs);
            beforeRelease.run();
            Measurement.Meter meter = new Measurement.Meter(engine::usage, engine.broker());
            backlog.releaseTo(engine.group(), engine.child());
            long readMs = System.currentTimeMillis();
            // Records that were written to another partition than their id's may still be being forwarded.
            boolean waited = engine.awaitMetric(EngineProcess.ACCEPTED, accepted);
            return meter.stop(load.count(), waited ? System.currentTimeMillis() : readMs);
        }
    }

    public Measurement accept(long dueAtMs, Runnable beforeRelease) throws Exception {
        dueMs = dueAtMs;
        return accept(engine, load, shape, index -> dueAtMs, beforeRelease);
    }

    /** Whether there is still time to see the firing from its start. */
    public boolean isBeforeDueTime() {
        return System.currentTimeMillis() < dueMs - 2 * LAST_CHECK_MS;
    }

    /**
     * Times the engine from the due time until the last delivery can be read under {@code read_committed}.
     *
     * @param othersPending the most that other loads have pending meanwhile
     */
    public Measurement awaitFired(int othersPending) throws Exception {
        Waiting.untilMs(dueMs - LAST_CHECK_MS);
        if (broker.readable(output) != offsetsBefore && System.currentTimeMillis() < dueMs) {
            throw new BenchmarkFailure("WRONG DELIVERIES: the route's topic grew before anything was due");
        }
        Waiting.untilMs(dueMs);
        Measurement.Meter meter = new Measurement.Meter(engine::usage, broker);
        AtomicLong offsets = new AtomicLong(offsetsBefore);
        AtomicLong grewAtMs = new AtomicLong(System.currentTimeMillis());
        AtomicReference<Measurement> measurement = new AtomicReference<>();
        Waiting.until("the deliveries", output.size() > 100 ? 100 : 25, Waiting.limitFor(load.count()), () -> {
            long now = broker.readable(output);
            long nowMs = System.currentTimeMillis();
            if (offsets.getAndSet(now) != now) {
                grewAtMs.set(nowMs);
            }
            engine.child().requireAlive();
            // Transaction markers take offsets too, so the engine's count of pending schedules confirms the end.
            if (now - offsetsBefore < load.count() || nowMs - grewAtMs.get() < QUIET_MS) {
                return false;
            }
            measurement.set(meter.stop(load.count(), grewAtMs.get()));
            return engine.metric(EngineProcess.PENDING) <= pendingBefore + othersPending
                    && broker.readable(output) == now;
        });
        return measurement.get();
    }

    /** Reads every delivery. Any other load on this engine must have finished. */
    public void check() throws Exception {
        engine.awaitMetric(EngineProcess.PENDING, pendingBefore);
        receiver.start();
        receiver.finish();
    }

    @Override
    public void close() {
        receiver.close();
    }
}
