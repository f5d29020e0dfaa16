package dev.tarry.guarantees;

/** What a request asks for. */
public sealed interface RequestKind {
    record At(long fireAtMs) implements RequestKind {}

    /** The checker expects every schedule of its id to be a copy of it. Its {@code dedupe} outlasts any run. */
    record Deduplicated(long fireAtMs) implements RequestKind {}

    record After(long delayMs) implements RequestKind {}

    /** @param all whether missed occurrences are all delivered, or only the latest */
    record Repeat(long delayMs, long everyMs, int count, boolean all) implements RequestKind {}

    /** @param namesRoute false for a cancel by id alone; the checker expects such an id on one route only */
    record Cancel(boolean namesRoute) implements RequestKind {}

    /** The checker expects an id that is changed to have one schedule, an {@link At}, and no cancel. */
    sealed interface Change extends RequestKind {}

    record MoveTo(long fireAtMs) implements Change {}

    record MoveAfter(long delayMs) implements Change {}

    record MoveBy(long ms) implements Change {}

    record Pause(boolean paused) implements Change {}
}
