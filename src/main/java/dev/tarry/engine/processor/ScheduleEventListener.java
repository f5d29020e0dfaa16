package dev.tarry.engine.processor;

import dev.tarry.engine.query.RecentOutcomes;
import dev.tarry.error.ErrorCode;
import dev.tarry.format.DeadLetter;
import dev.tarry.format.DeadLetterRecords;
import dev.tarry.format.HistoryEvent;
import dev.tarry.format.RecordParts;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.schedule.WriteOutcome;
import dev.tarry.store.entry.RecentChanges;
import java.time.Clock;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Hears what one task does to schedules, and passes it on to the history, the metrics and the outcomes for
 * {@code ?wait=true}. The transaction may still be aborted, so each of those shows it only after the commit. It is called
 * for every schedule, and so builds no event for a route that has no history.
 *
 * @param outcomes of the commands from this partition of the input
 */
record ScheduleEventListener(
        HistoryWriter history, UncommittedMetrics counts, int partition, RecentOutcomes outcomes, Clock clock) {
    /** A schedule has reached its home partition, whatever becomes of it there. */
    void accepted(Route route) {
        counts.accepted(route);
    }

    void stored(Schedule schedule, boolean replacesAnother) {
        write(replacesAnother ? "replaced" : "scheduled", schedule);
    }

    /** A schedule gave way to a later one, which may have been {@link #stored} first or be still on its way. */
    void replaced() {
        counts.replaced++;
    }

    void duplicate(Schedule schedule) {
        counts.duplicates++;
        write("duplicate", schedule);
    }

    void cancelled(Schedule schedule) {
        counts.cancelled++;
        write("cancelled", schedule);
    }

    /** For a retry or a replay. */
    void cancelled(Delivery delivery) {
        counts.cancelled++;
        if (history.isOn(delivery.route())) {
            write(HistoryEvent.cancelled(delivery, clock.millis()));
        }
    }

    /** A schedule has arrived behind its cancel, which had found nothing. */
    void cancelledOnArrival(Schedule schedule, CommandPosition cancel) {
        stored(schedule, false);
        cancelled(schedule);
        reviseOutcome(cancel, WriteOutcome.CANCELLED, null);
    }

    /** A repetition has run out without a last delivery. */
    void ended(Schedule schedule) {
        write("ended", schedule);
    }

    void updated(Schedule schedule, @Nullable Long wasDueAtMs) {
        writeChange("updated", schedule, wasDueAtMs);
    }

    /** @param moved whether another time is due to a move, and not to the occurrences that a pause has skipped */
    void changed(Schedule before, Schedule after, boolean moved) {
        if (moved && after.dueAtMs() != before.dueAtMs()) {
            writeChange("moved", after, before.dueAtMs());
        }
        if (after.paused() != before.paused()) {
            writeChange(after.paused() ? "paused" : "resumed", after, null);
        }
    }

    /**
     * A schedule has arrived behind its changes, which had found nothing.
     *
     * @param result null if a paused repetition had run out
     */
    void changedOnArrival(Schedule schedule, List<RecentChanges.Item> changes, @Nullable Schedule result) {
        if (result == null) {
            ended(schedule);
        } else {
            changed(schedule, result, true);
        }
        for (RecentChanges.Item change : changes) {
            reviseOutcome(change.position(), result == null ? WriteOutcome.ENDED : WriteOutcome.CHANGED, result);
        }
    }

    void delivered(Delivery delivery, String topic, long nowMs) {
        if (history.isOn(delivery.route())) {
            write(HistoryEvent.delivered(delivery, topic, nowMs));
        }
        if (delivery.attempt() == 1) {
            counts.delivered(delivery.route(), delivery.dueAtMs());
        }
    }

    void deadLettered(Delivery delivery, ErrorCode code) {
        counts.deadLetter(code);
        counts.deadLetterOn(delivery.route(), true);
        if (history.isOn(delivery.route())) {
            write(HistoryEvent.deadLettered(delivery.route(), delivery.id(), delivery.dueAtMs(), code, clock.millis()));
        }
    }

    /** An input record has become this dead letter. It has a history if its route and id can be told. */
    void refused(RecordParts letter, ErrorCode code) {
        counts.deadLetter(code);
        DeadLetter read = DeadLetterRecords.read(letter);
        Route route = code == ErrorCode.BAD_ROUTE || read.input() != null ? null : read.route();
        if (route == null) {
            return;
        }
        counts.deadLetterOn(route, false);
        ByteString id = read.id();
        if (id != null && id.size() <= Command.MAX_ID_BYTES && history.isOn(route)) {
            write(HistoryEvent.deadLettered(route, id, null, code, clock.millis()));
        }
    }

    void forwarded() {
        counts.forwarded++;
    }

    void warned(int warnings) {
        counts.warnings += warnings;
    }

    private void write(String event, Schedule schedule) {
        if (history.isOn(schedule.route())) {
            write(HistoryEvent.of(event, schedule, clock.millis()));
        }
    }

    /** @param wasDueAtMs null unless the change gave it another time */
    private void writeChange(String change, Schedule schedule, @Nullable Long wasDueAtMs) {
        if (history.isOn(schedule.route())) {
            write(HistoryEvent.changed(change, schedule, wasDueAtMs, clock.millis()));
        }
    }

    private void write(HistoryEvent event) {
        if (!history.tryWrite(event)) {
            counts.droppedEvents++;
        }
    }

    private void reviseOutcome(CommandPosition command, WriteOutcome outcome, @Nullable Schedule result) {
        if (command.partition() == partition) {
            outcomes.revise(
                    command.offset(),
                    outcome,
                    result == null ? 0 : result.fireAtMs(),
                    result == null ? 0 : result.dueAtMs());
        }
    }
}
