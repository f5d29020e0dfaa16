package dev.tarry.store.entry;

/** What kind of entry a row holds, and so which queue it waits in. The ordinal is stored. */
public enum EntryKind {
    SCHEDULE,
    REPLAY,
    RETRY,
    MARKER,
    WILDCARD,
    DEFERRED_KEEP,
    /** Also holds each {@link Entry.RetryCancel}. Releases 0.1 and 0.2 keep rows of this kind, and read only the saved offsets. */
    SAVED_OFFSETS,
    TEAM_INPUT_OFFSET,
    REMEMBERED_ID;

    /** Whether entries here are delivered. Such a kind has a queue for each route; any other has just one. */
    public boolean delivers() {
        return this == SCHEDULE || this == REPLAY || this == RETRY;
    }
}
