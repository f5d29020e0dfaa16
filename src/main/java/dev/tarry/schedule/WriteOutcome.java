package dev.tarry.schedule;

import java.util.Locale;

/** What the engine did with one command. */
public enum WriteOutcome {
    CREATED,
    REPLACED,
    UPDATED,
    KEPT,
    CHANGED,
    FIRED,
    CANCELLED,
    NOT_FOUND,
    /** It met a paused repetition whose occurrences had all passed, and that is gone now. */
    ENDED,
    /** It was fired by hand, and its delivery waits. */
    QUEUED,
    /** It has {@code dedupe}, and its id was pending or remembered. */
    DUPLICATE;

    /** The spelling that users see, such as {@code not-found}. */
    public String text() {
        return name().toLowerCase(Locale.ROOT).replace('_', '-');
    }
}
