package dev.tarry.store;

/** What kind of entry a row holds, and so which queue it waits in. The ordinal is stored. */
public enum Lane {
    SCHEDULE,
    REPLAY,
    RETRY,
    MARKER,
    WILDCARD,
    UNDERSTUDY,
    /** Also holds each {@link Entry.RetryCancel}. Releases 0.1 and 0.2 keep this lane's rows, and read only the bookmark. */
    BOOKMARK;

    /** Whether entries here are delivered. Such a lane has a queue for each route; any other has just one. */
    public boolean delivers() {
        return this == SCHEDULE || this == REPLAY || this == RETRY;
    }
}
