package dev.tarry.bench.load;

import dev.tarry.bench.BenchmarkFailure;
import dev.tarry.bench.Waiting;
import dev.tarry.bench.processes.EngineCluster;
import dev.tarry.bench.processes.EngineProcess;
import dev.tarry.bench.processes.EngineTopics;
import java.util.List;
import java.util.concurrent.Future;
import java.util.concurrent.locks.LockSupport;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;
import org.HdrHistogram.Histogram;
import org.apache.kafka.common.TopicPartition;

/**
 * Schedules with delays of 1 to 3 s, sent at a fixed rate while a scenario kills or restarts engines. It keeps each
 * schedule's lateness, so that the scenario can look at any subset afterwards.
 */
public final class BackgroundLoad implements AutoCloseable {
    public static final int USUAL_RATE = 2_000;
    private static final int MAX_SECONDS = 600;

    private final int rate;
    private final Load load;
    private final Arrivals arrivals;
    private final Sender sender;
    private final Receiver receiver;
    private final Future<?> sending;
    private volatile int sent;
    private volatile boolean stopped;

    public BackgroundLoad(EngineTopics topics, Sender.Shape shape, List<TopicPartition> output, int rate)
            throws Exception {
        this.rate = rate;
        load = new Load(rate * MAX_SECONDS);
        arrivals = Arrivals.keepingEach(load);
        sender = new Sender(topics.broker(), topics.input(), load, shape);
        receiver = new Receiver(topics.broker(), output, arrivals, Receiver.Since.DUE);
        receiver.start();
        sending = Waiting.inBackground("background-load", this::send);
    }

    /** Runs for so long, and then until the engines are keeping up. */
    public void warmUp(int seconds) throws Exception {
        Thread.sleep(1_000L * seconds);
        Waiting.until("the engines to keep up with " + rate + " schedules a second", 0, EngineProcess.WAIT, () -> {
            long startMs = System.currentTimeMillis();
            awaitDeliveredSoFar();
            return System.currentTimeMillis() - startMs < 1_000 * FixedRateRun.LONGEST_DELAY_SECONDS + 300;
        });
    }

    /** Returns once every schedule that was sent before this call has been delivered. */
    public void awaitDeliveredSoFar() throws Exception {
        int count = sent;
        Waiting.until("the first " + count + " deliveries", 50, EngineProcess.WAIT, () -> arrivals.hasAllBelow(count));
    }

    /** Stops sending, waits for the remaining deliveries, and checks all of them. */
    public void finish(EngineCluster cluster) throws Exception {
        stopped = true;
        sending.get();
        IntStream.range(sent, load.count()).forEach(load::cancel);
        receiver.awaitAll();
        cluster.awaitOnlyPreloadedPending();
        receiver.finish();
    }

    /** Of the chosen schedules that were due in this period, in microseconds. */
    public Histogram lateness(long fromMs, long toMs, IntPredicate chosen) {
        Histogram lateness = new Histogram(3);
        due(fromMs, toMs, chosen).forEach(index -> lateness.recordValue(arrivals.latenessMicros(index)));
        return lateness;
    }

    /** When the chosen schedule with the greatest lateness arrived. */
    public long worstArrivalMs(long fromMs, IntPredicate chosen) {
        int worst = due(fromMs, Long.MAX_VALUE, chosen)
                .reduce((one, other) -> arrivals.latenessMicros(one) >= arrivals.latenessMicros(other) ? one : other)
                .orElseThrow(() -> new BenchmarkFailure("no delivery fell in a measured window"));
        return load.dueMs(worst) + arrivals.latenessMicros(worst) / 1_000;
    }

    public int inputPartition(int index) {
        return sender.partitionOf(index);
    }

    public String route(int index) {
        return sender.routeName(index);
    }

    @Override
    public void close() {
        stopped = true;
        sender.close();
        receiver.close();
    }

    private IntStream due(long fromMs, long toMs, IntPredicate chosen) {
        return IntStream.range(0, sent)
                .filter(index -> load.dueMs(index) >= fromMs && load.dueMs(index) <= toMs)
                .filter(chosen);
    }

    private boolean send() {
        long startMs = System.currentTimeMillis();
        while (!stopped) {
            long plannedMs = startMs + 1_000L * sent / rate;
            if (plannedMs > System.currentTimeMillis()) {
                LockSupport.parkNanos(1_000_000);
            } else if (sent == load.count()) {
                throw new BenchmarkFailure("the scenario took more than " + MAX_SECONDS + " s");
            } else {
                load.setDue(sent, plannedMs + 1_000 * (1 + load.pick(sent, FixedRateRun.LONGEST_DELAY_SECONDS)));
                sender.send(sent);
                sent++;
            }
        }
        sender.flush();
        return true;
    }
}
