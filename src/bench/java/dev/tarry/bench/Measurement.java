package dev.tarry.bench;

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
        private final MeasuredProcess child;
        private final Broker broker;
        private final double cpuSeconds;
        private final double brokerCpuSeconds;
        private final long startMs;

        Meter(MeasuredProcess child, Broker broker) {
            this.child = child;
            this.broker = broker;
            cpuSeconds = child.cpuSeconds();
            brokerCpuSeconds = broker.cpuSeconds();
            startMs = System.currentTimeMillis();
        }

        Measurement stop(int count, long endMs) {
            return new Measurement(
                    count,
                    (endMs - startMs) / 1e3,
                    child.cpuSeconds() - cpuSeconds,
                    broker.cpuSeconds() - brokerCpuSeconds);
        }
    }
}
