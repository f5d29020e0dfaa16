package dev.tarry.bench.usage;

import java.util.EnumMap;
import java.util.Map;

/** What a process has used since it started, or between two readings. A figure that was not read is NaN. */
public record Usage(
        double cpuSeconds, Map<ThreadKind, Double> cpuSecondsByKind, double allocatedBytes, double requests) {
    public double cpuSeconds(ThreadKind kind) {
        return cpuSecondsByKind.getOrDefault(kind, Double.NaN);
    }

    public Usage since(Usage earlier) {
        Map<ThreadKind, Double> byKind = new EnumMap<>(ThreadKind.class);
        cpuSecondsByKind.forEach((kind, seconds) -> byKind.put(kind, Math.max(0, seconds - earlier.cpuSeconds(kind))));
        return new Usage(
                cpuSeconds - earlier.cpuSeconds,
                byKind,
                allocatedBytes - earlier.allocatedBytes,
                requests - earlier.requests);
    }
}
