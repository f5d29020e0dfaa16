package dev.tarry.bench.load;

import dev.tarry.bench.BenchmarkFailure;
import dev.tarry.bench.Log;
import dev.tarry.bench.results.NumberFormats;
import dev.tarry.bench.results.Sample;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import org.HdrHistogram.Histogram;

/**
 * A run at a fixed rate. Every schedule's moment of sending and due time are planned from the start, so a system that
 * stalls is sent no less, and is charged for the whole wait.
 *
 * @param seconds measured, after the warm-up; sending goes on to the end of them
 */
public record FixedRateRun(Arrivals arrivals, int rate, int warmUpSeconds, int seconds) {
    /** Delays are 1, 2 or 3 s: whole seconds, as beanstalkd knows no others. */
    public static final int LONGEST_DELAY_SECONDS = 3;

    private static final int LEAD_MS = 300;

    public interface Step {
        void send(int index, long plannedMs) throws Exception;
    }

    public static FixedRateRun run(
            String label, SystemUnderTest system, int rate, int warmUpSeconds, int seconds, boolean delayed)
            throws Exception {
        Load load = new Load(rate * (warmUpSeconds + seconds));
        Arrivals arrivals = new Arrivals(load);
        try (SystemUnderTest.Session session = system.open(load, arrivals)) {
            pace(session, load, arrivals, rate, (index, plannedMs) -> {
                int delaySeconds = delayed ? 1 + (int) load.pick(index, LONGEST_DELAY_SECONDS) : 0;
                load.setDue(index, plannedMs + 1_000L * delaySeconds);
                session.send(index, delaySeconds);
            });
            session.finish();
        }
        arrivals.check();
        FixedRateRun steady = new FixedRateRun(arrivals, rate, warmUpSeconds, seconds);
        Log.say("%s at %,d/s for %d s: %s", label, rate, seconds, steady);
        return steady;
    }

    /** Wakes about once a millisecond, and sends all whose moment has come. */
    public static void pace(SystemUnderTest.Session session, Load load, Arrivals arrivals, int rate, Step step)
            throws Exception {
        long startMs = System.currentTimeMillis() + LEAD_MS;
        arrivals.startAt(startMs);
        for (int index = 0; index < load.count(); ) {
            long nowMs = System.currentTimeMillis();
            for (long plannedMs;
                    index < load.count() && (plannedMs = startMs + 1_000L * index / rate) <= nowMs;
                    index++) {
                step.send(index, plannedMs);
            }
            session.flush();
            LockSupport.parkNanos(1_000_000);
        }
    }

    public static double millis(Histogram lateness, double percentile) {
        if (lateness.getTotalCount() == 0) {
            throw new BenchmarkFailure("no delivery fell in a measured window");
        }
        return lateness.getValueAtPercentile(percentile) / 1e3;
    }

    /** One value for each of so many equal windows, in order. */
    public Sample percentile(double percentile, int windows) {
        return Sample.of(
                " ms",
                IntStream.range(0, windows).boxed().toList(),
                window -> millis(
                        arrivals.lateness(
                                warmUpSeconds + seconds * window / windows,
                                warmUpSeconds + seconds * (window + 1) / windows),
                        percentile));
    }

    @Override
    public String toString() {
        Histogram all = arrivals.lateness(warmUpSeconds, warmUpSeconds + seconds);
        return NumberFormats.format(
                "p50 %.1f, p99 %.1f, p99.9 %.1f, worst %.1f ms",
                millis(all, 50), millis(all, 99), millis(all, 99.9), millis(all, 100));
    }
}
