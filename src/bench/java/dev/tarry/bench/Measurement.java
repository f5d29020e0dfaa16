package dev.tarry.bench;

import java.util.function.DoubleSupplier;

/** The time and CPU that a number of records took. */
record Measurement(int count, double seconds, double cpuSeconds, double brokerCpuSeconds) {
    double rate() {
        return count / seconds;
    }

    double cpuMicros() {
        return 1e6 * cpuSeconds / count;
    }

    double brokerCpuMicros() {
        return 1e6 * brokerCpuSeconds / count;
    }

    @Override
    public String toString() {
        return NumberFormats.format(
                "%,d in %.2f s, %,.0f/s, CPU %.1f us each and the broker's %.1f",
                count, seconds, rate(), cpuMicros(), brokerCpuMicros());
    }

    /** Starts measuring when it is constructed. */
    static final class Meter {
        private final DoubleSupplier cpu;
        private final Broker broker;
        private final double cpuSeconds;
        private final double brokerCpuSeconds;
        private final long startMs;

        Meter(DoubleSupplier cpu, Broker broker) {
            this.cpu = cpu;
            this.broker = broker;
            cpuSeconds = cpu.getAsDouble();
            brokerCpuSeconds = broker.cpuSeconds();
            startMs = System.currentTimeMillis();
        }

        Measurement stop(int count, long endMs) {
            return new Measurement(
                    count,
                    (endMs - startMs) / 1e3,
                    cpu.getAsDouble() - cpuSeconds,
                    broker.cpuSeconds() - brokerCpuSeconds);
        }
    }
}
