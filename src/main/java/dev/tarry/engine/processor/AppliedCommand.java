package dev.tarry.engine.processor;

import dev.tarry.engine.metrics.RecentOutcomes;
import dev.tarry.schedule.Schedule;
import dev.tarry.schedule.WriteOutcome;
import org.jspecify.annotations.Nullable;

/**
 * What a command did to the store.
 *
 * @param pending what it created, changed or gave way to, if that is pending now
 */
record AppliedCommand(WriteOutcome outcome, @Nullable Schedule pending) {
    static final AppliedCommand CANCELLED = new AppliedCommand(WriteOutcome.CANCELLED, null);
    static final AppliedCommand NOT_FOUND = new AppliedCommand(WriteOutcome.NOT_FOUND, null);

    void addTo(RecentOutcomes outcomes, long offset) {
        outcomes.put(offset, outcome, pending == null ? 0 : pending.fireAtMs());
    }
}
