package dev.tarry.access;

import java.util.Locale;

/** One value of a token's {@code can}. */
public enum Permission {
    /** Look up, list and export schedules, and see routes, history and deliveries. */
    READ,
    /** Schedule, change, cancel and fire. */
    SCHEDULE,
    /** Take deliveries over TCP, or read them over HTTP. */
    RECEIVE,
    /** Change a route's pause, rate, history and partitions, and replay dead letters. */
    CONTROL;

    public String text() {
        return name().toLowerCase(Locale.ROOT);
    }
}
