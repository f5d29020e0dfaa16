package dev.tarry.bench.load;

import dev.tarry.bench.processes.Broker;
import dev.tarry.bench.results.NumberFormats;
import dev.tarry.bench.usage.Usage;
import java.util.concurrent.Callable;

/** The time that a number of records took, and what a process and the broker used for them. */
public record Measurement(int count, double seconds, Usage usage, double brokerCpuSeconds) {
    public double rate() {
        return count / seconds;
    }

    public double cpuMicros() {
        return 1e6 * usage.cpuSeconds() / count;
    }

    public double brokerCpuMicros() {
        return 1e6 * brokerCpuSeconds / count;
    }

    @Override
    public String toString() {
        return NumberFormats.format(
                "%,d in %.2f s, %,.0f/s, CPU %.1f us each and the broker's %.1f",
                count, seconds, rate(), cpuMicros(), brokerCpuMicros());
    }

    /** Starts measuring when it is constructed. */
    public static final class Meter {
        private final Callable<Usage> process;
        private final Broker broker;
        private final Usage before;
        private final double brokerCpuSeconds;
        private final long startMs;

        public Meter(Callable<Usage> process, Broker broker) throws Exception {
            this.process = process;
            this.broker = broker;
            before = process.call();
            brokerCpuSeconds = broker.cpuSeconds();
            startMs = System.currentTimeMillis();
        }

        public Measurement stop(int count, long endMs) throws Exception {
            return new Measurement(
                    count,
                    (endMs - startMs) / 1e3,
                    process.call().since(before),
                    broker.cpuSeconds() - brokerCpuSeconds);
        }
    }
}
