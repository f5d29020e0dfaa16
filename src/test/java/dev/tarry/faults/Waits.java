package dev.tarry.faults;

import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import org.apache.kafka.common.KafkaException;
import org.jspecify.annotations.Nullable;

/** Waiting during a fault, when a question to Kafka or to an engine may fail and is then asked again. */
final class Waits {
    private static final Duration POLL = Duration.ofMillis(50);
    private static final Duration LIMIT = Duration.ofSeconds(90);

    private Waits() {}

    /** For when the passing of time is the fault, so that there is no condition to wait for. */
    static void sleep(Duration duration) {
        sleepUntil(System.nanoTime() + duration.toNanos());
    }

    static void sleepUntil(long nanos) {
        for (long left = nanos - System.nanoTime(); left > 0; left = nanos - System.nanoTime()) {
            LockSupport.parkNanos(left);
        }
    }

    static boolean isTrueWithin(Duration limit, BooleanSupplier condition) {
        return poll(limit, condition) == null;
    }

    /** False also if the question fails. */
    static boolean isTrueNow(BooleanSupplier condition) {
        return isTrueWithin(Duration.ZERO, condition);
    }

    /** Fails the run if the condition does not come true in 90 s. */
    static void require(String what, BooleanSupplier condition) {
        String problem = poll(LIMIT, condition);
        if (problem != null) {
            throw new AssertionError("Waited " + LIMIT.toSeconds() + " s for " + what + problem);
        }
    }

    /** Returns null on success, else the last error as a suffix for a message, which may be empty. */
    private static @Nullable String poll(Duration limit, BooleanSupplier condition) {
        long deadline = System.nanoTime() + limit.toNanos();
        String problem = "";
        do {
            try {
                if (condition.getAsBoolean()) {
                    return null;
                }
            } catch (KafkaException | IllegalStateException | UncheckedIOException e) {
                problem = "; the last error was " + e;
            }
            sleep(POLL);
        } while (System.nanoTime() - deadline < 0);
        return problem;
    }
}
