package dev.tarry.loop;

import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.WeakHashMap;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Notices when the system clock is set, by comparing it with the monotonic clock. The state is static because the clock
 * is the whole process's.
 *
 * <p>Kafka's clients run their timers on the system clock. After a step back, a consumer's poll does not time out and its
 * heartbeats stop, and no client refreshes its metadata, until the clock has made up the step. So every client from
 * before such a step has to be replaced. After a step forward, timers only expire early.
 */
public final class ClockSteps {
    private static final Logger LOG = LoggerFactory.getLogger(ClockSteps.class);
    private static final long CHECK_NANOS = TimeUnit.MILLISECONDS.toNanos(250);

    /** A smaller step delays a heartbeat by less than any session allows. */
    private static final long MIN_STEP_MS = 1_000;

    private static final long MAX_READING_NANOS = TimeUnit.MILLISECONDS.toNanos(100);
    private static final Set<Listener> listeners = Collections.newSetFromMap(new WeakHashMap<>());

    // Guarded by the class.
    private static long offsetMs;
    private static int watchers;
    private static boolean hasOffset;

    private ClockSteps() {}

    /** Called on the watching thread, so it must return soon. */
    @FunctionalInterface
    public interface Listener {
        void clockSteppedBack();
    }

    /** The listener is held weakly, so it needs no removing, and its owner must keep a reference to it. */
    public static void add(Listener listener) {
        synchronized (listeners) {
            listeners.add(listener);
        }
    }

    /** Watches the clock until the loop is closed. Each step is reported once, however many loops watch. */
    public static SupervisedLoop watch(Supervisor supervisor) {
        synchronized (ClockSteps.class) {
            // A step from a time when nobody watched concerns no client.
            hasOffset &= watchers++ > 0;
        }
        check();
        return supervisor.loop("tarry-clock-steps", new Watching()).start();
    }

    private static void check() {
        long stepMs = stepSinceLastCheckMs();
        if (stepMs >= MIN_STEP_MS) {
            LOG.warn("The system clock has stepped forward by {} s, or this machine was suspended.", seconds(stepMs));
        } else if (stepMs <= -MIN_STEP_MS) {
            LOG.warn(
                    "The system clock has stepped back by {} s. Tarry is replacing its Kafka clients, whose timers would"
                            + " stand still. If the clock is now wrong, deliveries are that late until it is put right.",
                    seconds(-stepMs));
            List<Listener> all;
            synchronized (listeners) {
                all = List.copyOf(listeners);
            }
            all.forEach(Listener::clockSteppedBack);
        }
    }

    private static synchronized long stepSinceLastCheckMs() {
        long nanos = System.nanoTime();
        long nowOffsetMs = System.currentTimeMillis() - TimeUnit.NANOSECONDS.toMillis(nanos);
        if (System.nanoTime() - nanos > MAX_READING_NANOS) {
            // This thread stood still between the two readings.
            return 0;
        }
        long stepMs = hasOffset ? nowOffsetMs - offsetMs : 0;
        offsetMs = nowOffsetMs;
        hasOffset = true;
        return stepMs;
    }

    private static synchronized void watcherEnded() {
        watchers--;
    }

    private static long seconds(long ms) {
        return Math.round(ms / 1e3);
    }

    private static final class Watching implements Job {
        @Override
        public long step() {
            check();
            return CHECK_NANOS;
        }

        @Override
        public void finish() {
            watcherEnded();
        }
    }
}
