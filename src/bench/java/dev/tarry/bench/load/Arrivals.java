package dev.tarry.bench.load;

import dev.tarry.bench.BenchmarkFailure;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.Future;
import java.util.stream.Collectors;
import org.HdrHistogram.Histogram;
import org.jspecify.annotations.Nullable;

/** Checks that each schedule arrives once, unchanged and not early. Lateness is kept for each second of due times. */
public final class Arrivals {
    private static final Duration SILENCE = Duration.ofSeconds(60);
    private static final int DIGITS = 3;

    private final Load load;
    private final BitSet seen;
    private final BitSet seenDespiteCancel = new BitSet();
    private final BitSet cancelledTooLate = new BitSet();
    private final long[] latenessMicros;
    private final Map<String, Integer> faults = new TreeMap<>();
    private final List<Histogram> bySecond = new ArrayList<>();
    private volatile long startMs = System.currentTimeMillis();
    private int arrived;
    private long lastMicros;

    public Arrivals(Load load) {
        this(load, 0);
    }

    private Arrivals(Load load, int kept) {
        this.load = load;
        this.seen = new BitSet(load.count());
        this.latenessMicros = new long[kept];
    }

    /** Also keeps the lateness of each single schedule. */
    public static Arrivals keepingEach(Load load) {
        return new Arrivals(load, load.count());
    }

    /** Sets the start of second 0, for {@link #lateness}. */
    public void startAt(long epochMs) {
        startMs = epochMs;
    }

    public long startMs() {
        return startMs;
    }

    public void arrive(String id, byte @Nullable [] payload, long atMicros) {
        arrive(id, payload, atMicros, 0);
    }

    /** @param sinceMs what lateness is counted from, if that is later than the due time */
    public synchronized void arrive(String id, byte @Nullable [] payload, long atMicros, long sinceMs) {
        int index = load.indexOf(id);
        if (index >= 0 && load.isCancelled(index) && !seenDespiteCancel.get(index)) {
            seenDespiteCancel.set(index);
            return;
        }
        if (index < 0 || load.dueMs(index) == 0) {
            fault("never scheduled");
            return;
        }
        if (seen.get(index) || seenDespiteCancel.get(index)) {
            fault("delivered again");
            return;
        }
        seen.set(index);
        arrived++;
        lastMicros = Math.max(lastMicros, atMicros);
        if (!Arrays.equals(payload, load.payload(index))) {
            fault("with a changed payload");
        }
        long dueMs = load.dueMs(index);
        if (atMicros < 1_000 * dueMs) {
            fault("early");
        }
        long lateMicros = Math.max(0, atMicros - 1_000 * Math.max(dueMs, sinceMs));
        second((int) Math.max(0, (dueMs - startMs) / 1_000)).recordValue(lateMicros);
        if (index < latenessMicros.length) {
            latenessMicros[index] = lateMicros;
        }
    }

    /** The cancel was written too late to be sure to count, so one delivery or none is right. */
    public synchronized void allowDespiteCancel(int index) {
        cancelledTooLate.set(index);
    }

    synchronized boolean hasAllBelow(int index) {
        return seen.nextClearBit(0) >= index;
    }

    /** Needs {@link #keepingEach}. */
    public synchronized long latenessMicros(int index) {
        return latenessMicros[index];
    }

    /** Checks the record's timestamp too: a delivery that was fired early could still arrive after its due time. */
    public synchronized void checkTimestamp(String id, long firedAtMs) {
        int index = load.indexOf(id);
        if (index >= 0 && firedAtMs < load.dueMs(index)) {
            fault("fired early");
        }
    }

    synchronized int arrived() {
        return arrived;
    }

    synchronized long lastMs() {
        return lastMicros / 1_000;
    }

    /**
     * Waits until all have come, or none has for a minute.
     *
     * @param receivers each runs until it is closed, so one that has ended has failed
     */
    public void awaitAll(List<? extends Future<?>> receivers) throws Exception {
        int before = -1;
        long deadline = 0;
        for (int now; (now = arrived()) < load.expected(); before = now) {
            for (Future<?> receiver : receivers) {
                if (receiver.isDone()) {
                    receiver.get();
                    check();
                }
            }
            if (now != before) {
                deadline = System.nanoTime() + SILENCE.toNanos();
            } else if (System.nanoTime() - deadline > 0) {
                check();
            }
            Thread.sleep(20);
        }
    }

    /** @throws BenchmarkFailure unless every delivery was as it should be */
    public synchronized void check() {
        Map<String, Integer> all = new TreeMap<>(faults);
        long cancelled = seenDespiteCancel.stream()
                .filter(index -> !cancelledTooLate.get(index))
                .count();
        if (cancelled > 0) {
            all.put("delivered though cancelled or postponed", (int) cancelled);
        }
        if (arrived < load.expected()) {
            all.put("missing", load.expected() - arrived);
        }
        if (!all.isEmpty()) {
            throw new BenchmarkFailure("WRONG DELIVERIES among " + load.expected() + ": "
                    + all.entrySet().stream()
                            .map(fault -> fault.getValue() + " " + fault.getKey())
                            .collect(Collectors.joining(", ")));
        }
    }

    /** In microseconds, of the schedules due from {@code fromSecond} until before {@code toSecond}. */
    public synchronized Histogram lateness(int fromSecond, int toSecond) {
        Histogram sum = new Histogram(DIGITS);
        for (int at = fromSecond; at < toSecond; at++) {
            sum.add(second(at));
        }
        return sum;
    }

    private Histogram second(int at) {
        while (bySecond.size() <= at) {
            bySecond.add(new Histogram(DIGITS));
        }
        return bySecond.get(at);
    }

    private void fault(String kind) {
        faults.merge(kind, 1, Integer::sum);
    }
}
