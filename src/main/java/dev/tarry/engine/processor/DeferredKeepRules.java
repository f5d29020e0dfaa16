package dev.tarry.engine.processor;

import dev.tarry.store.entry.Entry;

/** Which of two schedules that gave way to a pending one is kept aside, in case a cancel of that one arrives late. */
final class DeferredKeepRules {
    private DeferredKeepRules() {}

    /**
     * The later one is kept, unless any cancel that lets the earlier one in would make the later one a duplicate.
     *
     * @param dedupeMs of the pending schedule
     */
    static boolean prefersLater(Entry.DeferredKeep earlier, Entry.DeferredKeep later, long dedupeMs) {
        long apartMs =
                Math.max(0, later.position().appendedAtMs() - earlier.position().appendedAtMs());
        return later.schedule().dedupeMs() == 0 || earlier.schedule().dedupeMs() > 0 || apartMs >= dedupeMs;
    }
}
