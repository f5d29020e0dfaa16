package dev.tarry.cli.api;

import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;

/** The time by which a command waits, which tests can move. */
public interface SleepClock {
    SleepClock SYSTEM = new SleepClock() {
        @Override
        public long nowMs() {
            return TimeUnit.NANOSECONDS.toMillis(System.nanoTime());
        }

        @Override
        public void sleep(long ms) {
            LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(ms));
        }
    };

    long nowMs();

    void sleep(long ms);
}
