package dev.tarry.bench;

import java.time.Duration;
import java.time.Instant;
import java.util.concurrent.Callable;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;

/** The wall clock that all processes on this machine share, and waits with time limits. */
public final class Waiting {
    private Waiting() {}

    public static long nowMicros() {
        Instant now = Instant.now();
        return now.getEpochSecond() * 1_000_000 + now.getNano() / 1_000;
    }

    public static void untilMs(long epochMs) throws InterruptedException {
        for (long left; (left = epochMs - System.currentTimeMillis()) > 0; ) {
            Thread.sleep(left);
        }
    }

    public static void until(String what, long everyMs, Duration limit, Callable<Boolean> condition) throws Exception {
        long deadline = System.nanoTime() + limit.toNanos();
        while (!condition.call()) {
            if (System.nanoTime() - deadline > 0) {
                throw new BenchmarkFailure("gave up after waiting " + limit.toSeconds() + " s for " + what);
            }
            Thread.sleep(everyMs);
        }
    }

    /** Long enough for any system that works at all to get through this many. */
    public static Duration limitFor(int count) {
        return Duration.ofSeconds(60 + count / 5_000);
    }

    public static <T> Future<T> inBackground(String name, Callable<T> work) {
        FutureTask<T> task = new FutureTask<>(work);
        Thread thread = new Thread(task, name);
        thread.setDaemon(true);
        thread.start();
        return task;
    }
}
