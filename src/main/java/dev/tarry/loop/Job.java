package dev.tarry.loop;

import java.time.Duration;

/** The work that a {@link SupervisedLoop} repeats. {@link #step} and {@link #finish} run on the loop's thread. */
@FunctionalInterface
public interface Job {
    /**
     * Does the next piece of work. A step that lasts for minutes must call {@link SupervisedLoop#keepGoing}.
     *
     * @return the nanoseconds to pause before the next step, unless the loop is woken
     */
    long step() throws Exception;

    /** Runs once, however the loop ends. */
    default void finish() {}

    /** Whether another step is safe after this failure. If not, the loop ends and its supervisor reports that. */
    default boolean canRetry(Exception failure) {
        return true;
    }

    /** What does not work, as the start of a sentence for the log and the health check. Empty for a general text. */
    default String consequence() {
        return "";
    }

    /** Whether the JVM may end while the loop runs. */
    default boolean isDaemon() {
        return true;
    }

    /** Whether it calls an application's own code, which a tracing agent should then see. */
    default boolean callsUserCode() {
        return false;
    }

    /** The longest pause after a failure. */
    default Duration maxBackoff() {
        return Duration.ofSeconds(1);
    }

    /** How long a step may go on once the loop is closed, before its thread is interrupted. */
    default Duration stopGrace() {
        return Duration.ZERO;
    }
}
