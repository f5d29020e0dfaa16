package dev.tarry.bench.load;

import dev.tarry.bench.processes.Broker;
import dev.tarry.bench.results.NumberFormats;
import java.util.function.DoubleSupplier;

/** The time and CPU that a number of records took. */
public record Measurement(int count, double seconds, double cpuSeconds, double brokerCpuSeconds) {
    public double rate() {
        return count / seconds;
    }

    public double cpuMicros() {
        return 1e6 * cpuSeconds / count;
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
        private final DoubleSupplier cpu;
        private final Broker broker;
        private final double cpuSeconds;
        private final double brokerCpuSeconds;
        private final long startMs;

        public Meter(DoubleSupplier cpu, Broker broker) {
            this.cpu = cpu;
            this.broker = broker;
            cpuSeconds = cpu.getAsDouble();
            brokerCpuSeconds = broker.cpuSeconds();
            startMs = System.currentTimeMillis();
        }

        public Measurement stop(int count, long endMs) {
            return new Measurement(
                    count,
                    (endMs - startMs) / 1e3,
                    cpu.getAsDouble() - cpuSeconds,
                    broker.cpuSeconds() - brokerCpuSeconds);
        }
    }
}
