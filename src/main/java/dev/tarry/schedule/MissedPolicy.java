package dev.tarry.schedule;

/** Which missed occurrences are delivered. One is missed once the next is also due. */
public enum MissedPolicy {
    /** Only the latest. */
    ONCE,
    ALL,
    SKIP
}
