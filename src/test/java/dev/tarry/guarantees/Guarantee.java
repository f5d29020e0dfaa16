package dev.tarry.guarantees;

/** What Tarry promises. */
public enum Guarantee {
    NEVER_EARLY,
    NEVER_LOST,
    NEVER_STUCK,
    EXACTLY_ONCE,
    DUPLICATES_DROPPED,
    CANCEL_COUNTS,
    CHANGE_COUNTS,
    PAUSE_COUNTS,
    IN_ORDER,
    ROUTES_APART
}
