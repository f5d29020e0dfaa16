package dev.tarry.bench.usage;

import dev.tarry.bench.BenchmarkFailure;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.Map;

/** Reads the CPU time of each thread of a process from Linux's {@code /proc}, which costs that process nothing. */
public final class ThreadCpu {
    private ThreadCpu() {}

    /** For a process without Kafka Streams. */
    public static Usage of(ProcessHandle process) {
        return of(process, "no application");
    }

    /** Threads that have ended count as {@link ThreadKind#OTHER}. Without {@code /proc}, there is only the total. */
    public static Usage of(ProcessHandle process, String applicationId) {
        double total = process.info()
                        .totalCpuDuration()
                        .orElseThrow(() -> new BenchmarkFailure("process " + process.pid() + " has ended"))
                        .toNanos()
                / 1e9;
        Map<ThreadKind, Double> byKind = new EnumMap<>(ThreadKind.class);
        File[] threads = new File("/proc/" + process.pid() + "/task").listFiles();
        if (threads != null) {
            Arrays.stream(ThreadKind.values()).forEach(kind -> byKind.put(kind, 0.0));
            for (File thread : threads) {
                add(thread.toPath(), applicationId, byKind);
            }
            double counted =
                    byKind.values().stream().mapToDouble(seconds -> seconds).sum();
            byKind.merge(ThreadKind.OTHER, total - counted, Double::sum);
        }
        return new Usage(total, byKind, Double.NaN, Double.NaN);
    }

    private static void add(Path thread, String applicationId, Map<ThreadKind, Double> byKind) {
        try {
            ThreadKind kind = ThreadKind.of(Files.readString(thread.resolve("comm")), applicationId);
            long nanos =
                    Long.parseLong(Files.readString(thread.resolve("schedstat")).split(" ")[0]);
            byKind.merge(kind, nanos / 1e9, Double::sum);
        } catch (IOException ended) {
            // The process's total still has its time.
        }
    }
}
