package dev.tarry.faults;

import java.time.Duration;

/** A way to stop a process. Each ends with the process running again. */
enum ProcessFault {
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
    void inflict(ManagedProcess target, Duration absence) {
        if (this == PAUSE) {
            target.process().pause();
            Waits.sleep(absence);
            target.process().resume();
            return;
        }
        if (this == RESTART) {
            target.process().stop();
        } else {
            target.process().kill();
        }
        if (this == WIPE) {
            target.wipe();
        } else if (this == KILL_AND_WAIT) {
            Waits.sleep(absence);
        }
        target.start().awaitReady();
    }
}
