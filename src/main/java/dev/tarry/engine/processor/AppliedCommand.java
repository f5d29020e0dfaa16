package dev.tarry.engine.processor;

import dev.tarry.engine.query.RecentOutcomes;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.schedule.WriteOutcome;
import org.jspecify.annotations.Nullable;

/**
 * What a command did to the store.
 *
 * @param pending what it created, changed or gave way to, if that is pending now
 * @param newId the generated id under which an {@code add} was stored, because its own was taken
 * @param provisional whether it may yet find its schedule, which is on its way from another partition
 * @param warning about what it did, for the log
 */
record AppliedCommand(
        WriteOutcome outcome,
        @Nullable Schedule pending,
        @Nullable ByteString newId,
        boolean provisional,
        @Nullable String warning) {
    static final AppliedCommand CANCELLED = new AppliedCommand(WriteOutcome.CANCELLED, null);
    static final AppliedCommand ENDED = new AppliedCommand(WriteOutcome.ENDED, null);
    static final AppliedCommand NOT_FOUND = new AppliedCommand(WriteOutcome.NOT_FOUND, null);
    static final AppliedCommand NOT_FOUND_YET = new AppliedCommand(WriteOutcome.NOT_FOUND, null, null, true, null);

    AppliedCommand(WriteOutcome outcome, @Nullable Schedule pending) {
        this(outcome, pending, null, false, null);
    }

    void addTo(RecentOutcomes outcomes, @Nullable Route route, long offset) {
        long fireAtMs = pending == null ? 0 : pending.fireAtMs();
        long dueAtMs = pending == null ? 0 : pending.dueAtMs();
        outcomes.put(route, offset, outcome, fireAtMs, dueAtMs, newId, provisional);
    }
}
