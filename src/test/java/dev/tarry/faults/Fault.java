package dev.tarry.faults;

import java.time.Duration;
import java.util.concurrent.locks.LockSupport;

/** One way to hurt a process. Each ends with the process running again. */
enum Fault {
    /** {@code kill -9}, and a start at once. */
    KILL,
    /** {@code kill -9}, and a start only after the others have had to take over. */
    KILL_AND_WAIT,
    /** {@code kill -9}, and a start with no data folder. */
    WIPE,
    /** SIGSTOP for longer than the session and transaction timeouts, then SIGCONT. */
    PAUSE,
    /** SIGTERM, and a start. */
    RESTART;

    /** @param absence longer than the timeouts */
    void inflict(ManagedProcess victim, Duration absence) {
        if (this == PAUSE) {
            victim.process().pause();
            waitUntil(System.nanoTime() + absence.toNanos());
            victim.process().resume();
            return;
        }
        if (this == RESTART) {
            victim.process().stop();
        } else {
            victim.process().kill();
        }
        if (this == WIPE) {
            victim.wipe();
        } else if (this == KILL_AND_WAIT) {
            waitUntil(System.nanoTime() + absence.toNanos());
        }
        victim.start().awaitReady();
    }

    /** Here the passing of time is the fault, so there is no condition to wait for. */
    static void waitUntil(long nanos) {
        for (long left = nanos - System.nanoTime(); left > 0; left = nanos - System.nanoTime()) {
            LockSupport.parkNanos(left);
        }
    }
}
