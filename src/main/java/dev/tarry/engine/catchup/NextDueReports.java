package dev.tarry.engine.catchup;

import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReferenceArray;

/** What this engine's tasks last reported: when they next have something to fire, and what they are holding back. */
final class NextDueReports {
    /** A task that has stopped reporting has been closed. A thread can stall for some seconds in a commit. */
    private static final long STALE_NANOS = TimeUnit.SECONDS.toNanos(10);

    private final AtomicReferenceArray<Report> reports;

    private record Report(long atNanos, long idleMs, long heldMs) {}

    NextDueReports(int partitions) {
        reports = new AtomicReferenceArray<>(partitions);
    }

    void report(int partition, long idleMs, long heldMs) {
        reports.set(partition, new Report(System.nanoTime(), idleMs, heldMs));
    }

    boolean isAnythingDueWithin(long ms) {
        for (int partition = 0; partition < reports.length(); partition++) {
            Report report = reports.get(partition);
            if (isCurrent(report) && report.idleMs() <= ms) {
                return true;
            }
        }
        return false;
    }

    long longestHeldMs() {
        long longestMs = 0;
        for (int partition = 0; partition < reports.length(); partition++) {
            Report report = reports.get(partition);
            longestMs = isCurrent(report) ? Math.max(longestMs, report.heldMs()) : longestMs;
        }
        return longestMs;
    }

    private static boolean isCurrent(Report report) {
        return report != null && System.nanoTime() - report.atNanos() < STALE_NANOS;
    }
}
