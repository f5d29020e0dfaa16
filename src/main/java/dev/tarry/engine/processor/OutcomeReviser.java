package dev.tarry.engine.processor;

import dev.tarry.engine.metrics.RecentOutcomes;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.Schedule;
import dev.tarry.schedule.WriteOutcome;
import dev.tarry.store.RecentChanges;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Corrects the outcome of a command that found nothing, when its schedule arrives after it. Only commands from the task's
 * own input partition have outcomes.
 */
record OutcomeReviser(int partition, RecentOutcomes outcomes) {
    void cancelled(CommandPosition cancel) {
        revise(cancel, WriteOutcome.CANCELLED, null);
    }

    /** @param result null if a paused repetition had run out */
    void changed(List<RecentChanges.Item> changes, @Nullable Schedule result) {
        for (RecentChanges.Item change : changes) {
            revise(change.position(), result == null ? WriteOutcome.ENDED : WriteOutcome.CHANGED, result);
        }
    }

    private void revise(CommandPosition position, WriteOutcome outcome, @Nullable Schedule result) {
        if (position.partition() == partition) {
            outcomes.revise(
                    position.offset(),
                    outcome,
                    result == null ? 0 : result.fireAtMs(),
                    result == null ? 0 : result.dueAtMs());
        }
    }
}
