package dev.tarry.schedule;

/** What a new schedule does while one with its route and id is pending. */
public enum IfExists {
    /** Takes its place. */
    REPLACE,
    /** Is dropped. */
    KEEP,
    /** Is added under a generated id. */
    ADD,
    /** Keeps the pending one's next time and number if both have the same repetition, and else takes its place. */
    UPDATE
}
