package dev.tarry.engine.streams;

/** What a {@link StreamThreadPacer} needs to know about each active task on its thread. */
public interface PacedTask {
    int partition();

    /** How long the thread may wait for input before this task has work to do. */
    long idleMs(long nowMs);

    long uncommittedBytes();
}
